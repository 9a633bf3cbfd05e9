package dataset

import "testing"

func TestAPagesPathIsReadableWhereCleaningCannotChangeIt(t *testing.T) {
	for id, want := range map[string]string{
		"doi:10.12345/abcd-efgh": "doi:10.12345/abcd-efgh",
		"a b/c?d#e%2F":           "a%20b/c%3Fd%23e%252F",
		"https://example.org/a":  "https:%2F%2Fexample.org%2Fa",
		"a/../b":                 "a%2F..%2Fb",
		"a/./b":                  "a%2F.%2Fb",
		"/a":                     "%2Fa",
		"a/":                     "a%2F",
	} {
		if got := PagePath(id); got != "/d/"+want {
			t.Errorf("%q: got %s, want /d/%s", id, got, want)
		}
	}
}
