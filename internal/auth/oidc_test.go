package auth

import "testing"

func TestOnlyORCIDSpeaksForAnORCID(t *testing.T) {
	const id = "0000-0002-1694-233X"
	for issuer, want := range map[string]string{"https://orcid.org": "http://orcid.org/" + id, "https://id.example.org": "https://id.example.org#" + id} {
		if got := (OIDC{URL: issuer}).subjectOf(id); got != want {
			t.Errorf("from %s: got %s, want %s", issuer, got, want)
		}
	}
}
