// Package pinned stands in for the parts of Go's library whose answers change
// with the Go release or with GODEBUG. Every CN must reach the same state from
// the same log, so the rules use these, which answer as Go 1.26 does by default.
// Changing an answer changes what stored logs mean.
package pinned

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/rangetable"
)

// Later versions of Unicode add printable characters, and give new partners of
// the other case to old letters.
var unicode15 = rangetable.Assigned("15.0.0")

func known(r rune) bool { return r < utf8.RuneSelf || unicode.Is(unicode15, r) }

// Upper is strings.ToUpper.
func Upper(text string) string { return changeCase(text, unicode.ToUpper) }

// Lower is strings.ToLower.
func Lower(text string) string { return changeCase(text, unicode.ToLower) }

func changeCase(text string, partner func(rune) rune) string {
	return strings.Map(func(r rune) rune {
		if other := partner(r); known(r) && known(other) {
			return other
		}
		return r
	}, text)
}

// Quote is strconv.Quote for the first so many characters of a text.
func Quote(text string, limit int) string {
	var out strings.Builder
	for ; text != "" && limit > 0; limit-- {
		r, size := utf8.DecodeRuneInString(text)
		quote := strconv.Quote
		if !known(r) {
			quote = strconv.QuoteToASCII
		}
		quoted := quote(text[:size])
		out.WriteString(quoted[1 : len(quoted)-1])
		text = text[size:]
	}
	return `"` + out.String() + `"`
}
