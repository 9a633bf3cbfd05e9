package solr

import (
	"html"
	"strings"
)

// EMLFormat is the format of what Dataset.EML writes.
const EMLFormat = "https://eml.ecoinformatics.org/eml-2.2.0"

// Dataset is what a made-up EML document says. Empty parts are left out.
type Dataset struct {
	ID, Title, Abstract string
	Published           string
	Creators            []Creator
	Keywords            []string
	Places              []Place
	Begin, End          string
	Taxa                []Taxon
	Project, Funding    string
	Attributes          []Attribute
}

// Creator is a person, an organisation or both.
type Creator struct{ Given, Surname, Organization string }

// Place is a described bounding box.
type Place struct{ Description, West, East, North, South string }

// Taxon has a name for each rank from kingdom to species.
type Taxon [7]string

// Attribute is a column of a table.
type Attribute struct{ Name, Label, Definition, Unit string }

func leaf(name, text string) string { return element(name, html.EscapeString(text)) }

func element(name string, children ...string) string {
	content := strings.Join(children, "")
	if content == "" {
		return ""
	}
	return "<" + name + ">" + content + "</" + name + ">\n"
}

func each[T any](items []T, write func(T) string) string {
	var all strings.Builder
	for _, item := range items {
		all.WriteString(write(item))
	}
	return all.String()
}

// EML writes the document.
func (d Dataset) EML() []byte {
	dataset := element("dataset",
		leaf("title", d.Title),
		each(d.Creators, Creator.eml),
		leaf("pubDate", d.Published),
		element("abstract", leaf("para", d.Abstract)),
		element("keywordSet", each(d.Keywords, func(word string) string { return leaf("keyword", word) })),
		element("coverage", each(d.Places, Place.eml), d.period(), element("taxonomicCoverage", each(d.Taxa, Taxon.eml))),
		element("contact", leaf("positionName", "Curator")),
		element("project", leaf("title", d.Project), element("funding", leaf("para", d.Funding))),
		element("dataTable", element("attributeList", each(d.Attributes, Attribute.eml))))
	return []byte(`<eml:eml xmlns:eml="` + EMLFormat + `" system="test" packageId="` + html.EscapeString(d.ID) + `">` + dataset + "</eml:eml>")
}

func (d Dataset) period() string {
	begin, end := leaf("calendarDate", d.Begin), leaf("calendarDate", d.End)
	if end == "" {
		return element("temporalCoverage", element("singleDateTime", begin))
	}
	return element("temporalCoverage", element("rangeOfDates", element("beginDate", begin), element("endDate", end)))
}

func (c Creator) eml() string {
	person := element("individualName", leaf("givenName", c.Given), leaf("surName", c.Surname))
	return element("creator", person, leaf("organizationName", c.Organization))
}

func (p Place) eml() string {
	box := element("boundingCoordinates",
		leaf("westBoundingCoordinate", p.West),
		leaf("eastBoundingCoordinate", p.East),
		leaf("northBoundingCoordinate", p.North),
		leaf("southBoundingCoordinate", p.South))
	return element("geographicCoverage", leaf("geographicDescription", p.Description), box)
}

func (t Taxon) eml() (nested string) {
	ranks := Taxon{"Kingdom", "Phylum", "Class", "Order", "Family", "Genus", "Species"}
	for i := len(t) - 1; i >= 0; i-- {
		if t[i] != "" {
			nested = element("taxonomicClassification", leaf("taxonRankName", ranks[i]), leaf("taxonRankValue", t[i]), nested)
		}
	}
	return nested
}

func (a Attribute) eml() string {
	scale := element("measurementScale", element("ratio", element("unit", leaf("standardUnit", a.Unit))))
	return element("attribute", leaf("attributeName", a.Name), leaf("attributeLabel", a.Label), leaf("attributeDefinition", a.Definition), scale)
}
