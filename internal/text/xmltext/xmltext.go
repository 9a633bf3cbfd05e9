// Package xmltext reads XML as people save it: in any common encoding, with or
// without a byte-order mark. It refuses a DOCTYPE and deep nesting.
//
// Plain documents bypass encoding/xml, which gives a cluster 10% more
// registrations a second (`make bench BENCH=FastPaths`). Under 5% that should go.
package xmltext

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"
)

// maxDepth is the deepest nesting of elements that is read.
const maxDepth = 200

// maxPlain is the largest document that is split into tokens all at once.
const maxPlain = 16 << 10

// Reader walks one document, element by element.
type Reader struct {
	tokens  []token // of a plain document, which needs no decoder
	decoder *xml.Decoder
	depth   int
	stream  *stream // nil for a document that is in memory
}

// Open reads up to the root element and returns it.
func Open(data []byte) (*Reader, xml.StartElement, error) {
	data, err := ToUTF8(data)
	if err != nil {
		return nil, xml.StartElement{}, err
	}
	data = bytes.TrimRight(data, "\x1a") // an old editor's end-of-file mark
	r := new(Reader)
	if len(data) <= maxPlain {
		r.tokens = plainTokens(string(data))
	}
	if r.tokens == nil {
		r.decoder = newDecoder(bytes.NewReader(data))
	}
	return r.root()
}

func newDecoder(text io.Reader) *xml.Decoder {
	decoder := xml.NewDecoder(text)
	decoder.CharsetReader = func(_ string, converted io.Reader) (io.Reader, error) { return converted, nil }
	return decoder
}

func (r *Reader) root() (*Reader, xml.StartElement, error) {
	start, err := r.nextTopLevel()
	if errors.Is(err, io.EOF) {
		err = errors.New("it is empty")
	}
	return r, start, err
}

// Close checks that nothing but comments follows the root element.
func (r *Reader) Close() error {
	_, err := r.nextTopLevel()
	switch {
	case errors.Is(err, io.EOF):
		return nil
	case err == nil:
		return errors.New("a second root element follows the first")
	}
	return err
}

var errDoctype = errors.New("a DOCTYPE is not allowed; remove it")

func (r *Reader) next() (t token, err error) {
	if r.decoder == nil {
		if len(r.tokens) == 0 {
			return t, io.EOF
		}
		t, r.tokens = r.tokens[0], r.tokens[1:]
		return t, nil
	}
	for t.kind == 0 && err == nil { // past comments and instructions
		if r.stream != nil {
			r.stream.beginToken()
		}
		var read xml.Token
		read, err = r.decoder.Token()
		switch read := read.(type) {
		case xml.StartElement:
			t = token{kind: startToken, start: read}
		case xml.EndElement:
			t.kind = endToken
		case xml.CharData:
			if r.stream != nil && len(read) > maxText {
				read = bytes.ToValidUTF8(read[:maxText], nil)
			}
			t = token{kind: textToken, text: string(read)}
		case xml.Directive:
			t.kind = directiveToken
		}
	}
	return t, err
}

func (r *Reader) nextTopLevel() (xml.StartElement, error) {
	for {
		t, err := r.next()
		switch {
		case err != nil, t.kind == startToken:
			return t.start, err
		case t.kind == directiveToken && r.stream == nil:
			return t.start, errDoctype
		case strings.Trim(t.text, " \t\r\n") != "":
			return t.start, errors.New("there is text outside the root element; is this XML?")
		}
	}
}

// Content reads to the end of the open element and returns its own text,
// without leading space. It calls child for each element within, which must
// read that element with Content or Skip.
func (r *Reader) Content(child func(xml.StartElement) error) (string, error) {
	var first string
	var rest strings.Builder
	err := r.Mixed(child, func(text string) {
		if first == "" {
			first = strings.TrimLeft(text, " \t\r\n")
		} else {
			rest.WriteString(text)
		}
	})
	return first + rest.String(), err
}

// Mixed is Content for callers that need text and elements in their order.
func (r *Reader) Mixed(child func(xml.StartElement) error, text func(string)) error {
	r.depth++
	if r.depth > maxDepth {
		return fmt.Errorf("elements nest more than %d deep", maxDepth)
	}
	for {
		t, err := r.next()
		switch {
		case err != nil:
			return err
		case t.kind == startToken:
			if err := child(t.start); err != nil {
				return err
			}
		case t.kind == textToken:
			text(t.text)
		case t.kind == directiveToken:
			return errDoctype
		default:
			r.depth--
			return nil
		}
	}
}

// Skip reads past the open element.
func (r *Reader) Skip() error {
	return r.Mixed(func(xml.StartElement) error { return r.Skip() }, func(string) {})
}
