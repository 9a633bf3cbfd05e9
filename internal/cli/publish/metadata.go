package publish

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/fileformat"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/orcid"
)

// NoDocument, as an order's Document, makes every file in the folder data.
const NoDocument = "none"

// chooseMetadata settles and checks the version's metadata, and the identifier of a dataset that was given none.
func (f Federation) chooseMetadata(ctx context.Context, p *Plan) error {
	document, err := f.findDocument(p)
	if err != nil {
		return err
	}
	p.files = slices.DeleteFunc(p.files, func(file *File) bool { return file == document })
	for _, file := range p.files {
		file.FormatID = fileformat.AsData(file.FormatID, p.formats)
	}
	p.document = document
	counts, err := f.merge(p)
	if err != nil {
		return err
	}
	p.request.Uploaded = document != nil && counts
	if !p.request.Uploaded && p.last != nil {
		if document, err = f.lastDocument(ctx, p); err != nil {
			return err
		}
	}
	outline, isOurs, err := outlineOf(document)
	switch {
	case err != nil:
		return err
	case document == nil || isOurs && !p.order.Details.IsEmpty() || !isOurs && p.order.Document == NoDocument:
		p.request.Anew = !isOurs
		return f.writeMetadata(p, outline, document)
	case !p.order.Details.IsEmpty():
		return dataone.InvalidRequest.Errorf("the dataset's metadata is %s, which flags such as --title do not change; edit that document and leave them out, or add --metadata %s to describe the dataset by flags alone", document.Path, NoDocument)
	}
	p.metadata = document
	p.deriveIdentifier(document.Checksum)
	doubts, err := checkDocument(document)
	if p.last == nil || !document.holds(p.last.Metadata.Meta) {
		for _, doubt := range doubts {
			f.Remark(document.Path + ": " + doubt)
		}
	}
	return err
}

func (p *Plan) deriveIdentifier(metadata dataone.Checksum) {
	if p.Identifier != "" {
		return
	}
	seeds := []string{"dataset", p.order.Subject, metadata.Value}
	for _, file := range p.files {
		seeds = append(seeds, file.Relative, file.Checksum.Value)
	}
	p.Identifier = dataset.DerivedID(seeds...)
}

// lastDocument fetches the last version's metadata, for a folder that has none.
func (f Federation) lastDocument(ctx context.Context, p *Plan) (*File, error) {
	dir, err := os.MkdirTemp("", "cairn-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	last, saved := p.last.Metadata, filepath.Join(dir, "metadata")
	if _, err := f.Get(ctx, last.Meta, last.Locations, saved); err != nil {
		return nil, err
	}
	content, err := os.ReadFile(saved)
	document := inMemory(last.Path, last.Meta.FormatID, content)
	document.Relative = p.freeName(p.last.Placed[len(p.last.Placed)-1].Local)
	return document, err
}

// outlineOf reports whether a document is one that flags wrote, and that they can therefore change.
func outlineOf(document *File) (outline scimeta.Outline, isOurs bool, err error) {
	if document == nil || document.FormatID != scimeta.EMLFormat || document.Size > 1<<20 {
		return outline, false, nil
	}
	err = document.read(func(content *io.SectionReader) error {
		text, err := io.ReadAll(content)
		outline, isOurs = scimeta.OutlineOf(text)
		return err
	})
	if !isOurs {
		outline = scimeta.Outline{}
	}
	return outline, isOurs, err
}

var (
	commonName = regexp.MustCompile(`(?i)\bCN=([^,]+)`)
	plainName  = regexp.MustCompile(`^[\pL.'-]+( \p{Lu}[\pL.'-]*)+$`)
)

// creatorFor names the user as a creator. Only a common name of several words is taken apart.
func creatorFor(subject string) scimeta.Entry[scimeta.Party] {
	name := path.Base(subject)
	if strings.Contains(subject, "orcid.org/") && orcid.IsValid(name) {
		return scimeta.Entry[scimeta.Party]{Parts: &scimeta.Party{Family: "ORCID " + name, ORCID: subject}}
	}
	if found := commonName.FindStringSubmatch(subject); found != nil {
		name = found[1]
	}
	if plainName.MatchString(name) {
		return scimeta.Entry[scimeta.Party]{Text: name}
	}
	return scimeta.Entry[scimeta.Party]{Parts: &scimeta.Party{Name: name}}
}

func (f Federation) writeMetadata(p *Plan, outline scimeta.Outline, earlier *File) error {
	details := p.order.Details
	if strings.TrimSpace(details.Title) == "" && outline.Title == "" {
		return dataone.InvalidRequest.Errorf("%s has no science metadata that flags can change%s; describe the dataset with "+
			"--title and --creator, or name a document with --metadata", cmp.Or(p.order.Folder, p.Identifier), p.nearMiss())
	}
	if len(details.Creators)+len(outline.Creators) == 0 {
		details.Creators = []scimeta.Entry[scimeta.Party]{creatorFor(p.order.Subject)}
		f.Remark("No --creator was given, so the citation names you by your subject.")
	}
	outline, readAs, err := outline.With(details)
	if err != nil {
		return dataone.InvalidRequest.Errorf("%s", err)
	}
	for _, note := range readAs {
		f.Remark(note)
	}
	p.deriveIdentifier(inMemory("", "", outline.EML("")).Checksum)
	p.metadata = inMemory(dataset.WrittenName, scimeta.EMLFormat, outline.EML(p.Identifier))
	p.metadata.Relative = p.freeName(dataset.WrittenName)
	if p.request.Uploaded && p.last != nil && earlier.holds(p.last.Metadata.Meta) { // so the CN has what the flags change
		p.request.Uploaded = false
	}
	if !p.request.Uploaded {
		p.request.Description = &details
	}
	if p.document != nil {
		f.Remark(fmt.Sprintf("The flags change what %s says, and that file is left as it is; fetch the dataset before you edit it.", p.document.Path))
	}
	return nil
}

func (p *Plan) freeName(name string) string {
	files := p.listed()
	for slices.ContainsFunc(files, func(file dataset.Listed) bool { return strings.EqualFold(file.Path, name) }) {
		name = "dataset-" + path.Base(name)
	}
	return name
}
