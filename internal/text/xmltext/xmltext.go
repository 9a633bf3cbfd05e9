// Package xmltext reads XML as people save it: in any common encoding, with or
// without a byte-order mark. It refuses a DOCTYPE and deep nesting.
package xmltext

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/decode"
)

// maxDepth is the deepest nesting of elements that is read.
const maxDepth = 200

// Reader walks one document, element by element.
type Reader struct {
	decoder *xml.Decoder
	depth   int
	stream  *stream // nil for a document that is in memory
}

// Open reads up to the root element and returns it.
func Open(data []byte) (*Reader, xml.StartElement, error) {
	data, err := decode.XML(data)
	if err != nil {
		return nil, xml.StartElement{}, err
	}
	data = bytes.TrimRight(data, "\x1a") // an old editor's end-of-file mark
	r := &Reader{decoder: newDecoder(bytes.NewReader(data))}
	return r.root()
}

// newDecoder reads text that is in UTF-8 already, whatever its declaration says.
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

// next returns the next token. Its bytes are valid until the following call.
func (r *Reader) next() (xml.Token, error) {
	if r.stream == nil {
		return r.decoder.Token()
	}
	r.stream.beginToken()
	token, err := r.decoder.Token()
	if text, isText := token.(xml.CharData); isText && len(text) > maxText {
		token = xml.CharData(bytes.ToValidUTF8(text[:maxText], nil))
	}
	return token, err
}

func (r *Reader) nextTopLevel() (xml.StartElement, error) {
	for {
		token, err := r.next()
		if err != nil {
			return xml.StartElement{}, err
		}
		switch token := token.(type) {
		case xml.StartElement:
			return token, nil
		case xml.Directive:
			if r.stream == nil {
				return xml.StartElement{}, errDoctype
			}
		case xml.CharData:
			if len(bytes.Trim(token, " \t\r\n")) > 0 {
				return xml.StartElement{}, errors.New("there is text outside the root element; is this XML?")
			}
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
		token, err := r.next()
		if err != nil {
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if err := child(token); err != nil {
				return err
			}
		case xml.CharData:
			text(string(token))
		case xml.Directive:
			return errDoctype
		case xml.EndElement:
			r.depth--
			return nil
		}
	}
}

// Skip reads past the open element.
func (r *Reader) Skip() error {
	return r.Mixed(func(xml.StartElement) error { return r.Skip() }, func(string) {})
}
