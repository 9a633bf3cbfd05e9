package oai

import (
	"encoding/xml"
	"maps"
	"net/url"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

const namespace = "http://www.openarchives.org/OAI/2.0/"

// response has one of the fields from Error on.
type response struct {
	XMLName        xml.Name `xml:"OAI-PMH"`
	Namespace      string   `xml:"xmlns,attr"`
	XSI            string   `xml:"xmlns:xsi,attr"`
	SchemaLocation string   `xml:"xsi:schemaLocation,attr"`
	Date           string   `xml:"responseDate"`
	Request        echo     `xml:"request"`

	Error               *protocolError `xml:"error"`
	Identify            *identity
	ListMetadataFormats *formatList
	ListSets            *setList
	GetRecord           *itemList
	ListIdentifiers     *itemList
	ListRecords         *itemList
}

type echo struct {
	Arguments []xml.Attr `xml:",any,attr"`
	BaseURL   string     `xml:",chardata"`
}

func (r *response) repeat(given url.Values) {
	for _, name := range slices.Sorted(maps.Keys(given)) {
		r.Request.Arguments = append(r.Request.Arguments, xml.Attr{Name: xml.Name{Local: name}, Value: given.Get(name)})
	}
}

func (r *response) encode() ([]byte, error) {
	r.Namespace, r.XSI = namespace, "http://www.w3.org/2001/XMLSchema-instance"
	r.SchemaLocation = namespace + " " + namespace + "OAI-PMH.xsd"
	if r.Error != nil && (r.Error.Code == badVerb || r.Error.Code == badArgument) {
		r.Request.Arguments = nil
	}
	text, err := xml.Marshal(r)
	return append([]byte(xml.Header), text...), err
}

type identity struct {
	Name          string `xml:"repositoryName"`
	BaseURL       string `xml:"baseURL"`
	Version       string `xml:"protocolVersion"`
	Contact       string `xml:"adminEmail"`
	Earliest      string `xml:"earliestDatestamp"`
	DeletedRecord string `xml:"deletedRecord"`
	Granularity   string `xml:"granularity"`
}

type formatList struct {
	Formats []format `xml:"metadataFormat"`
}

type setList struct {
	Sets []set `xml:"set"`
}

type set struct {
	Spec string `xml:"setSpec"`
	Name string `xml:"setName"`
}

// itemList has headers or records. The last page of a list that has several has an empty Token.
type itemList struct {
	Headers []header     `xml:"header"`
	Records []itemRecord `xml:"record"`
	Token   *string      `xml:"resumptionToken"`
}

type header struct {
	Status     string   `xml:"status,attr,omitempty"`
	Identifier string   `xml:"identifier"`
	Datestamp  string   `xml:"datestamp"`
	Sets       []string `xml:"setSpec"`
}

type itemRecord struct {
	Header   header    `xml:"header"`
	Metadata *embedded `xml:"metadata"`
}

type embedded struct {
	XML []byte `xml:",innerxml"`
}

func datestamp(at dataone.Time) string { return at.Std().UTC().Format(secondLayout) }

func headerOf(item fsm.Item) header {
	h := header{Identifier: itemName(item.ID), Datestamp: datestamp(item.Place.Changed), Sets: setsOf(item)}
	if item.IsGone() {
		h.Status = "deleted"
	}
	return h
}
