package pasted

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

const stops = ".,;:!?…。、，；"

// closers has the brackets and quotation marks that end what another begins.
var closers = map[rune]string{
	'(': ")", '[': "]", '{': "}", '<': ">", '（': "）", '「': "」", '⟨': "⟩",
	'"': `"`, '\'': "'", '`': "`", '“': "”", '‘': "’", '„': "“", '«': "»", '»': "«",
}

var markdownLink = regexp.MustCompile(`^\[[^\]]*\]\((\S+)\)$`)

// peel returns a text without the spaces around it, and then with one more layer of punctuation off each time.
// Any of these may be the identifier, since identifiers can end in a full stop or a bracket.
func peel(text string) []string {
	layers := []string{strings.TrimSpace(text)}
	for len(layers) < maxLayers {
		last := layers[len(layers)-1]
		next := strings.TrimSpace(peelOnce(last))
		if next == last || next == "" {
			break
		}
		layers = append(layers, next)
	}
	return layers
}

func peelOnce(text string) string {
	first, firstSize := utf8.DecodeRuneInString(text)
	last, lastSize := utf8.DecodeLastRuneInString(text)
	closer, opens := closers[first]
	if link := markdownLink.FindStringSubmatch(text); link != nil {
		return link[1]
	}
	switch {
	case strings.ContainsRune(stops, last), last == '/' && strings.Contains(text, "://"):
		return text[:len(text)-lastSize]
	case opens && strings.HasSuffix(text[firstSize:], closer):
		return text[firstSize : len(text)-lastSize]
	case opens && !strings.Contains(text[firstSize:], closer):
		return text[firstSize:]
	case closesNothing(text, last):
		return text[:len(text)-lastSize]
	}
	return text
}

// closesNothing reports whether a text's last character ends a bracket or a quotation that began before the text.
func closesNothing(text string, last rune) bool {
	for opener, closer := range closers {
		if closer != string(last) {
			continue
		}
		if opener == last {
			return strings.Count(text, closer)%2 == 1
		}
		return strings.Count(text, closer) > strings.Count(text, string(opener))
	}
	return false
}
