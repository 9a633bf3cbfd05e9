package pinned

import "testing"

// Every string of up to six of the characters that play a part.
func TestATidySubjectIsOneThatWouldNotChange(t *testing.T) {
	tidy := 0
	var try func(s string)
	try = func(s string) {
		if dn, ok := normalDN(s); ok && isTidy(s) {
			if tidy++; dn != s {
				t.Errorf("%q passes for tidy, but becomes %q", s, dn)
			}
		}
		for _, c := range "Aa=, \t\\\"" {
			if len(s) < 6 {
				try(s + string(c))
			}
		}
	}
	try("")
	if tidy == 0 || !isTidy("CN=Jane Doe A123,O=Example,DC=org") {
		t.Error("the usual subjects take the slow way")
	}
}
