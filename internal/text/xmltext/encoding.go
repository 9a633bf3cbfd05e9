package xmltext

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

const (
	byteOrderMark = "\xef\xbb\xbf"
	// headLength is where a declaration must end.
	headLength = 256
)

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding\s*=\s*["']([^"']+)`)

// declared returns the encoding that a document names, unless that is one of Unicode's.
func declared(head []byte) string {
	match := declaredEncoding.FindSubmatch(head)
	if match == nil || bytes.HasPrefix(bytes.ToUpper(match[1]), []byte("UTF")) {
		return ""
	}
	return string(match[1])
}

// encodingOf returns nil for UTF-8. The bytes outrank the declaration, which editors
// do not update when they re-encode.
func encodingOf(head []byte, isUTF8 func() bool) (encoding.Encoding, error) {
	switch {
	case bytes.HasPrefix(head, []byte(byteOrderMark)):
		return nil, nil
	case bytes.HasPrefix(head, []byte("\xff\xfe")), len(head) > 1 && head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), nil
	case bytes.HasPrefix(head, []byte("\xfe\xff")), len(head) > 1 && head[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM), nil
	case isUTF8():
		return nil, nil
	case declared(head) == "":
		return nil, errors.New("it is not valid UTF-8; save it as UTF-8, or declare its encoding")
	}
	from, err := htmlindex.Get(declared(head))
	if err != nil {
		return nil, fmt.Errorf("its encoding %.40q is unknown; save it as UTF-8", declared(head))
	}
	return from, nil
}

// ToUTF8 converts a document to UTF-8 without a byte-order mark.
func ToUTF8(data []byte) ([]byte, error) {
	from, err := encodingOf(data[:min(len(data), headLength)], func() bool { return utf8.Valid(data) })
	if err != nil || from == nil {
		return bytes.TrimPrefix(data, []byte(byteOrderMark)), err
	}
	return from.NewDecoder().Bytes(data)
}
