// Package deposit has the pages on which a dataset is deposited and managed. Their scripts call the same routes as
// the commands do, and leave every rule to the CN. They begin at deposit.js and manage.js.
package deposit

import (
	"embed"
	"html/template"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/web/site"
)

//go:embed *.html *.css *.js
var files embed.FS

// Pages send files straight to the member nodes.
var Pages = site.NewSection("deposit", files, site.Options{LeavesTheCN: true, Funcs: template.FuncMap{"lower": strings.ToLower}})

// Data is what the pages need from the CN. They hold nothing of a dataset, which their scripts fetch.
type Data struct {
	site.Frame
	// ID names the dataset to manage. It is empty for a new one.
	ID string
	// Subject is the visitor's, under which the browser keeps unfinished work.
	Subject string
	// Curated is set if whatever is to become public waits for a curator.
	Curated bool
	// OffersDOIs is set if the repository mints DOIs.
	OffersDOIs bool
}

// usualRelations come first among those that the form offers.
var usualRelations = []string{"IsSupplementTo", "IsCitedBy", "IsDerivedFrom", "IsDescribedBy", "References"}

// Relations returns a work for each way in which one can be related to the dataset.
func (Data) Relations() (works []scimeta.RelatedWork) {
	isUsual := func(relation string) bool { return slices.Contains(usualRelations, relation) }
	others := slices.DeleteFunc(slices.Sorted(slices.Values(scimeta.Relations)), isUsual)
	for _, relation := range slices.Concat(usualRelations, others) {
		works = append(works, scimeta.RelatedWork{Relation: relation})
	}
	return works
}

// Page returns the page that manages a dataset or, if the data names none, the one that deposits a new one.
func Page(data Data) site.Page {
	if data.ID != "" {
		return site.Page{Title: "Manage a dataset", Template: "manage", Script: "manage.js", Class: "depositing", Data: data}
	}
	return site.Page{
		Title: "Deposit a dataset", Template: "deposit", Script: "deposit.js", Class: "depositing new", Tab: "deposit", Data: data,
	}
}
