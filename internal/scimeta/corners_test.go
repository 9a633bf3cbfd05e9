package scimeta

import (
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
)

func TestADataPackageMayNameAnORCIDInItsOwnKey(t *testing.T) {
	const document = `{"title": "Température", "resources": [{"path": "a.csv"}],
		"contributors": [{"title": "Ana Müller", "orcid": "0000-0002-1825-0097", "organisation": "Pond University"}]}`
	d, err := Read(strings.NewReader(document), &dataone.SystemMetadata{Identifier: "pid"}, "")
	if err != nil {
		t.Fatal(err)
	}
	if got, want := d.Creators[0].String(), "Müller, Ana (Pond University) https://orcid.org/0000-0002-1825-0097"; got != want {
		t.Errorf("the creator is %q, not %q", got, want)
	}
	cited := Citation{Creators: d.Creators, Title: d.Title, Year: "2021", Version: "1"}
	if got, want := cited.key(), "muller2021temperature-v1"; got != want {
		t.Errorf("its key in BibTeX is %q, not %q", got, want)
	}
}

func TestAnAwardsAddressMayHaveBrackets(t *testing.T) {
	for _, typed := range []string{"Pond Trust; PT1 https://example.org/a(1)b", "Pond Trust; PT1 (https://example.org/a(1)b)"} {
		award, _ := new(notes).readAward(typed)
		if want := (Award{Funder: "Pond Trust", Number: "PT1", URL: "https://example.org/a(1)b"}); award != want {
			t.Errorf("%s is read as %+v", typed, award)
		}
	}
}
