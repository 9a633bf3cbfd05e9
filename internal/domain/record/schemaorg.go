package record

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/scimeta"
)

// File is one that the record's reader may download. Size and SHA256 are empty if they are not known.
type File struct {
	Name, URL, MediaType string
	Size                 int64
	SHA256               string
}

// Google's Dataset Search takes a description of so many characters.
const (
	shortestSummary = 50
	longestSummary  = 5000
)

// Summary returns the abstract, made as long or as short as search engines want it.
func (r *Record) Summary() string {
	summary := r.Abstract.String()
	if utf8.RuneCountInString(summary) < shortestSummary {
		summary += fmt.Sprintf("\n\nThis is version %s of the dataset “%s”, which %s published in %d.",
			r.VersionText(), r.Title, r.Publisher, r.Year())
	}
	return shortened(strings.TrimSpace(summary))
}

func shortened(text string) string {
	if utf8.RuneCountInString(text) <= longestSummary {
		return text
	}
	return fmt.Sprintf("%.*s…", longestSummary-1, text)
}

type download struct {
	Type   string `json:"@type"`
	Name   string `json:"name,omitempty"`
	URL    string `json:"contentUrl"`
	Format string `json:"encodingFormat,omitempty"`
	Size   string `json:"contentSize,omitempty"`
	SHA256 string `json:"sha256,omitempty"`
}

// vocabulary is a context that is given in place, so that a reader need fetch nothing to understand the record.
type vocabulary struct {
	URL string `json:"@vocab"`
}

type catalogue struct {
	Type string `json:"@type"`
	Name string `json:"name"`
	URL  string `json:"url"`
}

// SchemaOrg writes the record as JSON-LD that is safe inside an HTML script element.
func (r *Record) SchemaOrg() []byte {
	described := r.Description
	described.Published, described.Version = r.Date(), r.VersionText()
	described.Related = slices.Concat(r.Kin, r.Related)
	doc := struct {
		Context    vocabulary `json:"@context"`
		Type       string     `json:"@type"`
		ID         string     `json:"@id"`
		Identifier string     `json:"identifier"`
		SameAs     string     `json:"sameAs,omitempty"`
		URL        string     `json:"url"`
		scimeta.SchemaOrgTerms
		Modified     string     `json:"dateModified"`
		IsFree       bool       `json:"isAccessibleForFree"`
		Catalogue    catalogue  `json:"includedInDataCatalog"`
		Distribution []download `json:"distribution,omitempty"`
	}{
		Context: vocabulary{"https://schema.org/"}, Type: "Dataset", ID: r.Address(), URL: r.Page,
		Identifier: r.Identifier, SchemaOrgTerms: described.SchemaOrgTerms(),
		Modified: day(r.Issued), IsFree: !r.Access.Closed, Catalogue: catalogue{"DataCatalog", r.Repository, r.Home},
	}
	doc.Description = r.Summary()
	if r.Address() != r.Page {
		doc.Identifier, doc.SameAs = r.Address(), r.Page
	}
	for _, file := range r.Files {
		one := download{Type: "DataDownload", Name: file.Name, URL: file.URL, Format: file.MediaType, SHA256: file.SHA256}
		if file.Size > 0 {
			one.Size = strconv.FormatInt(file.Size, 10)
		}
		doc.Distribution = append(doc.Distribution, one)
	}
	if r.Zip != "" {
		all := download{Type: "DataDownload", Name: "All files", URL: r.Zip, Format: "application/zip"}
		doc.Distribution = append(doc.Distribution, all)
	}
	return indentedJSON(doc)
}

func indentedJSON[T any](value T) []byte {
	text, _ := json.MarshalIndent(value, "", "  ") // it has only text and finite numbers
	return append(text, '\n')
}
