package lucene

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/solr/schema"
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

// literals returns the stretches of text between the wildcards.
func (p Pattern) literals() []string {
	joined := strings.ReplaceAll(string(p), string([]byte{anyCharacter}), string([]byte{anyText}))
	return strings.Split(joined, string([]byte{anyText}))
}

// Matcher returns the test of a value. It first looks for the pattern's longest text, which is much quicker.
func (q Folded) Matcher() func(value string) bool {
	longest := slices.MaxFunc(q.Pattern.literals(), func(a, b string) int { return len(a) - len(b) })
	return func(value string) bool {
		folded := schema.Words.Fold(value[len(q.After):])
		return strings.Contains(folded, longest) && q.Pattern.Matches(folded)
	}
}

// patternOf reads a word with wildcards and escapes.
func patternOf(word string, fold func(string) string) Pattern {
	var pattern, literal []byte
	escaped := false
	for _, r := range word {
		switch {
		case escaped, r != '\\' && r != '*' && r != '?':
			literal, escaped = utf8.AppendRune(literal, r), false
		case r == '*':
			pattern, literal = append(append(pattern, fold(string(literal))...), anyText), nil
		case r == '?':
			pattern, literal = append(append(pattern, fold(string(literal))...), anyCharacter), nil
		default:
			escaped = true
		}
	}
	return Pattern(append(pattern, fold(string(literal))...))
}

// wildcard makes the query for a pattern. Where a field has a term for each character, a stretch of
// those is a phrase, and is found within any longer one without a wildcard.
func (r *reading) wildcard(f *schema.Field, p Pattern) Query {
	stretches := slices.Collect(schema.Stretches(string(p)))
	if !f.Type.SplitsUnspaced() || !slices.ContainsFunc(stretches, schema.IsUnspaced) {
		r.countWildcard()
		return Wildcard{f.Indexed(), p}
	}
	var parts []Query
	for _, stretch := range stretches {
		switch literals := Pattern(stretch).literals(); {
		case len(literals) == 1:
			parts = append(parts, r.phrase(f, stretch, 0))
		case strings.Join(literals, "") != "":
			parts = append(parts, r.wildcard(f, Pattern(stretch)))
		}
	}
	return allOf(parts...)
}
