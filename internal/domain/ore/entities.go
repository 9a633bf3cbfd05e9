package ore

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
)

const maxEntities = 100

var (
	declaration = regexp.MustCompile(`^<!ENTITY\s+([^\s%&;<>"']+)\s+("[^"<]*"|'[^'<]*')`)
	predefined  = []string{"amp", "lt", "gt", "quot", "apos"}
	// A value must neither end the attribute that it stands in, nor add a line.
	inert = strings.NewReplacer(`"`, "&#34;", "'", "&#39;", "\n", "&#10;")
)

// entities are those that a document declares as short, plain text, such as &ore;.
// Any other stays undeclared, so that the decoder refuses its use.
type entities map[string][]byte

// at returns the value and the length of the reference that text begins with, if any.
func (e entities) at(text []byte) (value []byte, length int) {
	if text[0] != '&' {
		return nil, 0
	}
	name, _, ended := bytes.Cut(text[1:], []byte(";"))
	value, declared := e[string(name)]
	if !ended || !declared {
		return nil, 0
	}
	return value, len(name) + len("&;")
}

func (e entities) declare(text []byte) {
	match := declaration.FindSubmatch(text)
	if match == nil || len(e) == maxEntities {
		return
	}
	name, quoted := string(match[1]), match[2]
	if _, repeated := e[name]; repeated || slices.Contains(predefined, name) {
		return
	}
	var value []byte
	for rest := []byte(inert.Replace(string(quoted[1 : len(quoted)-1]))); len(rest) > 0; {
		part, length := e.at(rest)
		if length == 0 {
			part, length = rest[:1], 1
		}
		value, rest = append(value, part...), rest[length:]
		if len(value) > lookAhead {
			return
		}
	}
	e[name] = value
}
