package doi

import (
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for id, want := range map[string]DOI{
		"doi:10.5072/Lake-1": "10.5072/Lake-1", "DOI:10.5072/Lake-1": "10.5072/Lake-1", "10.5072/a/b": "10.5072/a/b",
		"10.1000.10/x": "10.1000.10/x", "doi:10.5072/100%25": "10.5072/100%25",
		"https://doi.org/10.5072%2fLake-1": "10.5072/Lake-1", "HTTP://DX.DOI.ORG/10.5072/50%": "10.5072/50%",
		"https://doi.org/10.5072/x#table-2": "10.5072/x#table-2",
		"":                                  "", "doi:": "", "doi:10.5072": "", "doi:10.5072/": "", "10.5/x": "", "10.5072a/x": "", "11.5072/x": "",
		"urn:uuid:10.5072/x": "", "https://example.org/10.5072/x": "", "https://doi.org.example.org/10.5072/x": "",
	} {
		if got, isDOI := Parse(id); got != want || isDOI != (want != "") {
			t.Errorf("%q is %q, %v; want %q", id, got, isDOI, want)
		}
		if want != "" && !strings.Contains(Initials, id[:1]) {
			t.Errorf("Initials lacks the first byte of %q", id)
		}
	}
}

func TestOnlyASCIILettersHaveNoCase(t *testing.T) {
	if !Same("doi:10.5072/Lake-É", "https://doi.org/10.5072/lAKE-%C3%89") || Same("doi:10.5072/É", "doi:10.5072/é") || Same("a", "a") {
		t.Error("the wrong DOIs are the same")
	}
}

func TestAURLLeadsBackToItsDOI(t *testing.T) {
	for d, want := range map[DOI]string{
		"10.5072/Lake-1/v2":       "https://doi.org/10.5072/Lake-1/v2",
		"10.5072/(SICI)<1>;2-#?%": "https://doi.org/10.5072/(SICI)%3C1%3E;2-%23%3F%25",
		"10.5072/a/../é":          "https://doi.org/10.5072/a%2F../%C3%A9",
	} {
		if back, _ := Parse(d.URL()); d.URL() != want || back != d {
			t.Errorf("%s has the URL %s, which is read as %s", d, d.URL(), back)
		}
	}
}
