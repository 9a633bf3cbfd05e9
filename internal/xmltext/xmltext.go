// Package xmltext reads XML as people save it: in any common encoding, with or
// without a byte-order mark. It refuses a DOCTYPE and deep nesting.
package xmltext

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

// MaxDepth is the deepest nesting of elements that is read.
const MaxDepth = 200

// Reader walks one document, element by element.
type Reader struct {
	decoder *xml.Decoder
	depth   int
	lenient bool
}

// Open reads up to the root element and returns it.
func Open(data []byte) (*Reader, xml.StartElement, error) { return open(data, false) }

// OpenLenient is Open for stored documents, which nobody can correct any more.
// It reads past a DOCTYPE, as FGDC records often have, and never follows one.
func OpenLenient(data []byte) (*Reader, xml.StartElement, error) { return open(data, true) }

func open(data []byte, lenient bool) (*Reader, xml.StartElement, error) {
	data, err := ToUTF8(data)
	if err != nil {
		return nil, xml.StartElement{}, err
	}
	r := &Reader{decoder: xml.NewDecoder(bytes.NewReader(data)), lenient: lenient}
	if lenient {
		r.decoder.Entity = xml.HTMLEntity
	}
	r.decoder.CharsetReader = func(_ string, converted io.Reader) (io.Reader, error) { return converted, nil }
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

func (r *Reader) nextTopLevel() (xml.StartElement, error) {
	for {
		token, err := r.decoder.Token()
		if err != nil {
			return xml.StartElement{}, err
		}
		switch t := token.(type) {
		case xml.StartElement:
			return t, nil
		case xml.Directive:
			if !r.lenient {
				return xml.StartElement{}, errDoctype
			}
		case xml.CharData:
			if len(bytes.Trim(t, " \t\r\n\x1a")) > 0 {
				return xml.StartElement{}, errors.New("there is text outside the root element; is this XML?")
			}
		}
	}
}

// Content reads to the end of the open element and returns its own text,
// without leading space. It calls child for each element within, which must
// read that element with Content or Skip.
func (r *Reader) Content(child func(xml.StartElement) error) (string, error) {
	var text strings.Builder
	err := r.Mixed(child, func(data []byte) {
		if text.Len() == 0 {
			data = bytes.TrimLeft(data, " \t\r\n")
		}
		text.Write(data)
	})
	return text.String(), err
}

// Mixed is Content for callers that need text and elements in their order.
func (r *Reader) Mixed(child func(xml.StartElement) error, text func([]byte)) error {
	if r.depth++; r.depth > MaxDepth {
		return fmt.Errorf("elements nest more than %d deep", MaxDepth)
	}
	for {
		token, err := r.decoder.Token()
		if err != nil {
			return err
		}
		switch t := token.(type) {
		case xml.StartElement:
			if err := child(t); err != nil {
				return err
			}
		case xml.CharData:
			text(t)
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
	return r.Mixed(func(xml.StartElement) error { return r.Skip() }, func([]byte) {})
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)`)

// ToUTF8 converts a document to UTF-8 without a byte-order mark. The bytes
// outrank the declaration, which editors do not update when they re-encode.
func ToUTF8(data []byte) ([]byte, error) {
	var from encoding.Encoding
	switch {
	case bytes.HasPrefix(data, []byte("\xef\xbb\xbf")):
		return data[3:], nil
	case bytes.HasPrefix(data, []byte("\xff\xfe")), len(data) > 1 && data[0] != 0 && data[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(data, []byte("\xfe\xff")), len(data) > 1 && data[0] == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case utf8.Valid(data):
		return data, nil
	default:
		match := declaredEncoding.FindSubmatch(data[:min(len(data), 256)])
		if match == nil || bytes.HasPrefix(bytes.ToUpper(match[1]), []byte("UTF")) {
			return nil, errors.New("it is not valid UTF-8; save it as UTF-8, or declare its encoding")
		}
		var err error
		if from, err = htmlindex.Get(string(match[1])); err != nil {
			return nil, fmt.Errorf("its encoding %.40q is unknown; save it as UTF-8", match[1])
		}
	}
	return from.NewDecoder().Bytes(data)
}
