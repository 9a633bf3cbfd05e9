package solr

import (
	"html"
	"net/url"
)

// MapFormat is the format of what ResourceMap writes.
const MapFormat = "http://www.openarchives.org/ore/terms"

const mapStart = `<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:ore="http://www.openarchives.org/ore/terms/"
xmlns:dcterms="http://purl.org/dc/terms/" xmlns:cito="http://purl.org/spar/cito/">`

// ResourceMap writes a package in which one metadata object documents some data.
func ResourceMap(id, metadata string, data []string) []byte {
	aggregation := uri(id) + "#aggregation"
	links := func(name string) string {
		return each(data, func(member string) string { return link(name, uri(member)) })
	}
	members := each(data, func(member string) string {
		return describe(uri(member), leaf("dcterms:identifier", member)+link("cito:isDocumentedBy", uri(metadata)))
	})
	return []byte(mapStart +
		describe(uri(id), link("rdf:type", MapFormat+"/ResourceMap")+leaf("dcterms:identifier", id)+link("ore:describes", aggregation)) +
		describe(aggregation, link("rdf:type", MapFormat+"/Aggregation")+link("ore:aggregates", uri(metadata))+links("ore:aggregates")) +
		describe(uri(metadata), leaf("dcterms:identifier", metadata)+links("cito:documents")) +
		members + "</rdf:RDF>")
}

func uri(id string) string {
	return html.EscapeString("https://cn.dataone.org/cn/v2/resolve/" + url.PathEscape(id))
}

func link(name, target string) string { return "<" + name + ` rdf:resource="` + target + "\"/>\n" }

func describe(subject, properties string) string {
	return `<rdf:Description rdf:about="` + subject + `">` + properties + "</rdf:Description>\n"
}
