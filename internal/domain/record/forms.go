package record

import (
	"slices"
	"strings"
)

// Form is a way of writing a record, which a landing page offers beside its HTML.
type Form struct {
	// Name is the form's in an address, as a view's theme and on the command line.
	Name    string
	aliases []string
	// Types are the media types by which it is asked for, the usual one first.
	Types []string
	// Profile names the schema that it follows, if its type does not say.
	Profile string
	Write   func(*Record) []byte
}

// Forms are all that there are.
var Forms = []Form{
	{Name: "schema.org", aliases: []string{"jsonld"}, Profile: "https://schema.org/", Write: (*Record).SchemaOrg,
		Types: []string{"application/ld+json", "application/vnd.schemaorg.ld+json"}},
	{Name: "datacite", aliases: []string{"datacitexml"}, Profile: DataCiteNamespace, Write: (*Record).dataCiteDocument,
		Types: []string{"application/vnd.datacite.datacite+xml"}},
	{Name: "datacite-json", Types: []string{"application/vnd.datacite.datacite+json"},
		Write: func(r *Record) []byte { return append(r.DataCiteJSON(), '\n') }},
	{Name: "csl-json", aliases: []string{"csl"}, Types: []string{"application/vnd.citationstyles.csl+json"},
		Write: (*Record).CSL},
	{Name: "bibtex", Types: []string{"application/x-bibtex"},
		Write: func(r *Record) []byte { return []byte(r.Citation().BibTeX()) }},
	{Name: "ris", Types: []string{"application/x-research-info-systems"},
		Write: func(r *Record) []byte { return []byte(r.Citation().RIS()) }},
	{Name: "citation", aliases: []string{"text"}, Types: []string{CitationType},
		Write: func(r *Record) []byte { return []byte(r.Citation().String() + "\n") }},
}

// CitationType is the media type of a citation as plain text.
const CitationType = "text/x-bibliography"

var punctuation = strings.NewReplacer("-", "", "_", "", ".", "")

// Fold returns a form's or a theme's name without the case and the punctuation, in which people differ.
func Fold(name string) string { return punctuation.Replace(strings.ToLower(name)) }

// FormNamed returns the form with a name.
func FormNamed(name string) (form Form, found bool) {
	name = Fold(name)
	for _, form := range Forms {
		if Fold(form.Name) == name || slices.Contains(form.aliases, name) {
			return form, true
		}
	}
	return Form{}, false
}

// FormNames returns the name of each form.
func FormNames() (names []string) {
	for _, form := range Forms {
		names = append(names, form.Name)
	}
	return names
}
