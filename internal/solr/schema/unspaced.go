package schema

import (
	"iter"
	"unicode"
	"unicode/utf8"
)

// Some scripts put no spaces between words, and Korean puts none before its particles. Their text is indexed a
// character at a time, each with its marks, and a word is looked for as a phrase of those. That needs no dictionary,
// and misses nothing.

var unspacedScripts = []*unicode.RangeTable{
	unicode.Han, unicode.Hangul, unicode.Hiragana, unicode.Katakana, unicode.Thai, unicode.Lao, unicode.Khmer, unicode.Myanmar,
}

func isUnspaced(r rune) bool {
	const first, longVowel = 'ก', 'ー' // which the two kinds of kana share
	return r >= first && (r == longVowel || unicode.In(r, unspacedScripts...) && unicode.In(r, unicode.L, unicode.M, unicode.Nl))
}

// IsUnspaced reports whether a term, or a stretch, is of such a script.
func IsUnspaced(text string) bool {
	r, _ := utf8.DecodeRuneInString(text)
	return isUnspaced(r)
}

// SplitsUnspaced reports whether a type has a term for each character of such scripts.
func (t Type) SplitsUnspaced() bool { return t == Words || t == English }

// Stretches cuts a text where such a script begins or ends.
func Stretches(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		start, within := 0, false
		for at, r := range text {
			next := isUnspaced(r) || within && unicode.IsMark(r)
			if next != within && at > start {
				if !yield(text[start:at]) {
					return
				}
				start = at
			}
			within = next
		}
		if start < len(text) {
			yield(text[start:])
		}
	}
}

// addCharacters leaves a gap between two Korean words, so that the end of one and the start of the next make no third.
func (a *Analyzer) addCharacters(stretch string) {
	if n := len(a.terms); n > 0 && a.terms[n-1].Position == a.next-1 && isKorean(a.terms[n-1].Text) && isKorean(stretch) {
		a.next++
	}
	start := 0
	for at, r := range stretch {
		if at > start && (!unicode.IsMark(r) || at-start > maxWord) {
			a.add(stretch[start:at])
			start = at
		}
	}
	a.add(stretch[start:])
}

func isKorean(text string) bool {
	r, _ := utf8.DecodeRuneInString(text)
	return unicode.Is(unicode.Hangul, r)
}
