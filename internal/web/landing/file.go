package landing

import (
	"path"

	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// FilePage is the page of one file. Titles has those of its datasets, by their identifiers.
type FilePage struct {
	site.Frame
	dataset.File
	Titles map[string]string
	// Preview is nil for a kind of file that has none.
	Preview *Preview
}

// Render renders the page.
func (p FilePage) Render() (site.Document, error) {
	page := site.Page{Title: "Private file", Template: "file", Data: p, Script: "link.js"}
	if access.IsPublic(p.Meta) {
		page.Title = path.Base(p.Path)
	}
	return Pages.Render(p.Frame, page)
}
