package record

import (
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/text/prose"
)

func TestASummaryHasTheLengthThatSearchEnginesTake(t *testing.T) {
	for _, length := range []int{0, 1, 49, 50, 5000, 5001, 20_000} {
		abstract := strings.Repeat("é", length)
		r := Record{Description: scimeta.Description{Title: "A", Publisher: "B", Abstract: prose.FromPlain(abstract)}}
		got := r.Summary()
		if n := utf8.RuneCountInString(got); n < 50 || n > 5000 || length >= 50 && length <= 5000 && got != abstract {
			t.Errorf("an abstract of %d characters gives %d", length, n)
		}
	}
}

func TestTheLinkHeaderIsShortAndPlainWhateverTheRecord(t *testing.T) {
	for _, page := range []string{"https://example.org/d/a", "https://example.org/d/" + strings.Repeat("%C3%A9", 800)} {
		r := Record{Page: page}
		r.Licenses = []scimeta.License{{URL: "https://example.org/é>; rel=\"x\"\r\n"}}
		for range 500 {
			r.Creators = append(r.Creators, scimeta.Party{ORCID: "https://orcid.org/0000-0002-1825-0097"})
			r.Files = append(r.Files, File{URL: "https://example.org/file", MediaType: "text/csv"})
		}
		header := LinkHeader(r.Signposts(true))
		if len(header) > MaxLinkHeader || strings.Count(header, `rel="linkset"`) != 2 || strings.Contains(header, `rel="item"`) ||
			!strings.Contains(header, `/%C3%A9%3E;%20rel=%22x%22%0D%0A>; rel="license"`) {
			t.Errorf("got %s", header)
		}
	}
}
