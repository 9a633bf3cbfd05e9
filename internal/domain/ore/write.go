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
	// Creator names who made the map. Modified says when, and is written only beside a Creator.
	Creator  string
	Modified dataone.Time
	// Carried is what the last version's map said. Successors leads from the PID of each object
	// that this version replaces, the metadata included, to the PID of its replacement.
	Carried    Statements
	Successors map[string]string
}

// Entry is an object, and its path if it has one.
type Entry struct{ ID, Path string }

const mapOpening = rootTag + ">\n"

const rootTag = `<rdf:RDF xmlns:rdf="` + rdf + `" xmlns:ore="` + oreTerms + `"
  xmlns:dcterms="` + dcterms + `" xmlns:cito="` + cito + `" xmlns:prov="` + prov + `"`

const (
	resolvePath      = "/v2/resolve/"
	descriptionStart = `<rdf:Description rdf:about="`
	identifierStart  = `<dcterms:identifier rdf:datatype="http://www.w3.org/2001/XMLSchema#string">`
	identifierEnd    = "</dcterms:identifier>"
	locationStart    = "<prov:atLocation>"
	locationEnd      = "</prov:atLocation>"
	descriptionEnd   = "</rdf:Description>\n"
	modifiedStart    = `<dcterms:modified rdf:datatype="http://www.w3.org/2001/XMLSchema#dateTime">`
	modifiedEnd      = "</dcterms:modified>"
	nameStart        = `<foaf:name xmlns:foaf="http://xmlns.com/foaf/0.1/" rdf:datatype="http://www.w3.org/2001/XMLSchema#string">`
	nameEnd          = "</foaf:name>"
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
	carried := p.carry(w)
	w.markup(xml.Header + rootTag)
	carried.declarePrefixes()
	w.markup(">\n")
	self := w.address(p.ID)
	aggregation := self + "#aggregation"
	all := append([]Entry{p.Metadata}, p.Files...)

	w.describe(self, func() {
		w.link("rdf:type", oreTerms+"ResourceMap")
		w.identify(p.ID)
		w.link("ore:describes", aggregation)
		if p.Creator != "" {
			w.credit(p.Creator, p.Modified)
		}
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
	carried.write()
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
	w.markup(descriptionEnd)
}

func (w *writer) identify(id string) {
	w.text(identifierStart, id, identifierEnd+"\n")
}

// credit says who made the map, and when.
func (w *writer) credit(creator string, modified dataone.Time) {
	w.markup("<dcterms:creator><dcterms:Agent>\n")
	w.text(nameStart, creator, nameEnd+"\n")
	w.markup("</dcterms:Agent></dcterms:creator>\n")
	if modified != 0 {
		w.text(modifiedStart, modified.String(), modifiedEnd+"\n")
	}
}

func (w *writer) link(predicate, address string) {
	w.text("<"+predicate+` rdf:resource="`, address, "\"/>\n")
}

func (w *writer) linkAll(predicate string, entries []Entry) {
	for _, e := range entries {
		w.link(predicate, w.address(e.ID))
	}
}
