package schema

import (
	"fmt"
	"slices"
	"testing"
	"unicode/utf8"
)

func TestAnalysis(t *testing.T) {
	for _, c := range []struct {
		kind       Type
		text, want string
	}{
		{English, "The sea-ice is Running", "[{seaic 1} {sea 1} {ic 2} {run 4}]"},
		{English, "Salmon's airTemp CO2", "[{salmon 0} {airtemp 1} {air 1} {temp 2} {co2 3}]"},
		{Words, "Runs, of O'ahu 3.5 a-b café.", "[{runs 0} {of 1} {o'ahu 2} {3.5 3} {a 4} {b 5} {cafe 6}]"},
		{Letters, "de la Peña", "[{delapena 0}]"},
		{English, "Müller’s l’étang", "[{muller 0} {letang 1} {l 1} {etang 2}]"},
		{Words, "한강의 수질 CO₂濃度 ข้อมูล", "[{한 0} {강 1} {의 2} {수 4} {질 5} {co2 6} {濃 7} {度 8} {ข้ 9} {อ 10} {มู 11} {ล 12}]"},
		{String, "Müller", "[{Müller 0}]"},
		{Code, "Wi-Fis 10.5", "[{wifi 0} {105 1}]"},
	} {
		if got := fmt.Sprint(new(Analyzer).ForIndex(c.kind, c.text)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.text, got, c.want)
		}
	}
}

// The short cut for plain words must agree with the segmenter, and no text may stop an analyzer.
func FuzzWords(f *testing.F) {
	f.Add("It's 3.5, or 1,000; a_b a:b x-y (z). eeg ies")
	f.Add("naïve 東京 e\u0301 \"q\"")
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			return
		}
		var quick, slow []string
		eachWord(text, func(word string) { quick = append(quick, word) })
		eachSegment(text, func(word string) { slow = append(slow, word) })
		if isASCII := len(text) == utf8.RuneCountInString(text); isASCII && !slices.Equal(quick, slow) {
			t.Errorf("%q: got %q, want %q", text, quick, slow)
		}
		for kind := range Int {
			for _, term := range new(Analyzer).ForIndex(kind, text) {
				if !utf8.ValidString(term.Text) {
					t.Errorf("%q as %s has the term %q", text, kind, term.Text)
				}
			}
		}
	})
}
