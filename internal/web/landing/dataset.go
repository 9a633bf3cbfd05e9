package landing

import (
	"html/template"
	"mime"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// Page is a dataset's landing page. The Dataset's files are the first, for search engines, and Tree has those to show.
type Page struct {
	site.Frame
	*dataset.Dataset
	About     *scimeta.Dataset
	Record    *record.Record
	Signposts []record.Link
	// Registration is for those who may change the dataset.
	Registration []dataset.DOIStatus
	Tree         *Tree
	Readme       *Readme
}

// Render renders the page.
func (p Page) Render() (site.Document, error) {
	return Pages.Render(p.Frame, site.Page{
		Title: p.tabTitle(), Template: "dataset", Head: "dataset-head", Data: p, Script: "tree.js", Indexed: true,
	})
}

func (p Page) tabTitle() string {
	if access.IsPublic(p.Metadata.Meta) {
		return p.About.Title
	}
	return "Private dataset"
}

// Elsewhere returns the files that the metadata describes, and that the dataset does not hold. Beside files of its
// own, those are the ones with an address outside DataONE.
func (p Page) Elsewhere() []scimeta.File {
	if p.Unlisted != "" {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(p.About.Files), func(file scimeta.File) bool {
		return p.HasFiles() && (file.URL == "" || pidIn(file.URL) != "")
	})
}

// FilesElsewhere returns those of them that have an address to link to.
func (p Page) FilesElsewhere() (files []record.File) {
	for _, file := range p.Elsewhere() {
		mediaType, _, err := mime.ParseMediaType(file.Format)
		if err != nil || !strings.Contains(mediaType, "/") {
			mediaType = "application/octet-stream"
		}
		if address := href(file.URL); address != "" {
			files = append(files, record.File{Name: file.Name, URL: string(address), MediaType: mediaType})
		}
	}
	return files
}

// HasFiles reports whether the dataset holds any beside its metadata.
func (p Page) HasFiles() bool { return p.Totals != nil && p.Totals.Files > 0 }

// OffersZip is false while the zip would break off at a file that is out of reach.
func (p Page) OffersZip() bool { return p.ZipPath() != "" && p.Totals.OutOfReach == 0 }

// FolderAddress returns where programs can read this version's files in place.
func (p Page) FolderAddress() string {
	return strings.TrimSuffix(p.Record.Home, "/") + filesPath(p.VersionID)
}

// NewestFirst returns the versions so.
func (p Page) NewestFirst() []dataset.Version {
	versions := slices.Clone(p.Versions)
	slices.Reverse(versions)
	return versions
}

// Before returns the last standing version before one that the caller may read, or nil.
func (p Page) Before(number int) *dataset.Version {
	later, _ := slices.BinarySearchFunc(p.Versions, number, func(v dataset.Version, number int) int { return v.Number - number })
	for _, v := range slices.Backward(p.Versions[:later]) {
		if v.Withdrawn == nil {
			return &v
		}
	}
	return nil
}

// JSONLD is for search engines.
func (p Page) JSONLD() template.JS { return template.JS(p.Record.SchemaOrg()) }
