package prose

import (
	"strings"
	"testing"
)

func TestPlainTextAndHTML(t *testing.T) {
	for text, want := range map[string]string{
		"One\r\nline.\r\n\r\nTwo.":                                        "One line.\n\nTwo.",
		"Sites:\n\t\t• north\n\t\t  wood\n\t\t•south":                     "Sites:\n\n- north wood\n- south",
		"1) a\n\n2) b\n\nAfter.":                                          "1. a\n2. b\n\nAfter.",
		"From 5\n- 10 m, in\n2019. Then\n3. more":                         "From 5 - 10 m, in 2019. Then 3. more",
		"1. Aims\n\nSome.\n\n2. Methods":                                  "1. Aims\n\nSome.\n\n2. Methods",
		"a*b*c, __d__ and x <y> z &amp;":                                  "a*b*c, __d__ and x <y> z &amp;",
		"[a](javascript:b)":                                               "[a](javascript:b)",
		"<h2>A</h2><p>10<sup>3</sup> m &amp; <i>Strix</i> <sp></p>":       "## A\n\n10³ m & Strix <sp>",
		"<ol><li>a<ul><li>b</ul><li> <a href=' http://c/ '> d </a>e</ol>": "1. a\n   - b\n2. [d](http://c/) e",
		"<p><a href='javascript:b'>a</a><style>c</style></p>":             "a",
		"&lt;p&gt;a&lt;/p&gt;&lt;p&gt;b&lt;/p&gt;":                        "a\n\nb",
	} {
		if got := FromPlainOrHTML(text).String(); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestAnAddressAmongWordsIsALink(t *testing.T) {
	for text, want := range map[string]string{
		"See http://a.org/b.": "http://a.org/b", "(at ftp://a.org/b_(c)), and": "ftp://a.org/b_(c)", "[a](javascript://b) c": "",
	} {
		var got string
		for _, span := range FromPlain(text)[0].Spans {
			got += span.URL
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestTheStructureIsBoundedAndTheWordsStay(t *testing.T) {
	const many = 4 * maxParts
	for _, unit := range []string{"x\n\n", "- x\n", "<ul><li>x", "<a href='http://a'>x</a>", "http://x "} {
		text := FromPlainOrHTML(strings.Repeat(unit, many) + "</ul>"[:5*strings.Count(unit, "<ul>")])
		if words := strings.Count(text.String(), "x"); words != many || text.Size() > 100*maxParts+many*len(unit) {
			t.Errorf("%q: %d words in %d bytes", unit, words, text.Size())
		}
	}
}
