package record

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// Cited is what a citation points to.
type Cited struct {
	// Identifier stays the same from version to version.
	Identifier string
	// DOI is the dataset's. Without one, the citation gives the Page.
	DOI  doi.DOI
	Page string
}

// Citation cites the version that the record describes.
func (r *Record) Citation() scimeta.Citation {
	return scimeta.Citation{
		Creators: r.Creators, Title: oneLine(r.Title), Year: strconv.Itoa(r.Year()), Publisher: oneLine(r.Publisher),
		Identifier: r.Cited.Identifier, DOI: string(r.Cited.DOI), URL: addressOf(r.Cited.DOI, r.Cited.Page),
		Version: r.VersionText(), Funding: r.Funding, Related: r.Related,
	}
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

// cslName has either a Literal or the parts of a person's name.
type cslName struct {
	Family  string `json:"family,omitempty"`
	Given   string `json:"given,omitempty"`
	Suffix  string `json:"suffix,omitempty"`
	Literal string `json:"literal,omitempty"`
}

type cslDate struct {
	Parts [1][]int `json:"date-parts"`
}

// CSL writes the citation as an item of CSL-JSON.
func (r *Record) CSL() []byte {
	cited := r.Citation()
	item := struct {
		ID        string    `json:"id"`
		Type      string    `json:"type"`
		Authors   []cslName `json:"author,omitempty"`
		Title     string    `json:"title"`
		Issued    cslDate   `json:"issued"`
		Publisher string    `json:"publisher"`
		Version   string    `json:"version"`
		DOI       string    `json:"DOI,omitempty"`
		URL       string    `json:"URL"`
		Language  string    `json:"language,omitempty"`
		Keywords  string    `json:"keyword,omitempty"`
		Abstract  string    `json:"abstract,omitempty"`
	}{
		ID: cited.URL, Type: "dataset", Title: cited.Title, Publisher: cited.Publisher, Version: cited.Version,
		DOI: cited.DOI, URL: cited.URL, Language: r.Language, Keywords: strings.Join(r.Keywords, ", "),
		Abstract: shortened(r.Abstract.String()),
	}
	for _, party := range r.Creators {
		name := cslName{Literal: party.Name}
		if party.IsPerson {
			name = cslName{Family: cmp.Or(party.Family, party.Name), Given: party.Given, Suffix: party.Suffix}
		}
		item.Authors = append(item.Authors, name)
	}
	for _, part := range r.dateParts() {
		number, _ := strconv.Atoi(part) // it is digits
		item.Issued.Parts[0] = append(item.Issued.Parts[0], number)
	}
	return indentedJSON(item)
}
