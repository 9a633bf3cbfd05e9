package scimeta

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"fmt"
)

// DublinCore writes the dataset as simple Dublin Core, in OAI's schema.
func (d *Dataset) DublinCore() []byte {
	return append([]byte(xml.Header), d.DublinCoreElement(DublinCoreExtras{Identifiers: []string{d.Identifier}, Source: d.URL})...)
}

// DublinCoreExtras are what a repository adds to a description. RootAttributes is XML, and begins with a space.
type DublinCoreExtras struct {
	Identifiers          []string
	Source, Rights, Date string
	RootAttributes       string
}

// DublinCoreElement writes the root element of simple Dublin Core.
func (d *Description) DublinCoreElement(more DublinCoreExtras) []byte {
	var out bytes.Buffer
	out.WriteString(`<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/"`)
	out.WriteString(more.RootAttributes + ">\n")
	write := func(name string, values ...string) {
		for _, value := range values {
			if value != "" {
				out.WriteString("  <dc:" + name + ">")
				_ = xml.EscapeText(&out, []byte(value)) // a buffer takes all
				out.WriteString("</dc:" + name + ">\n")
			}
		}
	}
	write("title", d.Title)
	for _, creator := range d.Creators {
		write("creator", creator.Name)
	}
	write("subject", d.Keywords...)
	write("description", d.Abstract.String())
	if d.Version != "" {
		write("description", "Version: "+d.Version)
	}
	write("contributor", distinct(append(d.Affiliations(), mapped(d.Funding, func(a Award) string { return a.Funder })...))...)
	write("publisher", d.Publisher)
	write("date", d.Published, more.Date)
	write("type", "Dataset")
	write("identifier", distinct(more.Identifiers)...)
	write("source", more.Source)
	write("language", d.Language)
	for _, place := range d.Places {
		write("coverage", place.Name)
		if b := place.Box; b.Known {
			write("coverage", fmt.Sprintf("southlimit=%g; westlimit=%g; northlimit=%g; eastlimit=%g", b.South, b.West, b.North, b.East))
		}
	}
	for _, period := range d.Periods {
		write("coverage", period.String())
	}
	write("relation", mapped(d.Funding, Award.grantAgreement)...)
	for _, w := range d.Related {
		write("relation", cmp.Or(w.Reference(), w.Title))
	}
	write("rights", d.Rights)
	for _, l := range d.Licenses {
		write("rights", l.Name, l.URL)
	}
	write("rights", more.Rights)
	out.WriteString("</oai_dc:dc>\n")
	return out.Bytes()
}
