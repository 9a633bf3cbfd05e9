package dataone

import (
	"math/rand/v2"
	"testing"
)

// What is stored under a subject would be lost if its normal form had another.
func TestANormalSubjectIsItsOwnNormalForm(t *testing.T) {
	pieces := []string{"CN=", "o=", "OID.2.5.4.3=", "2.5.4.10=", "a", "é", " ", "\u00a0", ",", ";", "+", "=", `"`, `\`, `\ `, `\2C`, `\20`, `\C3`, `\A9`, `\0A`, "#", "<",
		"orcid.org/", "https://", "0000-0002-1694-233x", "/"}
	random := rand.New(rand.NewPCG(1, 2))
	failures := 0
	for range 50_000 {
		subject := pieces[random.IntN(4)][random.IntN(2):]
		for range random.IntN(9) {
			subject += pieces[random.IntN(len(pieces))]
		}
		if once := NormalSubject(subject); CheckSubject(subject) == nil && NormalSubject(once) != once {
			t.Errorf("%q becomes %q, and then %q", subject, once, NormalSubject(once))
			if failures++; failures == 12 {
				return
			}
		}
	}
}
