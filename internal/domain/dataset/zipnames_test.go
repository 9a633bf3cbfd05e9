package dataset

import (
	"strings"
	"testing"
)

func TestNamesThatWindowsCanHave(t *testing.T) {
	for given, want := range map[string]string{
		"08:09.csv": "08_09.csv", `a<b>"c"|d?*\e`: "a_b__c__d___e", "aux.csv": "_aux.csv", "NUL": "_NUL", "com1 .tar.gz": "_com1 .tar.gz",
		"LPT²/x": "_LPT²/x", "notes./draft ": "notes_/draft_", "...": "_", "../up": "__/up",
		"auxiliary/com10.csv": "auxiliary/com10.csv", "raw data/naïve 100%.txt": "raw data/naïve 100%.txt",
	} {
		names := Namer{Folding: true, Portable: true}
		if got := names.Name(given); got != want || IsPortable(given) != (given == want) || !IsPortable(got) {
			t.Errorf("%q is named %q, want %q", given, got, want)
		}
	}
	names, long := Namer{Folding: true, Portable: true}, strings.Repeat("n", 242)+" and the rest"
	if first, second := names.Name(long), names.Name(long); first == second || !IsPortable(second) {
		t.Errorf("the second of two long names is %q", second)
	}
}

func TestAZipsName(t *testing.T) {
	for want, d := range map[string]Dataset{
		"tawny-owl-counts-v2":                      {Title: "Tawny owl counts", Version: 2},
		"temperature-de-letang-2019-2021-v1":       {Title: "Température de l’étang (2019/2021)", Version: 1},
		"daily-water-levels-of-the-lakes-north-v1": {Title: "Daily water levels of the lakes north eastwards", Version: 1},
		"한강의-수질-자료-v3":                             {Title: "한강의 수질 자료", Version: 3},
		"doi-10-5072-lake-1-v1":                    {Title: "../..", Identifier: "doi:10.5072/Lake-1", Version: 1},
		"_aux":                                     {Title: "Aux"},
		strings.Repeat("x", 40):                    {Title: strings.Repeat("x", 300)},
	} {
		if got := d.ShortName(); got != want {
			t.Errorf("%q is named %q, want %q", d.Title, got, want)
		}
	}
}
