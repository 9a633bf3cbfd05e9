package landing

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

func TestMarkdownIsInertAndLoadsNothingFromElsewhere(t *testing.T) {
	const rel = ` rel="nofollow noreferrer"`
	for source, want := range map[string]string{
		"# Use\n[up](#use)":                                                  `<h3 id="readme-use">Use</h3>` + "\n" + `<p><a href="#readme-use"` + rel + `>up</a></p>`,
		"![a](<maps/a b.png>)":                                               `<p><img src="/f/maps/a%20b.png?direct=true" alt="a" loading="lazy"/></p>`,
		"![a](../../../portal/logout)":                                       `<p><img src="/f/portal/logout?direct=true" alt="a" loading="lazy"/></p>`,
		"![a](%2e%2e/%2e%2e/x)":                                              `<p><img src="/f/x?direct=true" alt="a" loading="lazy"/></p>`,
		"![a](//example.org/a.png)":                                          `<p><a href="https://example.org/a.png"` + rel + `>[image a]</a></p>`,
		"[![a](https://example.org/b.svg)](c.csv)":                           `<p><a href="/f/c.csv"` + rel + `>[image a]</a></p>`,
		"[a](javascript:alert(1))":                                           `<p>a</p>`,
		`<p id="tree" class="notice" style="color:red" onclick="x()">a`:      `<p>a</p>`,
		"</section><script>x()</script><style>*{}</style><iframe></iframe>a": `a`,
		"<table><tr><td><b>a":                                                `<table tabindex="0"><tbody><tr><td><b>a</b></td></tr></tbody></table>`,

		// These would cost too much, and are shown as plain text.
		strings.Repeat(">", 30_000) + "a": "",
		strings.Repeat("|a", 8000) + "\n" + strings.Repeat("|-", 8000) + strings.Repeat("\nx", 8000): "",
		"[a]: /" + strings.Repeat("x", 30_000) + "\n\n" + strings.Repeat("[a] ", 8000):               "",
	} {
		if got := strings.TrimSpace(string(renderMarkdown(source, "/f/"))); got != want {
			t.Errorf("%.60q gives %.300s, want %s", source, got, want)
		}
	}
}

func previewOf(name, content string) *Preview {
	file := dataset.File{Path: name, Meta: &dataone.SystemMetadata{Size: int64(len(content))}}
	return NewPreview(file, func() ([]byte, error) { return []byte(content[:min(len(content), HeadBytes)]), nil })
}

func TestTablesAsPeopleSaveThem(t *testing.T) {
	for content, want := range map[string]string{
		"a,b\r\n1,\"x, y\"\r\n":          `[["a" "b"] ["1" "x, y"]]`,
		"\xef\xbb\xbfa;b\n1,5;2,5\n":     `[["a" "b"] ["1,5" "2,5"]]`,
		"\xff\xfea\x00\t\x00\xe5\x00":    `[["a" "å"]]`,
		"a,b\r1,2\r":                     `[["a" "b"] ["1" "2"]]`,
		"\"a;b;c\",d\n5\" nail,2,more\n": `[["a;b;c" "d"] ["5\" nail" "2" "more"]]`,
	} {
		if p := previewOf("a.CSV", content); fmt.Sprintf("%q", p.Rows) != want || p.Note != "" {
			t.Errorf("%q gives %q and the note %q, want %s", content, p.Rows, p.Note, want)
		}
	}
}

func TestPreviewsAreBounded(t *testing.T) {
	table := previewOf("a.csv", strings.Repeat(strings.Repeat("x,", 60)+"\n", 200))
	if len(table.Rows) != maxRows+1 || len(table.Rows[0]) != maxColumns || table.Note == "" {
		t.Errorf("a large table has %d rows of %d cells, and the note %q", len(table.Rows), len(table.Rows[0]), table.Note)
	}
	for content, want := range map[string]string{
		strings.Repeat("水水\n", HeadBytes): "only the start",
		"first\nTroms\xf8\n":              "not in UTF-8",
		"\x00\x01":                        "not text",
	} {
		if p := previewOf("a.txt", content); !strings.Contains(p.Note, want) || !strings.HasPrefix(content, p.Text) || len(p.Text) > HeadBytes {
			t.Errorf("%.20q gives %.20q and the note %q, want %q", content, p.Text, p.Note, want)
		}
	}
	if previewOf("a.png", strings.Repeat("x", MaxImageBytes+1)) != nil {
		t.Error("an image past the limit has a preview")
	}
}

func TestMarkdownTakesLittleMemory(t *testing.T) {
	var unclosed strings.Builder
	for i := range 400 {
		fmt.Fprintf(&unclosed, "<B x=%d>", i)
	}
	for name, source := range map[string]string{
		"a wide table with short rows": strings.Repeat("|a", 98) + "\n" + strings.Repeat("|-", 98) + strings.Repeat("\na", 8000),
		"a long link that stays open":  `<p><a href="` + strings.Repeat("a", 30_000) + `">` + strings.Repeat("<p>x", 2000),
		"many tags that stay open":     "<p>" + unclosed.String() + strings.Repeat("<p>x", 3000),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		renderMarkdown(source, "/f/")
		runtime.ReadMemStats(&after)
		if taken := (after.TotalAlloc - before.TotalAlloc) >> 20; taken > 16 {
			t.Errorf("%s takes %d MiB", name, taken)
		}
	}
}
