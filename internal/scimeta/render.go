package scimeta

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"strings"
)

// DublinCore writes the dataset as simple Dublin Core, in OAI's schema.
func (d *Dataset) DublinCore() []byte {
	var out bytes.Buffer
	out.WriteString(xml.Header + `<oai_dc:dc xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/">` + "\n")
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
	write("description", d.Abstract)
	write("publisher", d.Publisher)
	write("date", d.Published)
	write("type", "Dataset")
	write("identifier", d.Identifier)
	write("source", d.URL)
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
	write("rights", distinct([]string{d.Rights, d.License})...)
	out.WriteString("</oai_dc:dc>\n")
	return out.Bytes()
}

type thing struct {
	Type     string  `json:"@type,omitempty"`
	Name     string  `json:"name,omitempty"`
	SameAs   string  `json:"sameAs,omitempty"`
	Box      string  `json:"box,omitempty"`
	Geo      *thing  `json:"geo,omitempty"`
	Contains []thing `json:"containsPlace,omitempty"`
	URL      string  `json:"contentUrl,omitempty"`
	Format   string  `json:"encodingFormat,omitempty"`
}

func (p Party) thing() thing {
	if p.IsPerson {
		return thing{Type: "Person", Name: p.Name, SameAs: p.ORCID}
	}
	return thing{Type: "Organization", Name: p.Name}
}

func (p Place) thing() thing {
	place := thing{Type: "Place", Name: p.Name}
	if p.Box.Known {
		place.Geo = &thing{Type: "GeoShape", Box: p.Box.String()}
	}
	return place
}

// coverage returns one place, which contains the dataset's if they are several.
func (d *Dataset) coverage() *thing {
	switch len(d.Places) {
	case 0:
		return nil
	case 1:
		return new(d.Places[0].thing())
	}
	var names []string
	var parts []thing
	for _, place := range d.Places {
		names, parts = append(names, place.Name), append(parts, place.thing())
	}
	whole := Place{Name: strings.Join(distinct(names), "; "), Box: d.Bounds()}.thing()
	whole.Contains = parts
	return &whole
}

// SchemaOrg writes the dataset as JSON-LD that is safe inside an HTML script element.
func (d *Dataset) SchemaOrg() []byte {
	doc := struct {
		Context      string   `json:"@context"`
		Type         string   `json:"@type"`
		ID           string   `json:"@id"`
		Identifier   string   `json:"identifier"`
		URL          string   `json:"url"`
		Name         string   `json:"name"`
		Description  string   `json:"description,omitempty"`
		Creator      []thing  `json:"creator,omitempty"`
		Keywords     []string `json:"keywords,omitempty"`
		Publisher    *thing   `json:"publisher,omitempty"`
		Published    string   `json:"datePublished,omitempty"`
		Language     string   `json:"inLanguage,omitempty"`
		License      string   `json:"license,omitempty"`
		Rights       string   `json:"conditionsOfAccess,omitempty"`
		Period       string   `json:"temporalCoverage,omitempty"`
		Place        *thing   `json:"spatialCoverage,omitempty"`
		Distribution []thing  `json:"distribution,omitempty"`
	}{
		Context: "https://schema.org/", Type: "Dataset", ID: d.URL, Identifier: d.Identifier, URL: d.Page,
		Name: d.Title, Description: d.Abstract, Keywords: d.Keywords, Published: d.Published, Language: d.Language,
		License: d.License, Period: d.Span().String(), Place: d.coverage(),
	}
	if d.Rights != d.License {
		doc.Rights = d.Rights
	}
	for _, creator := range d.Creators {
		doc.Creator = append(doc.Creator, creator.thing())
	}
	if d.Publisher != "" {
		doc.Publisher = new(Party{Name: d.Publisher}.thing())
	}
	for _, file := range d.Files {
		if file.URL != "" { // search engines refuse a download without one
			doc.Distribution = append(doc.Distribution, thing{Type: "DataDownload", Name: file.Name, URL: file.URL, Format: file.Format})
		}
	}
	data, _ := json.MarshalIndent(doc, "", "  ") // strings cannot fail
	return append(data, '\n')
}
