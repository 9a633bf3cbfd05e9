package auth

import (
	"fmt"
	"testing"

	"github.com/golang-jwt/jwt/v5"
)

func TestAnAccountIsMadeOfWhateverAProviderSays(t *testing.T) {
	for want, claims := range map[string]jwt.MapClaims{
		"[Given Two] Family [a@example.org]": {"given_name": " Given\nTwo\x00", "family_name": "Family", "email": "a@example.org"},
		"[Given Two] Family []":              {"name": "Given Two Family", "email": "a@example.org", "email_verified": "false"},
		"[Given] - []":                       {"given_name": "Given", "family_name": nil, "email": "a@example.org", "email_verified": false},
		"[subject] - []":                     {"name": []string{"odd"}},
	} {
		p := personIn(claims, "subject")
		if got := fmt.Sprint(p.GivenNames, " ", p.FamilyName, " ", p.Emails); got != want || p.Validate() != nil {
			t.Errorf("%v gives %s (%v), want %s", claims, got, p.Validate(), want)
		}
	}
}
