// Package fold takes from a text the differences that people do not type: accents, composition, width,
// ligatures and the kind of apostrophe. It keeps the case, and the marks that are letters of their script.
package fold

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/blevesearch/bleve/v2/analysis/char/asciifolding"
	"golang.org/x/text/unicode/norm"
)

// IsASCII reports whether there is nothing to fold in a text.
func IsASCII(text string) bool {
	for ; len(text) >= 8; text = text[8:] {
		if text[0]|text[1]|text[2]|text[3]|text[4]|text[5]|text[6]|text[7] >= utf8.RuneSelf {
			return false
		}
	}
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// Text returns a text folded. It is at most four times as long.
func Text(text string) string {
	if IsASCII(text) {
		return text
	}
	f := folding{out: make([]byte, 0, len(text))}
	for at, r := range text {
		if r < utf8.RuneSelf {
			f.out, f.base = append(f.out, byte(r)), r
			continue
		}
		parts := decomposed(r, text[at:])
		if parts == nil {
			f.add(r)
		}
		for _, part := range string(parts) {
			f.add(part)
		}
	}
	return norm.NFC.String(string(f.out))
}

// decomposed returns the characters that a text's first stands for, or nil. A symbol stays itself,
// or ™ would join the word before it. So does a sign that stands for a whole sentence.
func decomposed(r rune, text string) []byte {
	isWide := r >= 0xff00 && r <= 0xffef
	if !isWide && !unicode.In(r, unicode.L, unicode.M, unicode.N, unicode.Zs) {
		return nil
	}
	if parts := norm.NFKD.PropertiesString(text).Decomposition(); len(parts) <= 4*utf8.RuneLen(r) {
		return parts
	}
	return nil
}

// folding is a text on its way. Base is the last character that is no mark.
type folding struct {
	out  []byte
	base rune
}

// variants are what Lucene's folding to ASCII leaves: more apostrophes, and other scripts' forms of one letter.
var variants = map[rune]rune{
	'´': '\'', 'ʹ': '\'', 'ʻ': '\'', 'ʼ': '\'', 'ʽ': '\'', 'ʾ': '\'', 'ʿ': '\'', 'ꞌ': '\'', '׳': '\'',
	'ς': 'σ', 'ی': 'ي', 'ک': 'ك',
}

const arabicStretch = '\u0640'

func (f *folding) add(r rune) {
	switch {
	case r < utf8.RuneSelf:
	case unicode.IsMark(r):
		if !f.isAccent(r) {
			f.out = utf8.AppendRune(f.out, r)
		}
		return
	case unicode.Is(unicode.Cf, r), r == arabicStretch: // such as soft hyphens and joiners
		return
	case variants[r] != 0:
		r = variants[r]
	case unicode.In(r, unicode.Latin, unicode.Common):
		f.out, f.base = append(f.out, asciifolding.New().Filter(utf8.AppendRune(nil, r))...), r
		return
	}
	f.out, f.base = utf8.AppendRune(f.out, r), r
}

// cyrillicLetters has the bases that each mark makes another letter of. Russians type ё as е.
var cyrillicLetters = map[rune]string{'\u0306': "иИуУ", '\u0308': "іІ", '\u0301': "гГкК"}

// isAccent reports whether people leave a mark out. They do with the vowel points of Hebrew and Arabic, but not
// with the vowels and tones of South and Southeast Asia, or the voicing of kana.
func (f *folding) isAccent(mark rune) bool {
	if strings.ContainsRune(cyrillicLetters[mark], f.base) || mark == '\u3099' || mark == '\u309a' {
		return false
	}
	return unicode.In(mark, unicode.Inherited, unicode.Cyrillic, unicode.Hebrew, unicode.Arabic)
}
