package datasets

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/fileformat"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// This file applies the command's rules for a browser, so that no script has to repeat them.

// documentExtensions are those of the files that are worth trying as science metadata.
var documentExtensions = []string{".xml", ".eml", ".json", ".jsonld", ".cff"}

// maxPathChecks bounds the paths of a query multiplied by its restrictions.
const maxPathChecks = 1_000_000

// PreparePaths says what becomes of each file of a folder.
func PreparePaths(query dataset.PathQuery) (report dataset.PathReport, err error) {
	if len(query.Paths) > 2*dataset.MaxFiles { // some may be litter
		return report, errTooManyFiles
	}
	if len(query.Paths)*len(query.Restrictions) > maxPathChecks {
		return report, dataone.InvalidRequest.Errorf("the dataset restricts many paths, so add fewer files at a time")
	}
	isGiven := map[string]bool{}
	for _, given := range query.Paths {
		isGiven[given] = true
	}
	var names dataset.Namer
	report.Results = make([]dataset.PreparedPath, len(query.Paths))
	for i, given := range query.Paths {
		file := dataset.PreparedPath{Path: names.Name(given), Never: path.Base(given) == dataset.MemoryName}
		for name := range strings.SplitSeq(given, "/") {
			file.LeftOut = cmp.Or(file.LeftOut, dataset.WhyLeftOut(name))
		}
		isInFolder := func(other string) bool { return isGiven[other] }
		file.MayDescribe = file.LeftOut == "" && slices.Contains(documentExtensions, strings.ToLower(path.Ext(given))) &&
			!fileformat.IsAboutOneFile(given, scimeta.FormatByName(given), isInFolder)
		file.Restricted = slices.ContainsFunc(query.Restrictions, func(pattern string) bool { return dataset.Covers(pattern, file.Path) })
		report.Results[i] = file
	}
	return report, nil
}

// PrepareDrafts writes and signs the system metadata of files, and says which of them have been sent.
func PrepareDrafts(v *fsm.View, caller fsm.Caller, query dataset.DraftQuery) (report dataset.DraftReport, err error) {
	key := auth.UploadKey(query.Key)
	if err := key.Validate(); err != nil {
		return report, err
	}
	if len(query.Files) > dataset.MaxPrepared || query.Seed == "" {
		return report, dataone.InvalidRequest.Errorf("give a seed, and at most %d files at a time", dataset.MaxPrepared)
	}
	formats := v.Formats()
	l := &listing{View: v, caller: caller}
	report.Results = []dataset.PreparedDraft{}
	for _, file := range query.Files {
		m := describeLocal(file, caller.Subject, query.Seed, formats)
		if err := m.Validate(); err != nil {
			return report, dataone.InvalidRequest.Errorf("%.300q: %s", file.Path, dataone.Describe(err))
		}
		_, state := l.find(m.Identifier)
		if state == dataset.Missing && v.ReadyDraft(caller, m.Identifier) != nil {
			state = dataset.Draft
		}
		signed := string(dataone.AppendXML(nil, key.Sign(m, true)))
		report.Results = append(report.Results, dataset.PreparedDraft{ID: m.Identifier, State: state, SystemMetadata: signed})
	}
	return report, l.waiting
}

func describeLocal(file dataset.LocalFile, subject, seed string, formats []dataone.ObjectFormat) *dataone.SystemMetadata {
	format := file.FormatID
	if format == "" {
		format = fileformat.AsData(fileformat.Guess(file.Path, sectionOf(file.Head), formats), formats)
	}
	seeds := []string{subject, seed, file.Path, file.SHA256, format, file.SeriesID}
	m := &dataone.SystemMetadata{
		Identifier: dataset.DerivedID(seeds...), FormatID: format, Size: file.Size,
		Checksum: file.Checksum(), RightsHolder: subject, SeriesID: file.SeriesID,
	}
	fileformat.SetPath(m, file.Path, formats)
	return m
}

func sectionOf(content []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(content), 0, int64(len(content)))
}

// ReadDescription says how a whole description would be read, or what is wrong with its fields.
func (s *Service) ReadDescription(ctx context.Context, caller fsm.Caller, query dataset.DescriptionQuery) (dataset.Reading, error) {
	reading := dataset.Reading{Problems: query.Description.Problems()}
	if query.Base != "" {
		var err error
		if reading.OwnDocument, err = s.hasOwnDocument(ctx, caller, query.Base); err != nil {
			return reading, err
		}
	}
	if len(reading.Problems) > 0 {
		return reading, nil
	}
	_, readAs, err := new(scimeta.Outline).With(query.Description)
	if err != nil {
		return reading, dataone.InvalidRequest.Errorf("%s", err)
	}
	reading.ReadAs = readAs
	return reading, nil
}

func (s *Service) hasOwnDocument(ctx context.Context, caller fsm.Caller, base string) (bool, error) {
	var metadata *fsm.Object
	err := s.cn.Read(ctx, caller, func(v *fsm.View) error {
		o, err := v.Lookup(caller, base, dataone.Read)
		if err != nil {
			return err
		}
		if at, isRecorded := v.Locate(o); isRecorded {
			o, err = v.Lookup(caller, at.Metadata, dataone.Read)
		}
		metadata = o
		return err
	})
	if err != nil || metadata.Meta.FormatID != scimeta.EMLFormat {
		return true, err
	}
	release, err := s.takeParsingRoom(ctx, caller.Subject, &metadata.Meta)
	if err != nil {
		return true, err
	}
	defer release()
	content, err := s.readAll(ctx, metadata)
	if err != nil {
		return true, err
	}
	_, isOutline := scimeta.OutlineOf(content)
	return !isOutline, nil
}

// ReadDocument says whether a file is science metadata, and what it says.
func (s *Service) ReadDocument(ctx context.Context, caller fsm.Caller, name string, content []byte) (dataset.Reading, error) {
	m := &dataone.SystemMetadata{Size: int64(len(content)), FileName: path.Base(name)}
	release, err := s.takeParsingRoom(ctx, caller.Subject, m)
	if err != nil {
		return dataset.Reading{}, err
	}
	defer release()
	var formats []dataone.ObjectFormat
	s.cn.ReadLocal(func(v *fsm.View) { formats = v.Formats() })
	m.FormatID = fileformat.Guess(name, sectionOf(content), formats)
	if fileformat.Listed(m.FormatID, formats).Type != dataone.FormatMetadata {
		return dataset.Reading{}, nil
	}
	reading := dataset.Reading{FormatID: m.FormatID, Precedence: fileformat.Precedence(m.FormatID)}
	var about *scimeta.Dataset
	if reading.ReadAs, err = scimeta.Check(bytes.NewReader(content), m); err == nil {
		about, err = scimeta.Read(bytes.NewReader(content), m, s.cn.URL)
	}
	if err != nil {
		reading.Problems = map[string]string{"document": dataone.Describe(err)}
		return reading, nil
	}
	reading.Description = &about.Description
	return reading, nil
}
