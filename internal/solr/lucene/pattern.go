package lucene

import (
	"strings"
	"unicode/utf8"
)

// Pattern is text with wildcards, which are bytes that UTF-8 never has.
type Pattern string

const (
	anyText      = 0xfe
	anyCharacter = 0xff
)

// Prefix returns what every match begins with.
func (p Pattern) Prefix() string {
	for i := range len(p) {
		if p[i] >= anyText {
			return string(p[:i])
		}
	}
	return string(p)
}

// Matches reports whether a whole term fits.
func (p Pattern) Matches(term string) bool {
	var retry Pattern // what follows the last anyText
	retryFrom := ""
	for term != "" {
		switch {
		case p != "" && p[0] == anyText:
			if p = p[1:]; p == "" {
				return true
			}
			retry, retryFrom = p, term
		case p != "" && p[0] == anyCharacter:
			p, term = p[1:], afterCharacter(term)
		case p != "" && p[0] == term[0]:
			p, term = p[1:], term[1:]
		case retry == "":
			return false
		default:
			retryFrom = afterCharacter(retryFrom)
			p, term = retry, retryFrom
		}
	}
	return strings.Count(string(p), string([]byte{anyText})) == len(p)
}

func afterCharacter(text string) string {
	_, size := utf8.DecodeRuneInString(text)
	return text[size:]
}

// patternOf reads a word with wildcards and escapes.
func patternOf(word string, fold func(string) string) Pattern {
	var pattern []byte
	escaped := false
	for _, r := range word {
		switch {
		case escaped, r != '\\' && r != '*' && r != '?':
			pattern, escaped = append(pattern, fold(string(r))...), false
		case r == '*':
			pattern = append(pattern, anyText)
		case r == '?':
			pattern = append(pattern, anyCharacter)
		default:
			escaped = true
		}
	}
	return Pattern(pattern)
}
