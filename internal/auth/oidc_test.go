package auth

import (
	"testing"

	"github.com/golang-jwt/jwt/v5"
)

func TestOnlyORCIDSpeaksForAnORCID(t *testing.T) {
	const id = "0000-0002-1694-233X"
	for issuer, want := range map[string]string{"https://orcid.org": "http://orcid.org/" + id, "https://id.example.org": "https://id.example.org#" + id} {
		if got := (OIDC{URL: issuer}).subjectOf(id); got != want {
			t.Errorf("from %s: got %s, want %s", issuer, got, want)
		}
	}
}

func TestOnlyAVerifiedAddressNamesAnyone(t *testing.T) {
	provider := OIDC{URL: "https://id.example.org", Claim: "email"}
	for verified, names := range map[any]bool{true: true, "true": true, false: false, "false": false, nil: false} {
		_, err := provider.subjectIn(jwt.MapClaims{"email": "ana@example.org", "email_verified": verified})
		if (err == nil) != names {
			t.Errorf("with email_verified %#v: %v", verified, err)
		}
	}
}
