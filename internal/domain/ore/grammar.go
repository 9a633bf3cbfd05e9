package ore

import (
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

type kind uint8

const (
	uri kind = iota
	blank
	literal
	// Of the graph alone: a URL at which DataONE serves an object, by its last part.
	address
)

type term struct {
	kind kind
	text string
}

type triple struct {
	subject   term
	predicate string
	object    term
	spelling
}

// spelling is what it takes to write a triple again. No field of a member depends on it.
type spelling struct {
	namespace          int    // the length of the part of the predicate that is its namespace
	datatype, language string // of a literal
	markup             string // of an XML literal, if the parser is exact
}

// newBlank makes a label that XML cannot spell.
func (p *parser) newBlank() term {
	p.blanks++
	return term{blank, "\x00" + strconv.Itoa(p.blanks)}
}

func (p *parser) state(t triple) error {
	if !p.spelt.take(len(t.subject.text) + len(t.object.text)) {
		return errExpands
	}
	return p.emit(t)
}

// stateRDF states a triple whose predicate is one of RDF's own.
func (p *parser) stateRDF(subject term, predicate string, object term) error {
	return p.state(triple{subject, predicate, object, spelling{namespace: len(rdf)}})
}

func (p *parser) root(e *element) error {
	if e.name == rdf+"RDF" {
		return p.children(e, p.topNode)
	}
	return p.topNode(e)
}

func (p *parser) topNode(e *element) error {
	_, err := p.node(e)
	return err
}

// checkName refuses an element that is named as a part of the syntax.
func checkName(e *element, misplaced string) error {
	name, isRDF := strings.CutPrefix(e.name, rdf)
	if isRDF && (name == "RDF" || name == misplaced || slices.Contains(keywords, name)) {
		return fmt.Errorf("an element rdf:%s cannot stand here", name)
	}
	return nil
}

func (p *parser) oneOf(named []term) (term, error) {
	switch len(named) {
	case 0:
		return p.newBlank(), nil
	case 1:
		return named[0], nil
	}
	return term{}, errors.New("an element has more than one of rdf:about, rdf:ID, rdf:nodeID and rdf:resource")
}

func (p *parser) node(e *element) (term, error) {
	if err := checkName(e, "li"); err != nil {
		return term{}, err
	}
	subject, err := p.oneOf(e.names("about", "ID", "nodeID"))
	if err != nil {
		return term{}, err
	}
	if e.name != rdf+"Description" {
		if err := p.stateRDF(subject, rdf+"type", term{uri, e.name}); err != nil {
			return term{}, err
		}
	}
	if err := p.attributes(subject, e); err != nil {
		return term{}, err
	}
	return subject, p.properties(subject, e)
}

func (p *parser) attributes(subject term, e *element) error {
	for _, a := range e.properties {
		predicate := a.Name.Space + a.Name.Local
		object := term{literal, a.Value}
		if predicate == rdf+"type" {
			object = e.resolve(a.Value)
		}
		spelt := spelling{namespace: len(a.Name.Space), language: e.language}
		if err := p.state(triple{subject, predicate, object, spelt}); err != nil {
			return err
		}
	}
	return nil
}

func (p *parser) properties(subject term, parent *element) error {
	items := 0
	return p.children(parent, func(e *element) error {
		if err := checkName(e, "Description"); err != nil {
			return err
		}
		if e.name == rdf+"li" {
			items++
			e.name = rdf + "_" + strconv.Itoa(items)
			e.namespace = len(rdf)
		}
		spelt := spelling{namespace: e.namespace, language: e.language}
		if datatype, isTyped := e.keyword("datatype"); isTyped && p.exact {
			spelt.datatype, spelt.language = e.resolve(datatype).text, ""
		}
		object, err := p.object(e, &spelt)
		if err != nil {
			return err
		}
		return p.state(triple{subject, e.name, object, spelt})
	})
}

// object reads what a property element holds or points to.
func (p *parser) object(e *element, spelt *spelling) (term, error) {
	named := e.names("resource", "nodeID")
	points := len(named) > 0 || len(e.properties) > 0
	parseType, hasParseType := e.keyword("parseType")
	switch {
	case points && hasParseType:
		return term{}, errors.New("a property with rdf:parseType also names or describes its value in attributes")
	case points:
		return p.reference(e, named)
	case !hasParseType:
		return p.nodeOrText(e)
	case parseType == "Resource":
		object := p.newBlank()
		return object, p.properties(object, e)
	case parseType == "Collection":
		return p.collection(e)
	}
	text, markup, err := p.xmlLiteral()
	spelt.markup = markup
	return term{literal, text}, err
}

var errTwoValues = errors.New("a property has more than one value; repeat the property for each")

func (p *parser) reference(e *element, named []term) (term, error) {
	object, err := p.oneOf(named)
	if err != nil {
		return term{}, err
	}
	if err := p.attributes(object, e); err != nil {
		return term{}, err
	}
	return object, p.children(e, func(*element) error { return errTwoValues })
}

func (p *parser) nodeOrText(e *element) (term, error) {
	object := term{kind: literal}
	readNode := func(child *element) (err error) {
		if object.kind != literal {
			return errTwoValues
		}
		object, err = p.node(child)
		return err
	}
	text, err := p.content(func(start xml.StartElement) error { return p.enter(start, e.scope, readNode) })
	switch {
	case err != nil:
		return term{}, err
	case object.kind == literal:
		return term{literal, text}, nil
	case text != "":
		return term{}, strayText(text)
	}
	return object, nil
}

func (p *parser) collection(e *element) (term, error) {
	end := term{uri, rdf + "nil"}
	first, last := end, end
	err := p.children(e, func(child *element) error {
		item, err := p.node(child)
		if err != nil {
			return err
		}
		cell := p.newBlank()
		if first == end {
			first = cell
		} else if err := p.stateRDF(last, rdf+"rest", cell); err != nil {
			return err
		}
		last = cell
		return p.stateRDF(cell, rdf+"first", item)
	})
	if err != nil || first == end {
		return end, err
	}
	return first, p.stateRDF(last, rdf+"rest", end)
}
