package dataone

import (
	"encoding/hex"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// attributeNames are those that RFC 2253 gives to object identifiers.
var attributeNames = map[string]string{
	"2.5.4.3": "CN", "2.5.4.6": "C", "2.5.4.7": "L", "2.5.4.8": "ST", "2.5.4.9": "STREET", "2.5.4.10": "O", "2.5.4.11": "OU",
	"0.9.2342.19200300.100.1.1": "UID", "0.9.2342.19200300.100.1.25": "DC",
}

// respellDN writes a distinguished name with no quotes, and no escapes but those
// that it needs, as a certificate's subject is written.
func respellDN(dn string) (string, bool) {
	var names, attributes []string
	for rest := dn; ; {
		kind, after, ok := cutAttributeType(rest)
		if !ok {
			return "", false
		}
		value, end, ok := readValue(after)
		if !ok {
			return "", false
		}
		attributes = append(attributes, kind+"="+value)
		if end == len(after) || after[end] != '+' {
			slices.Sort(attributes) // they are a set
			names, attributes = append(names, strings.Join(attributes, "+")), nil
		}
		if end == len(after) {
			return strings.Join(names, ","), true
		}
		rest = after[end+1:]
	}
}

func cutAttributeType(text string) (kind, rest string, ok bool) {
	kind, rest, ok = strings.Cut(text, "=")
	kind = strings.TrimPrefix(pinned.Upper(strings.Trim(kind, " ")), "OID.")
	if name := attributeNames[kind]; name != "" {
		kind = name
	}
	isPlain := !strings.ContainsFunc(kind, func(r rune) bool { return (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '.' && r != '-' })
	return kind, rest, ok && kind != "" && isPlain && !strings.HasPrefix(kind, "OID.")
}

// readValue returns a value, respelt, and where the separator after it is. A plus or a
// semicolon that no attribute follows is part of the value, as people mean it.
func readValue(text string) (value string, end int, ok bool) {
	end = len(text) - len(strings.TrimLeft(text, " "))
	encoded := strings.HasPrefix(text[end:], "#")
	quoted := strings.HasPrefix(text[end:], `"`)
	if quoted {
		end++
	}
	var raw []byte
	kept := 0 // without the spaces at its end that nothing protects
	for closed := false; end < len(text) && (quoted || !endsValue(text[end:])); end++ {
		switch c := text[end]; {
		case closed && c != ' ':
			return "", 0, false
		case quoted && c == '"':
			quoted, closed = false, true
		case c == '\\':
			unescaped, length := readEscape(text[end+1:])
			raw, end = append(raw, unescaped), end+length
			kept = len(raw)
		default:
			raw = append(raw, c)
			if c != ' ' || quoted {
				kept = len(raw)
			}
		}
	}
	return escapeValue(string(raw[:kept]), encoded), end, !quoted
}

func endsValue(text string) bool {
	if text[0] != '+' && text[0] != ';' {
		return text[0] == ','
	}
	_, _, attributeFollows := cutAttributeType(text[1:])
	return attributeFollows
}

// readEscape reads what follows a backslash. At the very end it was a space, since trimmed.
func readEscape(text string) (unescaped byte, length int) {
	if text == "" {
		return ' ', 0
	}
	if pair, err := hex.DecodeString(text[:min(len(text), 2)]); err == nil {
		return pair[0], 2
	}
	return text[0], 1
}

// escapeValue leaves the # that begins an encoded value as it is.
func escapeValue(value string, encoded bool) string {
	var out strings.Builder
	for at := 0; at < len(value); {
		r, size := utf8.DecodeRuneInString(value[at:])
		atEdge := at == 0 || at+size == len(value)
		switch {
		case r == utf8.RuneError && size == 1, unicode.IsControl(r), atEdge && unicode.IsSpace(r):
			for _, b := range []byte(value[at : at+size]) {
				out.WriteString(`\` + pinned.Upper(hex.EncodeToString([]byte{b})))
			}
		case strings.ContainsRune(`,+"\<>;`, r), r == '#' && at == 0 && !encoded:
			out.WriteString(`\` + string(r))
		default:
			out.WriteRune(r)
		}
		at += size
	}
	return out.String()
}
