package record

import (
	"encoding/xml"
	"fmt"
)

// The namespaces and schemas of the forms in XML. Those are written without a declaration, to go into OAI-PMH's answers.
const (
	DataCiteNamespace    = "http://datacite.org/schema/kernel-4"
	DataCiteSchema       = "https://schema.datacite.org/meta/kernel-4.7/metadata.xsd"
	OAIDataCiteNamespace = "http://schema.datacite.org/oai/oai-1.1/"
	OAIDataCiteSchema    = OAIDataCiteNamespace + "oai.xsd"
	DublinCoreNamespace  = "http://www.openarchives.org/OAI/2.0/oai_dc/"
	DublinCoreSchema     = "http://www.openarchives.org/OAI/2.0/oai_dc.xsd"
)

// schemaLocation is the attributes by which a root element names its schema.
type schemaLocation struct {
	XSI      string `xml:"xmlns:xsi,attr"`
	Location string `xml:"xsi:schemaLocation,attr"`
}

func locatedAt(namespace, schema string) schemaLocation {
	return schemaLocation{"http://www.w3.org/2001/XMLSchema-instance", namespace + " " + schema}
}

func encodeXML[T any](value T) []byte {
	text, _ := xml.Marshal(value) // it has only text and numbers
	return text
}

// list is a wrapper, which is left out if it would be empty.
type list[T any] struct {
	name  string
	items []T
}

func (l list[T]) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	if len(l.items) == 0 {
		return nil
	}
	if err := e.EncodeToken(start); err != nil {
		return err
	}
	if err := e.EncodeElement(l.items, xml.StartElement{Name: xml.Name{Local: l.name}}); err != nil {
		return err
	}
	return e.EncodeToken(start.End())
}

type xmlResource struct {
	XMLName xml.Name `xml:"http://datacite.org/schema/kernel-4 resource"`
	schemaLocation
	Identifier      xmlIdentifier     `xml:"identifier"`
	Creators        []xmlCreator      `xml:"creators>creator"`
	Titles          []title           `xml:"titles>title"`
	Publisher       string            `xml:"publisher"`
	PublicationYear int               `xml:"publicationYear"`
	Type            resourceTypes     `xml:"resourceType"`
	Subjects        list[subject]     `xml:"subjects"`
	Dates           list[date]        `xml:"dates"`
	Language        *string           `xml:"language"`
	Alternates      list[alternate]   `xml:"alternateIdentifiers"`
	Related         list[related]     `xml:"relatedIdentifiers"`
	Version         *string           `xml:"version"`
	Rights          list[rights]      `xml:"rightsList"`
	Descriptions    list[description] `xml:"descriptions"`
	GeoLocations    list[geoLocation] `xml:"geoLocations"`
	Funding         list[xmlFunding]  `xml:"fundingReferences"`
}

type xmlIdentifier struct {
	Value string `xml:",chardata"`
	Type  string `xml:"identifierType,attr"`
}

type xmlCreator struct {
	Name struct {
		Text string `xml:",chardata"`
		Type string `xml:"nameType,attr,omitempty"`
	} `xml:"creatorName"`
	Given        string           `xml:"givenName,omitempty"`
	Family       string           `xml:"familyName,omitempty"`
	Identifiers  []nameIdentifier `xml:"nameIdentifier"`
	Affiliations []affiliation    `xml:"affiliation"`
}

type xmlFunding struct {
	Funder     string       `xml:"funderName"`
	Identifier *xmlFunderID `xml:"funderIdentifier"`
	Award      *xmlAward    `xml:"awardNumber"`
	AwardTitle string       `xml:"awardTitle,omitempty"`
}

type xmlFunderID struct {
	Value string `xml:",chardata"`
	Type  string `xml:"funderIdentifierType,attr"`
}

type xmlAward struct {
	Number string `xml:",chardata"`
	URI    string `xml:"awardURI,attr,omitempty"`
}

func (r *Record) xmlResource() xmlResource {
	in := r.resource()
	out := xmlResource{
		schemaLocation: locatedAt(DataCiteNamespace, DataCiteSchema), Identifier: xmlIdentifier{in.DOI, "DOI"}, Titles: in.Titles,
		Publisher: in.Publisher, PublicationYear: in.PublicationYear, Type: in.Types, Language: in.Language, Version: in.Version,
		Subjects:     list[subject]{"subject", in.Subjects},
		Dates:        list[date]{"date", in.Dates},
		Alternates:   list[alternate]{"alternateIdentifier", in.AlternateIdentifiers},
		Related:      list[related]{"relatedIdentifier", in.RelatedIdentifiers},
		Rights:       list[rights]{"rights", in.Rights},
		Descriptions: list[description]{"description", in.Descriptions},
		GeoLocations: list[geoLocation]{"geoLocation", in.GeoLocations},
		Funding:      list[xmlFunding]{name: "fundingReference"},
	}
	if in.DOI == "" {
		out.Identifier = xmlIdentifier{in.URL, "URL"}
	}
	for _, c := range in.Creators {
		one := xmlCreator{Given: c.Given, Family: c.Family, Identifiers: c.Identifiers, Affiliations: c.Affiliations}
		one.Name.Text, one.Name.Type = c.Name, c.Type
		out.Creators = append(out.Creators, one)
	}
	for _, f := range in.Funding {
		out.Funding.items = append(out.Funding.items, f.inXML())
	}
	return out
}

func (f funding) inXML() xmlFunding {
	out := xmlFunding{Funder: f.Funder, AwardTitle: f.AwardTitle}
	if f.Identifier != "" {
		out.Identifier = &xmlFunderID{f.Identifier, f.IdentifierType}
	}
	if f.AwardNumber+f.AwardURI != "" {
		out.Award = &xmlAward{f.AwardNumber, f.AwardURI}
	}
	return out
}

// DataCiteXML writes the record in DataCite's schema.
func (r *Record) DataCiteXML() []byte { return encodeXML(r.xmlResource()) }

func (r *Record) dataCiteDocument() []byte {
	return fmt.Appendln(nil, xml.Header+string(r.DataCiteXML()))
}

// OAIDataCite wraps that as DataCite's own OAI-PMH service does, which is the form that OpenAIRE asks for.
func (r *Record) OAIDataCite() []byte {
	return encodeXML(struct {
		XMLName xml.Name `xml:"http://schema.datacite.org/oai/oai-1.1/ oai_datacite"`
		schemaLocation
		Version string      `xml:"schemaVersion"`
		Centre  string      `xml:"datacentreSymbol"`
		Payload xmlResource `xml:"payload>resource"`
	}{schemaLocation: locatedAt(OAIDataCiteNamespace, OAIDataCiteSchema), Version: "4.7", Centre: "CAIRN", Payload: r.xmlResource()})
}
