// Package finding has the pages on which people find datasets: the front page, the results of a search, and their own.
// It turns an address into a query for the index, and the index's answer into a page.
package finding

import (
	"embed"

	"github.com/cairn-federation/cairn/internal/web/site"
)

//go:embed *.html *.css
var files embed.FS

// Pages has this package's.
var Pages = site.NewSection("finding", files, site.Options{})

// Front is the page at the root. Its results are those of an empty search.
type Front struct{ Results }

// Recent is how many datasets the front page lists.
const Recent = 6

// Render renders the page.
func (f Front) Render() (site.Document, error) {
	return Pages.Render(f.Frame, site.Page{Template: "front", Data: f, Class: "front", OwnSearch: true, Indexed: true})
}

// Topics returns the commonest keywords.
func (f Front) Topics() []Choice {
	for _, group := range f.Groups {
		if group.Parameter == "keyword" {
			return group.Choices
		}
	}
	return nil
}
