package xmltext

import (
	"encoding/xml"
	"strings"
)

// token is a start tag, an end tag or text.
type token struct {
	kind  byte
	start xml.StartElement
	text  string
}

const (
	startToken = iota + 1
	endToken
	textToken
	directiveToken
)

const declaration = `<?xml version="1.0" encoding="UTF-8"?>`

// plainTokens reads the XML that programs write, several times faster than
// encoding/xml does: printable ASCII, with no entity, comment or instruction. For
// anything else, malformed or not, it returns nil and leaves the verdict to
// encoding/xml. Names keep no namespace, but a prefixed attribute has some Space.
func plainTokens(s string) []token {
	s = strings.TrimPrefix(s, declaration)
	for i := range len(s) {
		if c := s[i]; c > '~' || c < ' ' && c != '\n' && c != '\t' || c == '&' || c == ']' {
			return nil
		}
	}
	tokens := make([]token, 0, min(3*strings.Count(s, "<")/2+2, 1024))
	open := make([]string, 0, 8)
	for s != "" {
		if s[0] != '<' {
			end := strings.IndexByte(s, '<')
			if end < 0 {
				end = len(s)
			}
			tokens, s = append(tokens, token{kind: textToken, text: s[:end]}), s[end:]
			continue
		}
		if rest, closing := strings.CutPrefix(s, "</"); closing {
			name, after, found := strings.Cut(rest, ">")
			if !found || len(open) == 0 || name != open[len(open)-1] {
				return nil
			}
			tokens, open, s = append(tokens, token{kind: endToken}), open[:len(open)-1], after
			continue
		}
		start, whole, rest := plainTag(s[1:])
		tokens = append(tokens, token{kind: startToken, start: start})
		switch {
		case whole != "" && strings.HasPrefix(rest, ">"):
			open, s = append(open, whole), rest[1:]
		case whole != "" && strings.HasPrefix(rest, "/>"):
			tokens, s = append(tokens, token{kind: endToken}), rest[2:]
		default:
			return nil
		}
	}
	if len(open) > 0 {
		return nil
	}
	return tokens
}

// plainTag reads a name and attributes. The whole name is empty if they are not plain.
func plainTag(s string) (start xml.StartElement, whole, rest string) {
	start.Name, whole, s = plainName(s)
	start.Name.Space = ""
	for {
		rest = strings.TrimLeft(s, " \n\t")
		if rest == s || rest == "" || rest[0] == '>' || rest[0] == '/' {
			return start, whole, rest
		}
		name, named, after := plainName(rest)
		after, quoted := strings.CutPrefix(after, `="`)
		value, after, ended := strings.Cut(after, `"`)
		// An empty namespace would take a prefixed attribute's Space away.
		if named == "" || !quoted || !ended || strings.Contains(value, "<") || value == "" && name.Space == "xmlns" {
			return start, "", ""
		}
		start.Attr, s = append(start.Attr, xml.Attr{Name: name, Value: value}), after
	}
}

func plainName(s string) (name xml.Name, whole, rest string) {
	end, begin := 0, 0
	for ; end < len(s); end++ {
		c := s[end]
		if c == ':' && begin == 0 && end > 0 {
			name.Space, begin = s[:end], end+1
		} else if letter := c|0x20 >= 'a' && c|0x20 <= 'z'; !letter && (end == begin || (c < '0' || c > '9') && c != '_' && c != '.' && c != '-') {
			break
		}
	}
	name.Local = s[begin:end]
	if name.Local == "" {
		return name, "", ""
	}
	return name, s[:end], s[end:]
}
