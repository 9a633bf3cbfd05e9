// Package decode turns the bytes that people save into UTF-8 text.
//
// A byte-order mark decides the encoding, and is dropped. Without a mark, an XML document is in
// the encoding that it declares, and anything else is in UTF-8. Bytes that are not valid in
// their encoding are an error, and no other encoding is tried.
//
// The errors call the input "it", so that a caller can put a name before them.
package decode

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding"
	"golang.org/x/text/transform"
)

const (
	utf8Mark      = "\xef\xbb\xbf"
	maxMarkLength = 3
	// maxDeclarationLength is how far into a document its encoding may be named.
	maxDeclarationLength = 256
)

// Bytes returns the text of a file that cannot declare an encoding. The text may share memory
// with data. With an error, Bytes returns the text that precedes the invalid bytes.
func Bytes(data []byte) ([]byte, error) { return decodeAll(data, plainEncoding) }

// Reader is Bytes for a stream, whose first bytes it reads at once. Read passes on the errors of r.
func Reader(r io.Reader) io.Reader { return decodeStream(r, maxMarkLength, plainEncoding) }

// WithoutMark drops a UTF-8 byte-order mark from bytes that need not be text, and leaves the rest as it is.
func WithoutMark(data []byte) []byte { return bytes.TrimPrefix(data, []byte(utf8Mark)) }

// XML is Bytes for a document that may begin with an XML declaration. The declaration
// stays in the text, so the text must not be decoded a second time.
func XML(data []byte) ([]byte, error) { return decodeAll(data, xmlEncoding) }

// XMLReader is XML for a stream.
func XMLReader(r io.Reader) io.Reader { return decodeStream(r, maxDeclarationLength, xmlEncoding) }

// source says how an input is encoded.
type source struct {
	// name is the encoding's name in the WHATWG Encoding Standard.
	name       string
	encoding   encoding.Encoding
	markLength int
	// label is the name that the user knows, and advice is what to do about invalid bytes.
	label, advice string
}

const (
	saveAsUTF8       = "save it as UTF-8"
	declareOrConvert = "save it as UTF-8 and declare that, or declare the encoding that it has"
)

func sourceNamed(label, advice string) source {
	s := source{label: label, advice: advice}
	s.encoding, s.name = charset.Lookup(label)
	return s
}

var (
	plainUTF8    = sourceNamed("UTF-8", saveAsUTF8)
	littleEndian = sourceNamed("UTF-16LE", saveAsUTF8)
	bigEndian    = sourceNamed("UTF-16BE", saveAsUTF8)
)

var byteOrderMarks = []struct {
	mark string
	source
}{{utf8Mark, plainUTF8}, {"\xff\xfe", littleEndian}, {"\xfe\xff", bigEndian}}

func markedEncoding(head []byte) (s source, marked bool) {
	for _, m := range byteOrderMarks {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			m.markLength = len(m.mark)
			return m.source, true
		}
	}
	return plainUTF8, false
}

func plainEncoding(head []byte) (source, error) {
	s, _ := markedEncoding(head)
	return s, nil
}

var declaration = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)`)

// xmlEncoding follows appendix F of XML 1.0. A document begins with an ASCII character and
// has no NUL, so a zero in its first two bytes is half of a character in UTF-16.
func xmlEncoding(head []byte) (source, error) {
	s, marked := markedEncoding(head)
	switch {
	case marked:
		return s, nil
	case len(head) > 1 && head[0] == 0:
		return bigEndian, nil
	case len(head) > 1 && head[1] == 0:
		return littleEndian, nil
	}
	if match := declaration.FindSubmatch(head[:min(len(head), maxDeclarationLength)]); match != nil {
		return declaredEncoding(string(match[1]))
	}
	s.advice = "save it as UTF-8, or declare its encoding"
	return s, nil
}

// declaredEncoding returns the encoding that an XML declaration names. The document is read as UTF-8 if the
// label is unknown, is ASCII, or is UTF-16, which cannot be true of a declaration that was legible as single bytes.
func declaredEncoding(label string) (source, error) {
	s := sourceNamed(label, declareOrConvert)
	switch {
	case s.name == "replacement": // the standard's name for what it does not decode
		return s, errors.New(unknownLabel(label))
	case s.encoding == nil:
		return sourceNamed("UTF-8", unknownLabel(label)), nil
	case strings.HasPrefix(s.name, "utf-16"), strings.EqualFold(label, "US-ASCII"), strings.EqualFold(label, "ASCII"):
		s.name, s.encoding = plainUTF8.name, plainUTF8.encoding
	}
	return s, nil
}

func unknownLabel(label string) string {
	return fmt.Sprintf("its encoding %.40q is unknown; save it as UTF-8 and declare that", label)
}

func (s source) errInvalid() error { return fmt.Errorf("it is invalid %.40s; %s", s.label, s.advice) }

func decodeAll(data []byte, encodingOf func(head []byte) (source, error)) ([]byte, error) {
	s, err := encodingOf(data)
	if err != nil {
		return nil, err
	}
	data = data[s.markLength:]
	if s.name == plainUTF8.name && utf8.Valid(data) {
		return data, nil
	}
	text, _, err := transform.Bytes(newStrictDecoder(s), data)
	return text, err
}

func decodeStream(r io.Reader, headLength int, encodingOf func(head []byte) (source, error)) io.Reader {
	buffered := bufio.NewReaderSize(r, headLength)
	head, err := buffered.Peek(headLength)
	if err != nil && !errors.Is(err, io.EOF) {
		return failedReader{err}
	}
	ended := err != nil
	s, err := encodingOf(head)
	if err != nil {
		return failedReader{err}
	}
	if ended { // a terminal would wait for more if it were read again
		return transform.NewReader(bytes.NewReader(head[s.markLength:]), newStrictDecoder(s))
	}
	_, _ = buffered.Discard(s.markLength) // the mark is in the buffer
	return transform.NewReader(buffered, newStrictDecoder(s))
}

type failedReader struct{ err error }

func (r failedReader) Read([]byte) (int, error) { return 0, r.err }
