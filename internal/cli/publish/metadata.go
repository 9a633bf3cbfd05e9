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
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// NoDocument, as an order's Document, makes every file in the folder data.
const NoDocument = "none"

// chooseMetadata settles and checks the version's metadata, and the identifier of a dataset that was given none.
func (f Federation) chooseMetadata(ctx context.Context, p *Plan) error {
	document, err := p.findDocument()
	if err != nil {
		return err
	}
	p.files = slices.DeleteFunc(p.files, func(file *File) bool { return file == document })
	for _, file := range p.files {
		file.FormatID = asData(file, p.formats)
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
	err = document.read(func(content *io.SectionReader) error {
		return scimeta.Check(content, &dataone.SystemMetadata{FormatID: document.FormatID, Size: document.Size})
	})
	if err != nil {
		return fmt.Errorf("%s: %w", document.Path, err)
	}
	return nil
}

func (p *Plan) deriveIdentifier(metadata dataone.Checksum) {
	if p.Identifier != "" {
		return
	}
	seeds := []string{"dataset", p.order.Subject, metadata.Value}
	for _, file := range p.files {
		seeds = append(seeds, file.Relative, file.Checksum.Value)
	}
	p.Identifier = derivedID(seeds...)
}

func (p *Plan) isMetadata(file *File) bool {
	return listed(file.FormatID, p.formats).Type == dataone.FormatMetadata
}

// findDocument returns the metadata that is on the disk, if any.
func (p *Plan) findDocument() (document *File, err error) {
	switch named := p.order.Document; named {
	case NoDocument:
		return nil, nil
	case "":
		document, err = p.searchFolder()
	default:
		document, err = p.namedDocument(named)
	}
	if err == nil && document != nil && !p.isMetadata(document) {
		err = dataone.InvalidRequest.Errorf("%s is not science metadata in a format that the federation lists, such as EML, ISO 19115 or DataCite; mend it, or name another with --metadata", document.Path)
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
func (p *Plan) searchFolder() (*File, error) {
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
		switch described := strings.TrimSuffix(file.Relative, path.Ext(file.Relative)); {
		case !p.isMetadata(file) || isData[file.Relative] || described != file.Relative && present[described] != nil:
		case strings.Contains(file.Relative, "/"):
			deeper = append(deeper, file)
		default:
			top = append(top, file)
		}
	}
	if len(top) == 0 && p.last == nil && p.order.Details.IsEmpty() {
		top = deeper
	}
	if len(top) > 1 {
		return nil, dataone.InvalidRequest.Errorf("%s and %s are both science metadata; name the dataset's with --metadata, or give --metadata %s and --title", top[0].Path, top[1].Path, NoDocument)
	}
	return cmp.Or(top...), nil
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

var commonName = regexp.MustCompile(`(?i)\bCN=([^,]+)`)

func (f Federation) writeMetadata(p *Plan, outline scimeta.Outline, earlier *File) error {
	details := p.order.Details
	if strings.TrimSpace(details.Title) == "" && outline.Title == "" {
		return dataone.InvalidRequest.Errorf("%s has no science metadata that flags can change; describe the dataset with --title and --creator, or name a document with --metadata", cmp.Or(p.order.Folder, p.Identifier))
	}
	if len(details.Creators)+len(outline.Creators) == 0 {
		name := path.Base(p.order.Subject)
		if found := commonName.FindStringSubmatch(p.order.Subject); found != nil {
			name = found[1]
		} else if strings.Contains(p.order.Subject, "orcid.org/") {
			name = "ORCID " + strings.ReplaceAll(name, "-", " ") + " " + p.order.Subject
		}
		details.Creators = []string{name}
		f.Remark("No --creator was given, so the citation names you by your subject.")
	}
	outline, err := outline.With(details)
	if err != nil {
		return dataone.InvalidRequest.Errorf("%s", err)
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
