package schema

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/blevesearch/segment"

	"github.com/cairn-federation/cairn/internal/text/fold"
)

const (
	// maxTerm is the most bytes of a whole value that are compared.
	maxTerm = 4 << 10
	// maxWord is the length, in characters, at which a word is cut in two.
	maxWord = 255
	// ValueGap, in positions, keeps a phrase from running from one value into the next.
	ValueGap = 100
)

// Term is a word as it is indexed, and its place among the words of its value.
type Term struct {
	Text     string
	Position int
}

// Analyzer splits values into terms. The zero value is ready, for one goroutine.
type Analyzer struct {
	terms []Term
	next  int // position
	parts []part
	stems map[string]string
}

// ForIndex returns a value's terms, which are valid until the next call.
func (a *Analyzer) ForIndex(t Type, text string) []Term { return a.analyze(t, text, true) }

// ForQuery is ForIndex without the terms that stand beside others, as seaice does beside sea and ice.
func (a *Analyzer) ForQuery(t Type, text string) []Term { return a.analyze(t, text, false) }

func (a *Analyzer) analyze(t Type, text string, withJoined bool) []Term {
	a.terms, a.next = a.terms[:0], 0
	switch {
	case t == String || t == Boolean || fold.IsASCII(text):
		a.addTerms(t, text, withJoined)
	case !t.SplitsUnspaced():
		a.addTerms(t, fold.Text(text), withJoined)
	default:
		for stretch := range Stretches(fold.Text(text)) {
			if IsUnspaced(stretch) {
				a.addCharacters(stretch)
			} else {
				a.addTerms(t, stretch, withJoined)
			}
		}
	}
	return a.terms
}

func (a *Analyzer) addTerms(t Type, text string, withJoined bool) {
	switch t {
	case Boolean:
		a.add(boolean(text))
	case Letters:
		a.add(clip(strings.Map(plainLetter, text)))
	case Spaced:
		eachSpaced(text, func(word string) { a.add(lower(word)) })
	case Words:
		eachWord(text, func(word string) { a.add(lower(word)) })
	case English:
		eachSpaced(text, func(word string) { a.addEnglish(word, withJoined) })
	case Code:
		eachSpaced(text, a.addCode)
	default:
		a.add(clip(text))
	}
}

func (a *Analyzer) add(term string) {
	a.terms = append(a.terms, Term{term, a.next})
	a.next++
}

// Fold prepares part of a wildcard, or the end of a range, for comparing with terms.
func (t Type) Fold(text string) string {
	if t == String || t == Boolean {
		return text
	}
	return lower(fold.Text(text))
}

func lower(text string) string { return strings.ToLower(text) }

func clip(text string) string {
	if len(text) <= maxTerm {
		return text
	}
	return strings.ToValidUTF8(text[:maxTerm], "")
}

func boolean(text string) string {
	if text != "" && strings.Contains("1tT", text[:1]) {
		return "true"
	}
	return "false"
}

func plainLetter(r rune) rune {
	if r = unicode.ToLower(r); r < 'a' || r > 'z' {
		return -1
	}
	return r
}

func eachSpaced(text string, use func(string)) {
	for word := range strings.FieldsSeq(text) {
		inPieces(word, use)
	}
}

func inPieces(word string, use func(string)) {
	for len(word) > maxWord {
		end := 0
		for range maxWord {
			_, size := utf8.DecodeRuneInString(word[end:])
			end += size
		}
		if end == len(word) {
			break
		}
		use(word[:end])
		word = word[end:]
	}
	use(word)
}

func isPlain(b byte) bool { return b|0x20 >= 'a' && b|0x20 <= 'z' || b >= '0' && b <= '9' }

// mayJoin reports whether a byte that is not plain can be inside a word.
func mayJoin(b byte) bool { return b >= utf8.RuneSelf || strings.IndexByte(`_.:,;'"`, b) >= 0 }

// eachWord finds words by Unicode's rules. Only stretches that need those go to the segmenter, which is slow.
func eachWord(text string, use func(string)) {
	for end := 0; end < len(text); end++ {
		start, plain := end, true
		for ; end < len(text) && (isPlain(text[end]) || mayJoin(text[end])); end++ {
			endsSentence := (text[end] == '.' || text[end] == ',') && (end+1 == len(text) || text[end+1] == ' ')
			if endsSentence {
				break
			}
			plain = plain && isPlain(text[end])
		}
		if !plain {
			eachSegment(text[start:end], use)
		} else if end > start {
			inPieces(text[start:end], use)
		}
	}
}

func eachSegment(text string, use func(string)) {
	words, at := segment.NewWordSegmenterDirect([]byte(text)), 0
	for words.Segment() {
		size := len(words.Bytes())
		if words.Type() != segment.None {
			inPieces(text[at:at+size], use)
		}
		at += size
	}
}
