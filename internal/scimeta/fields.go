package scimeta

import (
	"cmp"
	"io"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// Fields are what a document gives the search index, by DataONE's field names.
type Fields map[string][]string

// ReadFields is Read for the search index. It also reads portals and collections.
// No list and no value is empty.
func ReadFields(content io.ReadSeeker, m *dataone.SystemMetadata) (Fields, error) {
	if m.Size > maxDocument {
		return nil, dataone.InvalidRequest.Errorf("documents are indexed for search up to %d MiB", maxDocument>>20).About(m.Identifier)
	}
	f := make(Fields, 48)
	d, err := parse(content, m, extras{fields: f}, "cannot be indexed for search")
	if err != nil {
		return nil, err
	}
	f.set("title", d.Title)
	f.set("abstract", d.abstractAsWritten)
	f.add("keywords", d.Keywords...)
	f.add("origin", names(d.Creators)...)
	f.addDistinct("creatorORCID", mapped(d.Creators, func(p Party) string { return p.ORCID })...)
	f.set("pubDate", instant(d.Published))
	span := d.Span()
	f.set("beginDate", instant(span.Begin))
	f.set("endDate", endInstant(span.End))
	f.setBounds(d.Bounds())
	f.addGeohashes(d.Places)
	f.set("isService", "false")
	f.set("edition", d.Version)
	f.addFunding(d.Funding)
	f.addMissing("licenseName", mapped(d.Licenses, func(l License) string { return l.Name })...)
	f.addMissing("licenseUrl", mapped(d.Licenses, func(l License) string { return l.URL })...)
	return f, nil
}

// addFunding gives the fields of funding to the standards for which DataONE's own index has none.
func (f Fields) addFunding(awards []Award) {
	found := Fields{}
	for _, a := range awards {
		found.add("funding", a.String())
		if a != (Award{Title: a.Title}) {
			found.add("funderName", a.Funder)
			found.add("funderIdentifier", a.FunderID)
			found.add("awardNumber", a.Number)
			found.add("awardTitle", a.Title)
		}
	}
	for name, values := range found {
		f.addMissing(name, values...)
	}
}

// addMissing fills a field that the standard's own rules have left empty.
func (f Fields) addMissing(name string, values ...string) {
	if f[name] == nil {
		f.addDistinct(name, values...)
	}
}

// add keeps repeats.
func (f Fields) add(name string, values ...string) {
	for _, value := range values {
		if value = strings.TrimSpace(value); value != "" {
			f[name] = append(f[name], value)
		}
	}
}

func (f Fields) addDistinct(name string, values ...string) { f.add(name, distinct(values)...) }

// set gives a field the first value that is not empty, unless it has one.
func (f Fields) set(name string, values ...string) {
	if f[name] == nil {
		f.add(name, cmp.Or(values...))
	}
}

func (f Fields) setAuthor(whole, givenName, surname string) {
	f.set("author", whole)
	f.set("authorGivenName", givenName)
	f.set("authorGivenNameSort", givenName)
	f.set("authorSurName", surname)
	f.set("authorSurNameSort", surname)
}

// setInvertedAuthor takes a name that is written "surname, given name".
func (f Fields) setInvertedAuthor(name string) {
	surname, givenName, _ := strings.Cut(name, ",")
	f.setAuthor(name, tidy(givenName), tidy(surname))
}

func (f Fields) setBounds(b Box) {
	if !b.Known {
		return
	}
	f.set("southBoundCoord", decimal(b.South))
	f.set("westBoundCoord", decimal(b.West))
	f.set("northBoundCoord", decimal(b.North))
	f.set("eastBoundCoord", decimal(b.East))
}

// addVariable adds what DataONE calls an attribute: a column of a table.
func (f Fields) addVariable(name string, labels []string, definition string, units []string) {
	f.add("attributeName", name)
	f.add("attributeLabel", labels...)
	f.add("attributeDescription", definition)
	f.add("attributeUnit", units...)
	f.add("attribute", spaced(name, spaced(labels...), definition, spaced(units...)))
}

// setCreators is for the standards whose creators the Description has in full.
func (f Fields) setCreators(creators []Party) {
	if len(creators) > 0 {
		f.setAuthor(creators[0].Name, creators[0].Given, cmp.Or(creators[0].Family, creators[0].Name))
	}
	families := mapped(creators, func(p Party) string { return p.Family })
	f.addDistinct("authorLastName", families...)
	f.addDistinct("investigator", families...)
}

func mapped[From, To any](list []From, change func(From) To) (changed []To) {
	for _, item := range list {
		changed = append(changed, change(item))
	}
	return changed
}

// names returns the parties as their document writes them.
func names(parties []Party) []string { return distinct(mapped(parties, Party.written)) }

func placeNames(places []Place) []string {
	return distinct(mapped(places, func(p Place) string { return p.Name }))
}
