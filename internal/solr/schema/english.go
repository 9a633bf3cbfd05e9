package schema

import (
	"strings"
	"unicode"
	"unicode/utf8"

	porterstemmer "github.com/blevesearch/go-porterstemmer"
)

func isStopWord(word string) bool {
	if len(word) > len("there") {
		return false
	}
	switch lower(word) {
	case "a", "an", "and", "are", "as", "at", "be", "but", "by", "for", "if", "in", "into", "is", "it", "no", "not", "of", "on", "or",
		"such", "that", "the", "their", "then", "there", "these", "they", "this", "to", "was", "will", "with":
		return true
	}
	return false
}

// class is a kind of character, as a set of bits. Punctuation has none.
type class uint8

const (
	small class = 1 << iota
	capital
	digit
	letter = small | capital
)

func classOf(r rune) class {
	switch {
	case r >= 'a' && r <= 'z', unicode.IsLower(r):
		return small
	case unicode.IsUpper(r):
		return capital
	case unicode.IsDigit(r):
		return digit
	case r <= unicode.MaxLatin1:
		return 0
	case unicode.IsLetter(r), unicode.IsMark(r):
		return letter
	case unicode.IsNumber(r):
		return digit
	}
	return 0
}

// part is a piece of a word between punctuation or changes of case.
type part struct {
	text     string
	isNumber bool
}

// split finds a word's parts, without a possessive's ending.
func (a *Analyzer) split(word string, atDigits bool) []part {
	a.parts = a.parts[:0]
	for word != "" {
		r, end := utf8.DecodeRuneInString(word)
		first := classOf(r)
		last := first
		for first != 0 && end < len(word) {
			r, size := utf8.DecodeRuneInString(word[end:])
			next := classOf(r)
			if parts(last, next, atDigits) {
				break
			}
			last, end = next, end+size
		}
		if first != 0 {
			a.parts = append(a.parts, part{word[:end], first == digit})
		}
		if word = word[end:]; last&letter != 0 {
			word = withoutPossessive(word)
		}
	}
	return a.parts
}

func parts(last, next class, atDigits bool) bool {
	switch {
	case next == 0:
		return true
	case last&next != 0, last&capital != 0 && next&letter != 0:
		return false
	}
	return atDigits || last != digit && next != digit
}

func withoutPossessive(rest string) string {
	if !strings.HasPrefix(rest, "'s") && !strings.HasPrefix(rest, "'S") {
		return rest
	}
	if after, _ := utf8.DecodeRuneInString(rest[2:]); classOf(after) != 0 {
		return rest
	}
	return rest[2:]
}

// eachRun joins the neighbouring parts that are all numbers, or all not.
func eachRun(all []part, use func(run []part, joined string)) {
	for len(all) > 0 {
		n, joined := 1, all[0].text
		for ; n < len(all) && all[n].isNumber == all[0].isNumber; n++ {
			joined += all[n].text
		}
		use(all[:n], joined)
		all = all[n:]
	}
}

// addEnglish keeps letters and digits together, so that CO2 finds CO2.
func (a *Analyzer) addEnglish(word string, withJoined bool) {
	if isStopWord(word) || len(a.split(word, false)) == 0 {
		a.next++ // a phrase must leave the same gap
		return
	}
	eachRun(a.parts, func(run []part, joined string) {
		if withJoined && len(run) > 1 {
			a.terms = append(a.terms, Term{a.stem(joined), a.next})
		}
		for _, p := range run {
			a.add(a.stem(p.text))
		}
	})
}

func (a *Analyzer) addCode(word string) {
	if isStopWord(word) || len(a.split(word, true)) == 0 {
		a.next++
		return
	}
	eachRun(a.parts, func(_ []part, joined string) { a.add(singular(lower(joined))) })
}

// maxStems bounds the stems that an analyzer remembers.
const maxStems = 100_000

func (a *Analyzer) stem(word string) string {
	if last := word[len(word)-1]; last >= '0' && last <= '9' { // as parts of identifiers often do
		return lower(word)
	}
	stem, known := a.stems[word]
	if known {
		return stem
	}
	if a.stems == nil || len(a.stems) == maxStems {
		a.stems = map[string]string{}
	}
	stem = string(porterstemmer.StemWithoutLowerCasing([]rune(lower(word))))
	if !strings.ContainsAny(word, "0123456789") { // which seldom comes again
		a.stems[strings.Clone(word)] = stem
	}
	return stem
}

// singular takes off a plural's ending, and nothing else.
func singular(word string) string {
	ends := func(ending string) bool { return strings.HasSuffix(word, ending) }
	switch {
	case len(word) < 3, !ends("s"), ends("us"), ends("ss"):
		return word
	case len(word) > 3 && ends("ies") && !ends("aies") && !ends("eies"):
		return word[:len(word)-3] + "y"
	case ends("ies"), ends("aes"), ends("oes"), ends("ees"):
		return word
	}
	return word[:len(word)-1]
}
