package scimeta

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
)

// Period returns the time covered, as an ISO 8601 date or interval.
func (d *Dataset) Period() string {
	if d.End == "" {
		return d.Begin
	}
	return d.Begin + "/" + d.End
}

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
	write("creator", d.Creators...)
	write("subject", d.Keywords...)
	write("description", d.Abstract)
	write("publisher", d.Publisher)
	write("date", d.Published)
	write("type", "Dataset")
	write("identifier", d.Identifier)
	write("source", d.URL)
	write("language", d.Language)
	write("coverage", d.Place, d.Period())
	if d.Box != nil {
		write("coverage", fmt.Sprintf("southlimit=%g; westlimit=%g; northlimit=%g; eastlimit=%g", d.Box[0], d.Box[1], d.Box[2], d.Box[3]))
	}
	write("rights", d.Rights)
	out.WriteString("</oai_dc:dc>\n")
	return out.Bytes()
}

type thing struct {
	Type string `json:"@type,omitempty"`
	Name string `json:"name,omitempty"`
	Box  string `json:"box,omitempty"`
	Geo  *thing `json:"geo,omitempty"`
}

// SchemaOrg writes the dataset as JSON-LD that is safe inside an HTML script element.
func (d *Dataset) SchemaOrg() []byte {
	doc := struct {
		Context     string   `json:"@context"`
		Type        string   `json:"@type"`
		ID          string   `json:"@id"`
		Identifier  string   `json:"identifier"`
		Name        string   `json:"name"`
		Description string   `json:"description,omitempty"`
		Creator     []thing  `json:"creator,omitempty"`
		Keywords    []string `json:"keywords,omitempty"`
		Publisher   *thing   `json:"publisher,omitempty"`
		Published   string   `json:"datePublished,omitempty"`
		Language    string   `json:"inLanguage,omitempty"`
		License     string   `json:"license,omitempty"`
		Period      string   `json:"temporalCoverage,omitempty"`
		Place       *thing   `json:"spatialCoverage,omitempty"`
	}{
		Context: "https://schema.org/", Type: "Dataset", ID: d.URL, Identifier: d.Identifier, Name: d.Title, Description: d.Abstract,
		Keywords: d.Keywords, Published: d.Published, Language: d.Language, License: d.Rights, Period: d.Period(),
	}
	for _, name := range d.Creators { // the standards do not all tell persons from organisations
		doc.Creator = append(doc.Creator, thing{Name: name})
	}
	if d.Publisher != "" {
		doc.Publisher = &thing{Type: "Organization", Name: d.Publisher}
	}
	if d.Place != "" || d.Box != nil {
		doc.Place = &thing{Type: "Place", Name: d.Place}
	}
	if d.Box != nil {
		doc.Place.Geo = &thing{Type: "GeoShape", Box: fmt.Sprintf("%g %g %g %g", d.Box[0], d.Box[1], d.Box[2], d.Box[3])}
	}
	data, _ := json.MarshalIndent(doc, "", "  ") // strings cannot fail
	return append(data, '\n')
}
