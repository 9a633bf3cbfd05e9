package solr

import (
	"encoding/xml"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// Engine is the name under which clients ask for search.
const Engine = "solr"

// Both documents are in this namespace, whatever the API's version.
type namespaced struct {
	Namespace string `xml:"xmlns:d1,attr"`
}

var version11 = namespaced{"http://ns.dataone.org/service/types/v1.1"}

// EngineList returns the answer to listQueryEngines.
func EngineList() ([]byte, error) {
	return asXML(struct {
		XMLName xml.Name `xml:"d1:queryEngineList"`
		namespaced
		Engine string `xml:"queryEngine"`
	}{namespaced: version11, Engine: Engine})
}

type queryField struct {
	Name        string `xml:"name"`
	Type        string `xml:"type"`
	Searchable  bool   `xml:"searchable"`
	Returnable  bool   `xml:"returnable"`
	Sortable    bool   `xml:"sortable"`
	Multivalued bool   `xml:"multivalued"`
}

// Description returns the answer to getQueryEngineDescription.
func Description() ([]byte, error) {
	var fields []queryField
	for _, f := range schema.Fields() {
		fields = append(fields, queryField{f.Name, f.Type.String(), !f.Is(schema.Unsearched), !f.Is(schema.Unreturned), f.SortedBy() != nil, f.Is(schema.Multi)})
	}
	return asXML(struct {
		XMLName xml.Name `xml:"d1:queryEngineDescription"`
		namespaced
		Version       string       `xml:"queryEngineVersion"`
		SchemaVersion string       `xml:"querySchemaVersion"`
		Name          string       `xml:"name"`
		Info          string       `xml:"additionalInfo"`
		Fields        []queryField `xml:"queryField"`
	}{namespaced: version11, Version: "9.8.1", SchemaVersion: "1.5", Name: Engine, Fields: fields,
		Info: "Cairn's own index, which answers as this version of Solr does. A feature that it lacks is refused by name."})
}

func asXML[T any](document T) ([]byte, error) {
	body, err := xml.Marshal(document)
	return append([]byte(xml.Header), body...), err
}
