package main

import (
	"cmp"
	"strings"

	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/internal/scimeta"
)

func addDetailFlags(f *pflag.FlagSet, d *scimeta.Details) {
	f.StringVar(&d.Title, "title", "", "the title")
	f.Var(entries[scimeta.Party]{&d.Creators}, "creator",
		"a `name`, as 'Family, Given (Affiliation) ORCID' or '{Organisation}'; repeat for more")
	f.StringVar(&d.Publisher, "publisher", "", "the `name` of whoever publishes it (default: the repository's name)")
	f.StringVar(&d.Abstract, "abstract", "", "what the data is, in `text` that may have paragraphs, lists and links")
	f.StringArrayVar(&d.Keywords, "keyword", nil, "a `word` to be found by; repeat for more")
	f.StringVar(&d.License, "license", "", "a `licence` on SPDX's list, such as CC0-1.0 or 'CC BY 4.0', a URL, or words")
	f.Var(entries[scimeta.Award]{&d.Funding}, "funder", "a `funder`, as 'Name; Award number; Award title'; repeat for more")
	f.Var(entries[scimeta.RelatedWork]{&d.Related}, "related",
		"a related `work`, as 'IsSupplementTo 10.5072/article; Title'; repeat for more")
	f.StringVar(&d.Version, "version-label", "", "your own `name` for this version, such as 4.2, which citations then give")
	f.StringVar(&d.Published, "published", "", "the `date` of publication (default: citations give the year of the upload)")
	f.StringVar(&d.From, "from", "", "the first `date` that it covers, such as 2019, 2019-05 or 2019-05-01")
	f.StringVar(&d.To, "to", "", "the last `date`, or present")
	f.StringVar(&d.Place, "place", "", "the `name` of where it is from; needs --box")
	f.StringVar(&d.Box, "box", "", "the bounds of that, in `degrees`: south,west,north,east")
}

// entries is a flag that is repeated to make a list of details.
type entries[Parts any] struct{ list *[]scimeta.Entry[Parts] }

func (e entries[Parts]) Set(text string) error {
	*e.list = append(*e.list, scimeta.Entry[Parts]{Text: text})
	return nil
}

func (entries[Parts]) String() string { return "" }

func (entries[Parts]) Type() string { return "stringArray" }

// descriptionRows has all of a description but its title.
func descriptionRows(d *scimeta.Description) (rows [][]string) {
	if d == nil {
		return nil
	}
	add := func(label, value string) {
		if value != "" {
			rows = append(rows, []string{label, value})
		}
	}
	for _, p := range d.Creators {
		add("creator", p.String())
	}
	add("publisher", d.Publisher)
	add("published", d.Published)
	add("version label", d.Version)
	for _, l := range d.Licenses {
		add("licence", strings.TrimSpace(cmp.Or(l.ID, l.Name)+" "+l.URL))
	}
	add("rights", d.Rights)
	for _, award := range d.Funding {
		add("funding", award.String())
	}
	for _, work := range d.Related {
		add("related", work.String())
	}
	add("keywords", strings.Join(d.Keywords, "; "))
	for _, period := range d.Periods {
		add("period", period.InWords())
	}
	for _, place := range d.Places {
		add("place", place.InWords())
	}
	label := "abstract"
	for line := range strings.Lines(d.Abstract.String()) {
		add(label, strings.TrimRight(line, "\n"))
		label = ""
	}
	return rows
}
