package ore

import (
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/decode"
	"github.com/cairn-federation/cairn/internal/text/xmltext"
)

// parser reads RDF/XML as a stream of triples. It leaves out the statements about a statement
// that rdf:ID on a property implies.
type parser struct {
	*xmltext.Reader
	source *source
	emit   func(triple) error
	// exact keeps the spaces at the start of a literal, and the markup of an XML literal.
	exact  bool
	blanks int
	open   allowance // for the tags that are open
	spelt  allowance // for the URIs of all triples
}

func parse(content io.ReadSeeker, size int64, exact bool, emit func(triple) error) error {
	text := bufio.NewReader(decode.XMLReader(content))
	s := &source{text: text, entities: entities{}, left: mayExpand(size)}
	p := &parser{source: s, emit: emit, exact: exact, open: maxOpen, spelt: 4 * mayExpand(size)}
	expanded := bufio.NewReaderSize(s, lookAhead)
	err := p.document(expanded)
	if err == nil {
		return nil
	}
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		return fmt.Errorf("line %d: %s", syntax.Line, syntax.Msg)
	}
	unread, _ := expanded.Peek(expanded.Buffered())
	return fmt.Errorf("line %d: %w", 1+s.newlines-bytes.Count(unread, []byte("\n")), err)
}

func (p *parser) document(text *bufio.Reader) error {
	reader, root, err := xmltext.OpenStream(text)
	if err != nil {
		return err
	}
	p.Reader = reader
	if err := p.enter(root, scope{}, p.root); err != nil {
		return err
	}
	return p.Close()
}

// enter has read take the element that has just begun.
func (p *parser) enter(start xml.StartElement, outer scope, read func(*element) error) error {
	e, err := newElement(start, outer)
	if err != nil {
		return err
	}
	if !p.spelt.take(e.spelt) {
		return errExpands
	}
	if !p.open.take(e.size) {
		return errManyAttributes
	}
	err = read(e)
	p.open += allowance(e.size)
	return err
}

// content reads to the end of the open element, and returns its own text from the
// first character that is not a space. An exact parser keeps those spaces too.
func (p *parser) content(child func(xml.StartElement) error) (string, error) {
	var text strings.Builder
	var held int
	var hasWords, hasChild bool
	p.source.piece = 0
	err := p.Mixed(func(start xml.StartElement) error {
		if hasWords {
			return strayText(text.String())
		}
		hasChild, held = true, 0
		text.Reset()
		return child(start)
	}, func(piece string) {
		p.source.piece = 0
		if !hasWords {
			words := strings.TrimLeft(piece, spaces)
			hasWords = words != ""
			if hasChild || !p.exact {
				piece = words
			}
		}
		if held += len(piece); held <= maxPiece {
			text.WriteString(piece)
		}
	})
	p.source.piece = 0
	if held > maxPiece {
		return "", errLongPiece
	}
	return text.String(), err
}

const spaces = " \t\r\n"

func strayText(text string) error {
	return fmt.Errorf("the text %.40q stands where RDF allows only elements", strings.TrimSpace(text))
}

// children reads an element that may hold no text.
func (p *parser) children(parent *element, read func(*element) error) error {
	text, err := p.content(func(start xml.StartElement) error { return p.enter(start, parent.scope, read) })
	if err == nil && strings.TrimLeft(text, spaces) != "" {
		return strayText(text)
	}
	return err
}
