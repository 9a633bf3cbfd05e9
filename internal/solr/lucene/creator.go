package lucene

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/text/fold"
)

// The parser {!creator} reads a creator as people and citations write one.

var (
	creatorNames = schema.Named("originText")

	anyORCID = regexp.MustCompile(`(?:^|\D)(\d{4})[- ]?(\d{4})[- ]?(\d{4})[- ]?(\d{3}[\dXx])\b`)
	// afterName is what a citation has after a name, and the document's own name for that creator may lack.
	afterName = regexp.MustCompile(`(?i)(?:[\s,]+(?:et al|jr|sr|ii|iii|iv|ph\.?d)\.?)+[\s,]*$`)
	// besideName is a title before a name, or an affiliation in brackets after it.
	besideName = regexp.MustCompile(`(?i)^\s*(?:(?:dr|prof|professor|mr|mrs|ms)\.?\s+)+|(\S)\s+\(.*\)\s*$`)
	// bareInitials are those that journals print after a family name, as in "Example AB".
	bareInitials = regexp.MustCompile(`^(.*\p{Ll},? \p{Lu})(\p{Lu})\s*$`)
	initials     = regexp.MustCompile(`^[\p{Lu}\p{Ll}](?:\.[\p{Lu}\p{Ll}])*$`)
)

// withinAName lets the words of one name come in any order. Two names lie further apart in the index than this.
const withinAName = schema.ValueGap / 2

// orcidIn returns an ORCID in any spelling as the index has it, or "".
func orcidIn(text string) string {
	groups := anyORCID.FindStringSubmatch(fold.Text(text))
	if groups == nil {
		return ""
	}
	return "https://orcid.org/" + strings.ToUpper(strings.Join(groups[1:], "-"))
}

// creators requires each creator of a list with semicolons. An ORCID stands for its creator, whatever name it comes with.
func (r *reading) creators(list string) Query {
	var all []Query
	for name := range strings.SplitSeq(list, ";") {
		if orcid := orcidIn(name); orcid != "" {
			all = append(all, r.phrase(schema.CreatorORCID, orcid, 0))
		} else if r.err == nil {
			all = append(all, r.anyReadingOf(afterName.ReplaceAllString(name, "")))
		}
	}
	return allOf(all...)
}

// anyReadingOf also tries a name without what stands beside it. The whole text may be an organisation's name.
func (r *reading) anyReadingOf(name string) Query {
	plain := bareInitials.ReplaceAllString(besideName.ReplaceAllString(name, "$1"), "$1.$2")
	if plain == name {
		return r.creator(name)
	}
	return anyOf(r.creator(name), r.creator(plain))
}

// creator wants the whole words in one name. Initials and wildcards may be met by any of a dataset's creators.
func (r *reading) creator(name string) Query {
	var whole []string
	var partial []Query
	for _, word := range wordsIn(strings.ReplaceAll(name, "`", "'")) {
		switch {
		case r.err != nil:
			return nil
		case strings.Contains(word, "*"):
			partial = append(partial, r.typed(creatorNames, word))
		case initials.MatchString(word):
			partial = append(partial, r.withInitials(word))
		default:
			whole = append(whole, word)
		}
	}
	return allOf(append(partial, r.inOneName(strings.Join(whole, " ")))...)
}

// withInitials takes one letter, or several with full stops between. A stored "J.R." is one term.
func (r *reading) withInitials(word string) Query {
	var all []Query
	for _, letter := range word {
		if unicode.IsLetter(letter) {
			all = append(all, anyOf(
				r.wildcard(creatorNames, typedPattern(string(letter)+"*", "*")),
				r.wildcard(creatorNames, typedPattern("*."+string(letter)+"*", "*")),
			))
		}
	}
	return allOf(all...)
}

// inOneName also finds O'Example where the document has O Example or OExample.
func (r *reading) inOneName(words string) Query {
	if !strings.Contains(words, "'") {
		return r.phrase(creatorNames, words, withinAName)
	}
	var spellings []Query
	for _, apostrophe := range []string{"'", " ", ""} {
		spellings = append(spellings, r.phrase(creatorNames, strings.ReplaceAll(words, "'", apostrophe), withinAName))
	}
	return anyOf(spellings...)
}
