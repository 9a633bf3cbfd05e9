package landing

import (
	"fmt"
	"strings"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// Changes is the page of how a version differs from the one before it.
type Changes struct {
	Page
	Earlier      dataset.Version
	EarlierAbout *scimeta.Dataset
	// FileChanges is nil if the visitor may not see both lists of files.
	FileChanges *dataset.FileChanges
}

// Render renders the page.
func (c Changes) Render() (site.Document, error) {
	return Pages.Render(c.Frame, site.Page{Title: "What changed: " + c.tabTitle(), Template: "changes", Data: c, Script: "link.js"})
}

// Edit is one part of a description that differs.
type Edit struct{ Label, Before, After string }

// Edits compares the two descriptions.
func (c Changes) Edits() (edits []Edit) {
	before := partsOf(c.EarlierAbout.Description)
	for i, after := range partsOf(c.About.Description) {
		if before[i] != after {
			edits = append(edits, Edit{after.Label, before[i].Value, after.Value})
		}
	}
	return edits
}

// ChangedFiles is one kind of change, with its heading and its colour.
type ChangedFiles struct {
	Label, Tone string
	dataset.ChangeList
}

// Kinds returns the lists of files in the order in which they are shown.
func (c Changes) Kinds() []ChangedFiles {
	f := c.FileChanges
	return []ChangedFiles{{"Added", "good", f.Added}, {"Changed", "info", f.Changed}, {"Moved", "info", f.Moved}, {"Removed", "bad", f.Removed}}
}

func partsOf(d scimeta.Description) []row {
	creator := func(p scimeta.Party) string {
		details := append(p.AffiliationNames(), p.ORCID)
		return strings.TrimSuffix(fmt.Sprintf("%s (%s)", p.Name, strings.Trim(strings.Join(details, ", "), ", ")), " ()")
	}
	return []row{
		{"Title", d.Title},
		{"Creators", listed(d.Creators, creator)},
		{"Abstract", d.Abstract.String()},
		{"Keywords", strings.Join(d.Keywords, "; ")},
		{"Publisher", d.Publisher},
		{"Published", d.Published},
		{"Authors' version", d.Version},
		{"Language", d.Language},
		{"Licence", listed(d.Licenses, func(l scimeta.License) string { return strings.TrimSpace(l.Name + " " + l.URL) })},
		{"Rights", d.Rights},
		{"Funding", listed(d.Funding, scimeta.Award.String)},
		{"Related works", listed(d.Related, scimeta.RelatedWork.String)},
		{"Place", listed(d.Places, scimeta.Place.InWords)},
		{"Period", listed(d.Periods, scimeta.Period.InWords)},
	}
}

func listed[T any](items []T, inWords func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = inWords(item)
	}
	return strings.Join(texts, "; ")
}
