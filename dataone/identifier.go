package dataone

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxIdentifierLength is the longest identifier, in characters.
const maxIdentifierLength = 800

// CheckIdentifier returns InvalidRequest unless id is 1 to 800 printable
// characters without whitespace.
func CheckIdentifier(id string) error {
	if id == "" {
		return InvalidRequest.Errorf("the identifier is empty")
	}
	if !utf8.ValidString(id) {
		return InvalidRequest.Errorf("the identifier is not valid UTF-8")
	}
	n := 0
	for _, r := range id {
		n++
		switch {
		case r > ' ' && r < 0x7f:
		case unicode.IsSpace(r):
			return InvalidRequest.Errorf("the identifier has whitespace (%U) at character %d; remove it", r, n)
		case unprintable(r):
			return InvalidRequest.Errorf("the identifier has an unprintable character (%U) at character %d; remove it", r, n)
		}
	}
	if n > maxIdentifierLength {
		return InvalidRequest.Errorf("the identifier has %d characters; the limit is %d", n, maxIdentifierLength)
	}
	return nil
}

// unprintable lists its ranges itself, because unicode.IsPrint changes with
// the Go release and every CN must reach the same verdict. The joiners U+200C
// and U+200D stay legal: Persian and Indic spelling needs them.
func unprintable(r rune) bool {
	switch {
	case unicode.IsControl(r), r == 0xad, r == 0x200b, r == 0x200e, r == 0x200f, r == 0xfeff:
		return true
	case r >= 0x202a && r <= 0x202e, r >= 0x2060 && r <= 0x206f, r >= 0xfdd0 && r <= 0xfdef:
		return true
	}
	return r&0xfffe == 0xfffe
}

// EscapePath encodes an identifier as one URL path segment that survives
// clients and proxies which tidy paths.
func EscapePath(id string) string {
	if id == "." || id == ".." {
		return strings.Repeat("%2E", len(id))
	}
	const hex = "0123456789ABCDEF"
	var out []byte
	for i := range len(id) {
		c := id[i]
		plain := c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' ||
			c == '-' || c == '.' || c == '_' || c == '~' || c == ':'
		switch {
		case !plain:
			if out == nil {
				out = append(make([]byte, 0, len(id)+16), id[:i]...)
			}
			out = append(out, '%', hex[c>>4], hex[c&15])
		case out != nil:
			out = append(out, c)
		}
	}
	if out == nil {
		return id
	}
	return string(out)
}
