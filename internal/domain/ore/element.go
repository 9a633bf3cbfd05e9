package ore

import (
	"encoding/xml"
	"fmt"
	"net/url"
	"slices"
	"strings"
)

const (
	rdf          = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
	xmlNamespace = "http://www.w3.org/XML/1998/namespace"
)

// keywords are the attributes that belong to the syntax. Old writers give them no prefix.
var keywords = []string{"about", "ID", "nodeID", "resource", "parseType", "datatype"}

// scope is what an element inherits from those around it.
type scope struct {
	base     *url.URL
	language string
}

// element is a start tag, with its attributes sorted by what they mean to RDF.
type element struct {
	scope
	name       string // as a URI
	namespace  int    // the length of the part of name that is the namespace
	syntax     []xml.Attr
	properties []xml.Attr
	size       int // in memory
	spelt      int // the length of its names and its base
}

func tagSize(start xml.StartElement) int {
	size := len(start.Name.Local)
	for _, a := range start.Attr {
		size += attributeCost + len(a.Name.Local) + len(a.Value)
	}
	return size
}

func newElement(start xml.StartElement, outer scope) (*element, error) {
	if !isAbsolute(start.Name.Space) {
		return nil, fmt.Errorf("the element %.40q has no namespace; is this RDF/XML?", start.Name.Local)
	}
	e := &element{name: start.Name.Space + start.Name.Local, namespace: len(start.Name.Space), scope: outer}
	for _, a := range start.Attr {
		if err := e.classify(a); err != nil {
			return nil, err
		}
		e.spelt += len(a.Name.Space)
	}
	inherited := len(e.name)
	if e.base != nil {
		inherited += len(e.base.String())
	}
	e.size = tagSize(start) + inherited
	e.spelt += inherited
	return e, nil
}

func (e *element) classify(a xml.Attr) error {
	space, name := a.Name.Space, a.Name.Local
	switch {
	case space == xmlNamespace && name == "base":
		return e.rebase(a.Value)
	case space == xmlNamespace && name == "lang":
		e.language = a.Value
	case (space == rdf || space == "") && slices.Contains(keywords, name):
		e.syntax = append(e.syntax, a)
	case space == xmlNamespace, space == "xmlns", space == "":
	case !isAbsolute(space):
		return fmt.Errorf("the prefix %.40q is not declared as a URI", space)
	default:
		e.properties = append(e.properties, a)
	}
	return nil
}

func (e *element) rebase(reference string) error {
	reference, _, _ = strings.Cut(reference, "#")
	base, err := url.Parse(e.resolve(reference).text)
	if err != nil {
		return fmt.Errorf("the xml:base %.80q is not a URI", reference)
	}
	e.base = base
	return nil
}

func (e *element) keyword(name string) (value string, found bool) {
	for _, a := range e.syntax {
		if a.Name.Local == name {
			return a.Value, true
		}
	}
	return "", false
}

// resolve leaves a reference as it is written unless there is a base, since a stored
// map has no address of its own.
func (e *element) resolve(reference string) term {
	reference = strings.TrimSpace(reference)
	if e.base == nil || isAbsolute(reference) {
		return term{uri, reference}
	}
	resolved, err := e.base.Parse(reference)
	if err != nil {
		return term{uri, reference}
	}
	return term{uri, resolved.String()}
}

// names returns the nodes that the given keywords name. More than one is a mistake.
func (e *element) names(among ...string) (named []term) {
	for _, a := range e.syntax {
		switch name := a.Name.Local; {
		case !slices.Contains(among, name):
		case name == "nodeID":
			named = append(named, term{blank, a.Value})
		case name == "ID":
			named = append(named, e.resolve("#"+a.Value))
		default:
			named = append(named, e.resolve(a.Value))
		}
	}
	return named
}

func isAbsolute(reference string) bool {
	end := strings.IndexAny(reference, ":/?#")
	return end > 0 && reference[end] == ':'
}
