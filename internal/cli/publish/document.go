package publish

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/fileformat"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// This file finds the document that describes a folder.

// precedence is lower for a document that is preferred.
func precedence(file *File) int { return fileformat.Precedence(file.FormatID) }

func (p *Plan) isMetadata(file *File) bool {
	return fileformat.Listed(file.FormatID, p.formats).Type == dataone.FormatMetadata
}

// findDocument returns the metadata that is on the disk, if any.
func (f Federation) findDocument(p *Plan) (document *File, err error) {
	switch named := p.order.Document; named {
	case NoDocument:
		return nil, nil
	case "":
		document, err = f.searchFolder(p)
	default:
		document, err = p.namedDocument(named)
	}
	if err == nil && document != nil && !p.isMetadata(document) {
		err = dataone.InvalidRequest.Errorf("%s is not science metadata in a format that the federation lists, such as EML, "+
			"ISO 19115 or DataCite%s; mend it, or name another with --metadata", document.Path, whyNotMetadata(document))
	}
	return document, err
}

func (p *Plan) namedDocument(named string) (*File, error) {
	info, err := os.Stat(named)
	if err != nil {
		if info, _ = os.Stat(filepath.Join(p.order.Folder, named)); info == nil {
			return nil, err
		}
	}
	for _, file := range p.files {
		if other, err := os.Stat(file.Path); err == nil && os.SameFile(info, other) {
			return file, nil
		}
	}
	outside := &File{Path: named}
	return outside, outside.examine(p.formats)
}

// searchFolder passes over documents that were data in the last version, and those such as roads.shp.xml
// that describe one file. It looks in subfolders only if there is no other way to describe the dataset.
func (f Federation) searchFolder(p *Plan) (*File, error) {
	isData, present := map[string]bool{}, map[string]*File{}
	for _, old := range p.lastFiles() {
		isData[old.Local] = true
	}
	for _, file := range p.files {
		present[file.Relative] = file
	}
	if p.memory != nil && present[p.memory.MetadataPath] != nil {
		return present[p.memory.MetadataPath], nil
	}
	if p.memory != nil {
		for path := range p.memory.Files {
			isData[path] = true
		}
	}
	if p.last != nil {
		if same := present[p.last.Placed[len(p.last.Placed)-1].Local]; same != nil {
			return same, nil
		}
	}
	var top, deeper []*File
	for _, file := range p.files {
		isOfOneFile := fileformat.IsAboutOneFile(file.Relative, file.FormatID, func(path string) bool { return present[path] != nil })
		switch {
		case !p.isMetadata(file) || isData[file.Relative] || isOfOneFile:
		case strings.Contains(file.Relative, "/"):
			deeper = append(deeper, file)
		default:
			top = append(top, file)
		}
	}
	if len(top) == 0 && p.last == nil && p.order.Details.IsEmpty() {
		top = deeper
	}
	return f.chooseAmong(p, top)
}

// chooseAmong lets a companion give way to any other document, to flags that give a title, and to the description
// that the dataset has already.
func (f Federation) chooseAmong(p *Plan, documents []*File) (chosen *File, err error) {
	slices.SortStableFunc(documents, func(a, b *File) int { return cmp.Compare(precedence(a), precedence(b)) })
	describer := "the flags"
	if p.last != nil {
		describer = "the metadata that it has"
	}
	if len(documents) > 0 && (precedence(documents[0]) < 0 || p.order.Details.Title == "" && p.last == nil) {
		chosen, documents = documents[0], documents[1:]
		describer = chosen.Path
	}
	if chosen != nil && len(documents) > 0 && precedence(documents[0]) == precedence(chosen) {
		return nil, dataone.InvalidRequest.Errorf("%s and %s are both science metadata; name the dataset's with --metadata, "+
			"or give --metadata %s and --title", chosen.Path, documents[0].Path, NoDocument)
	}
	if len(documents) > 0 {
		f.Remark(fmt.Sprintf("The dataset is described by %s, and %s is published as data; --metadata chooses another document.",
			describer, documents[0].Path))
	}
	return chosen, nil
}

// checkDocument refuses a document that cannot be read, and returns the reader's doubts about any other.
func checkDocument(document *File) (doubts []string, err error) {
	err = document.read(func(content *io.SectionReader) (err error) {
		doubts, err = scimeta.Check(content, &dataone.SystemMetadata{FormatID: document.FormatID, Size: document.Size})
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", document.Path, err)
	}
	return doubts, nil
}

var documentName = regexp.MustCompile(`(?i)^[^/]*(\.jsonld|\.cff|` +
	`(meta|eml|datacite|iso|fgdc|citation|package|crate)[^/]*\.(xml|json|ya?ml))$`)

// nearMiss says, in brackets, what is wrong with the first file whose name suggests that it was to describe the folder.
func (p *Plan) nearMiss() string {
	for _, file := range p.scanned {
		if p.order.Document != NoDocument && documentName.MatchString(file.Relative) {
			return whyNotMetadata(file)
		}
	}
	return ""
}

func whyNotMetadata(file *File) string {
	if scimeta.FormatByName(file.Path) != "" {
		return fmt.Sprintf(" (the federation lists the format of %s after `cairn cluster upgrade`)", file.Path)
	}
	if slices.Contains([]string{".cff", ".yml", ".yaml"}, path.Ext(file.Path)) {
		return fmt.Sprintf(" (%s counts only under the name CITATION.cff)", file.Path)
	}
	_, err := checkDocument(file)
	if err == nil {
		return fmt.Sprintf(" (%s needs its standard's namespace, @context or file name)", file.Path)
	}
	return fmt.Sprintf(" (%s: %s)", file.Path, dataone.Describe(errors.Unwrap(err)))
}
