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
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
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
	data = bytes.TrimRight(data, "\x1a") // an old editor's end-of-file mark
	r := &Reader{lenient: lenient}
	if !lenient && len(data) <= maxPlain {
		r.tokens = plainTokens(string(data))
	}
	if r.tokens == nil {
		r.decoder = xml.NewDecoder(bytes.NewReader(data))
		r.decoder.CharsetReader = func(_ string, converted io.Reader) (io.Reader, error) { return converted, nil }
		if lenient {
			r.decoder.Entity = xml.HTMLEntity
		}
	}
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
		var read xml.Token
		read, err = r.decoder.Token()
		switch read := read.(type) {
		case xml.StartElement:
			t = token{kind: startToken, start: read}
		case xml.EndElement:
			t.kind = endToken
		case xml.CharData:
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
		case t.kind == directiveToken && !r.lenient:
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
