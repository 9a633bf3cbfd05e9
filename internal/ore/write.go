package ore

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"io"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// Package is a map to write: one metadata object that documents all the files.
type Package struct {
	ID string
	// CN is the base URL under which the objects resolve.
	CN       string
	Metadata Entry
	Files    []Entry
}

// Entry is an object, and its path if it has one.
type Entry struct{ ID, Path string }

const mapOpening = `<rdf:RDF xmlns:rdf="` + rdf + `" xmlns:ore="` + oreTerms + `"
  xmlns:dcterms="` + dcterms + `" xmlns:cito="` + cito + `" xmlns:prov="` + prov + `">
`

const (
	resolvePath      = "/v2/resolve/"
	descriptionStart = `<rdf:Description rdf:about="`
	identifierStart  = `<dcterms:identifier rdf:datatype="http://www.w3.org/2001/XMLSchema#string">`
	identifierEnd    = "</dcterms:identifier>"
	locationStart    = "<prov:atLocation>"
	locationEnd      = "</prov:atLocation>"
)

// XML returns the map. The same package gives the same bytes.
func (p Package) XML() []byte {
	var out bytes.Buffer
	p.write(&out)
	return out.Bytes()
}

// write is for writers that cannot fail.
func (p Package) write(to io.Writer) {
	w := &writer{out: bufio.NewWriter(to), base: p.CN + resolvePath}
	w.markup(xml.Header + mapOpening)
	self := w.address(p.ID)
	aggregation := self + "#aggregation"
	all := append([]Entry{p.Metadata}, p.Files...)

	w.describe(self, func() {
		w.link("rdf:type", oreTerms+"ResourceMap")
		w.identify(p.ID)
		w.link("ore:describes", aggregation)
	})
	w.describe(aggregation, func() {
		w.link("rdf:type", oreTerms+"Aggregation")
		w.link("ore:isDescribedBy", self)
		w.linkAll("ore:aggregates", all)
	})
	for _, e := range all {
		w.describe(w.address(e.ID), func() {
			w.identify(e.ID)
			w.link("ore:isAggregatedBy", aggregation)
			w.link("cito:isDocumentedBy", w.address(p.Metadata.ID))
			if e.Path != "" {
				w.text(locationStart, location(e.Path), locationEnd+"\n")
			}
			if e.ID == p.Metadata.ID { // itself too, as DataONE's clients have it
				w.linkAll("cito:documents", all)
			}
		})
	}
	w.markup("</rdf:RDF>\n")
	_ = w.out.Flush()
}

// location keeps a space at the start of a path, where readers would drop it.
func location(path string) string {
	if strings.HasPrefix(path, " ") {
		return "./" + path
	}
	return path
}

type writer struct {
	out  *bufio.Writer
	base string
}

func (w *writer) address(id string) string { return w.base + dataone.EscapePath(id) }

func (w *writer) markup(text string) { _, _ = w.out.WriteString(text) }

func (w *writer) text(before, text, after string) {
	w.markup(before)
	_ = xml.EscapeText(w.out, []byte(text))
	w.markup(after)
}

func (w *writer) describe(address string, properties func()) {
	w.text(descriptionStart, address, "\">\n")
	properties()
	w.markup("</rdf:Description>\n")
}

func (w *writer) identify(id string) {
	w.text(identifierStart, id, identifierEnd+"\n")
}

func (w *writer) link(predicate, address string) {
	w.text("<"+predicate+` rdf:resource="`, address, "\"/>\n")
}

func (w *writer) linkAll(predicate string, entries []Entry) {
	for _, e := range entries {
		w.link(predicate, w.address(e.ID))
	}
}
