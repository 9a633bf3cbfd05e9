package pasted

import (
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/text/doi"
)

func TestADOIIsReadInEveryFormThatItIsPastedIn(t *testing.T) {
	const page = "https://cn.example.org/cn/v2/views/default/"
	for _, text := range []string{
		"10.5072/Lake-1", " doi:10.5072/Lake-1\r\n", "DOI: 10.5072/Lake-1", "DOI 10.5072/Lake-1", "doi :\u00a010.5072/Lake-1",
		"DOI：10.5072/Lake-1。", "info:doi/10.5072/Lake-1", "urn:doi:10.5072/Lake-1", "doi:10.5072%2FLake-1", "doi%3A10.5072%252FLake-1",
		"doi.org/10.5072/Lake-1", "www.doi.org/10.5072/Lake-1", "https://doi.org/10.5072/Lake-1/", "https://doi.org/10.5072/Lake-1?via=x#y",
		"http://dx.doi.org/10.5072%2FLake-1", "https://doi.org/doi:10.5072/Lake-1", "doi: https://doi.org/10.5072/Lake-1",
		"https://doi.org/https://doi.org/10.5072/Lake-1", "(doi:10.5072/Lake-1).", "<https://doi.org/10.5072/Lake-1>", "10.5072/Lake-1),",
		"“10.5072/Lake-1.”", "[the data](https://doi.org/10.5072/Lake-1)", "\ufeff10.5072/\u200bLake-1", "10.5072/Lake‐\n1",
		page + "doi:10.5072%2FLake-1#token=x", page + "doi:10.5072/Lake-1?start=100", page + "https%3A%2F%2Fdoi.org%2F10.5072%2FLake-1.",
	} {
		isIt := func(id string) bool {
			d, _ := doi.Parse(id)
			return d == "10.5072/Lake-1"
		}
		if got := Readings(text); !slices.ContainsFunc(got, isIt) || !IsReference(text) && !strings.ContainsAny(text, "%\n") {
			t.Errorf("%q is read as %q", text, got)
		}
	}
}

func TestAnAddressIsReadAsItsIdentifier(t *testing.T) {
	for _, text := range []string{
		"https://cn.example.org/cn/v2/resolve/a%2Fb+c", "http://127.0.0.1:8403/mn/v1/object/a/b+c", "cn.example.org/cn/v2/meta/a%2Fb%2Bc?x=1",
		"https://example.org/data/cn/v2/views/bibtex/a%2Fb+c/", "https://cn.example.org/d/a%2Fb+c#files", "/d/a%2Fb+c",
		"https://cn.example.org/#/object/a%2Fb%2Bc", "https://search.example.org/view/a%2Fb+c", "<https://cn.example.org/cn/v2/download/a%2Fb+c?name=x>.",
		"https://mn.example.org/mn/v2/packages/application%2Fbagit-1.0/a%2Fb+c", "https://cn.example.org/cn/v2/files/a%2Fb+c/",
	} {
		if got := Readings(text); !slices.Contains(got, "a/b+c") {
			t.Errorf("%q is read as %q", text, got)
		}
	}
}

func TestWhatLeavesOutLeastComesFirst(t *testing.T) {
	for text, want := range map[string]string{
		"urn:uuid:1": "urn:uuid:1", "Lake": "Lake", "survey/": "survey/", "raw/d/x": "raw/d/x", ".": ".", "": "", "two words": "",
		"doi:10.5072/a/d/b": "doi:10.5072/a/d/b", "10.5072/x(1)": "10.5072/x(1)", "(a).": "(a). (a) a", "50%": "50%",
		"https://h.example/cn/v2/files/owls/a.csv": "https://h.example/cn/v2/files/owls/a.csv",
		"https://h.example/d/100%2525":             "https://h.example/d/100%2525 https://h.example/d/100%25 https://h.example/d/100% 100%25 100%",
	} {
		if got := strings.Join(Readings(text), " "); got != want {
			t.Errorf("%q is read as %q, want %q", text, got, want)
		}
	}
	if got := Readings(strings.Repeat("(", 400) + "10.5072/%252525" + strings.Repeat(".)", 100)); len(got) > maxReadings {
		t.Errorf("a text has %d readings", len(got))
	}
}

func TestANewIdentifierIsKeptAsTypedUnlessItIsAWrappedDOI(t *testing.T) {
	for _, text := range []string{"doi:10.5072/New", "10.5072/New", "https://doi.org/10.5072/New", "(draft).", "a b", "https://h.example/d/x", ""} {
		if got := New(text); got != text {
			t.Errorf("%q became %q", text, got)
		}
	}
	for _, text := range []string{"DOI: 10.5072/New", " doi:10.5072/New ", "(10.5072/New).", "https://doi.org/10.5072%2FNew?via=x", "doi.org/10.5072/New"} {
		if got := New(text); got != "doi:10.5072/New" {
			t.Errorf("%q became %q", text, got)
		}
	}
}

func TestTheFirstIdentifierInALine(t *testing.T) {
	for line, want := range map[string]string{"": "", "a\tb": "a", "doi:10.5072/a\tpath": "doi:10.5072/a", "DOI: 10.5072/a x": "DOI: 10.5072/a"} {
		if got := FirstIn(line); got != want {
			t.Errorf("%q begins with %q", line, got)
		}
	}
}
