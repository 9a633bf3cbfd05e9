package scimeta

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"strings"
)

// EMLFormat is the format, and the namespace, of what an Outline writes.
const EMLFormat = "https://eml.ecoinformatics.org/eml-2.2.0"

// Outline is the part of EML that can be made of Details. Its fields are in the schema's order. A document is known
// for an outline by being written again byte for byte, so what a new field adds must be optional.
type Outline struct {
	// ID is there only for annotations, which EML allows on nothing that lacks one.
	ID        string              `xml:"id,attr,omitempty"`
	Title     string              `xml:"title"`
	Creators  []outlineParty      `xml:"creator"`
	Published string              `xml:"pubDate,omitempty"`
	Abstract  *outlineText        `xml:"abstract"`
	Keywords  *keywordSet         `xml:"keywordSet"`
	Rights    *paragraphs         `xml:"intellectualRights"`
	Licensed  []licensed          `xml:"licensed"`
	Coverage  *outlineCoverage    `xml:"coverage"`
	Related   []outlineAnnotation `xml:"annotation"`
	Contact   *outlineParty       `xml:"contact"`
	Publisher *outlineParty       `xml:"publisher"`
	Project   *outlineProject     `xml:"project"`
	// Version has no place in a dataset, and follows it as additional metadata.
	Version string `xml:"-"`
}

type (
	paragraphs struct {
		Each []string `xml:"para"`
	}
	keywordSet struct {
		Each []string `xml:"keyword"`
	}
	outlineText struct {
		Markup string `xml:",innerxml"`
	}
	licensed struct {
		Name string `xml:"licenseName"`
		URL  string `xml:"url"`
		ID   string `xml:"identifier,omitempty"`
	}
	outlineParty struct {
		Person        *individual `xml:"individualName"`
		Organisations []string    `xml:"organizationName"`
		IDs           []userID    `xml:"userId"`
		Role          string      `xml:"role,omitempty"`
	}
	individual struct {
		Given  []string `xml:"givenName"`
		Family string   `xml:"surName"`
	}
	userID struct {
		Directory string `xml:"directory,attr"`
		Value     string `xml:",chardata"`
	}
	outlineCoverage struct {
		Place  *outlinePlace  `xml:"geographicCoverage"`
		Period *outlinePeriod `xml:"temporalCoverage"`
	}
	outlinePlace struct {
		Name  string `xml:"geographicDescription"`
		West  string `xml:"boundingCoordinates>westBoundingCoordinate"`
		East  string `xml:"boundingCoordinates>eastBoundingCoordinate"`
		North string `xml:"boundingCoordinates>northBoundingCoordinate"`
		South string `xml:"boundingCoordinates>southBoundingCoordinate"`
	}
	outlinePeriod struct {
		Begin emlMoment `xml:"rangeOfDates>beginDate"`
		End   emlMoment `xml:"rangeOfDates>endDate"`
	}
	outlineAnnotation struct {
		Property labelled `xml:"propertyURI"`
		Value    labelled `xml:"valueURI"`
	}
	labelled struct {
		Label string `xml:"label,attr"`
		URI   string `xml:",chardata"`
	}
	outlineProject struct {
		Title     string         `xml:"title"`
		Personnel outlineParty   `xml:"personnel"`
		Awards    []outlineAward `xml:"award"`
	}
	outlineAward struct {
		Funder   string `xml:"funderName"`
		FunderID string `xml:"funderIdentifier,omitempty"`
		Number   string `xml:"awardNumber,omitempty"`
		Title    string `xml:"title"`
		URL      string `xml:"awardUrl,omitempty"`
	}
	outlineVersion struct {
		Version string `xml:"metadata>version"`
	}
)

type outlineDocument struct {
	Namespace string `xml:"xmlns:eml,attr"`
	// Instance is for MetacatUI, whose editor uses the prefix and does not declare it.
	Instance  string          `xml:"xmlns:xsi,attr"`
	PackageID string          `xml:"packageId,attr"`
	System    string          `xml:"system,attr"`
	Dataset   Outline         `xml:"dataset"`
	More      *outlineVersion `xml:"additionalMetadata"`
}

// EML writes the document. It always speaks of rights, or MetacatUI's editor would give them up.
func (o Outline) EML(packageID string) []byte {
	if o.Rights == nil {
		named := strings.Join(mapped(o.Licensed, func(l licensed) string { return cmp.Or(l.ID, l.Name) }), ", ")
		o.Rights = &paragraphs{[]string{cmp.Or(named, "No licence has been stated.")}}
	}
	document := outlineDocument{
		Namespace: EMLFormat, Instance: "http://www.w3.org/2001/XMLSchema-instance", PackageID: packageID, System: "cairn", Dataset: o,
	}
	if o.Version != "" {
		document.More = &outlineVersion{o.Version}
	}
	out := bytes.NewBufferString(xml.Header)
	encoder := xml.NewEncoder(out)
	encoder.Indent("", "  ")
	_ = encoder.EncodeElement(document, xml.StartElement{Name: xml.Name{Local: "eml:eml"}}) // strings cannot fail
	return append(out.Bytes(), '\n')
}

// OutlineOf returns what a document was written from, if writing it again would lose nothing.
func OutlineOf(document []byte) (o Outline, whole bool) {
	var read outlineDocument
	if xml.Unmarshal(document, &read) != nil {
		return o, false
	}
	if read.More != nil {
		read.Dataset.Version = read.More.Version
	}
	return read.Dataset, bytes.Equal(read.Dataset.EML(read.PackageID), document)
}
