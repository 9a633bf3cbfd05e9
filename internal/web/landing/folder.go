package landing

import (
	"html/template"
	"net/url"
	"strings"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// linkWithinFolder escapes a colon too, which would make the start of a name a scheme.
func linkWithinFolder(name string) template.URL {
	plain, isFolder := strings.CutSuffix(name, "/")
	link := strings.ReplaceAll(url.PathEscape(plain), ":", "%3A")
	if isFolder {
		link += "/"
	}
	return template.URL(link)
}

// Listing is a folder as a plain web server shows one. It does not link to a file that the visitor cannot have.
type Listing struct {
	site.Frame
	dataset.Folder
	Identifier string
}

// Render renders it for a browser.
func (l Listing) Render() (site.Document, error) {
	return Pages.Render(l.Frame, site.Page{Title: "Files", Template: "folder", Data: l})
}

// RenderBare is for programs such as rclone, which take each link for an entry. So it links to nothing else.
func (l Listing) RenderBare() (site.Document, error) { return Pages.Fragment("bare-folder", l) }
