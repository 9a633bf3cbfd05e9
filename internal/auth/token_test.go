package auth

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/cairn-federation/cairn/dataone"
)

const oldSecret, newSecret = "the old secret of a cluster", "the new secret of a cluster"

// signedAt is not a whole second, because a token's exp is.
var signedAt = time.Date(2025, 3, 1, 12, 0, 0, 250e6, time.UTC)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// failsWith reports whether an error names a cause. An empty cause asks for no error.
func failsWith(err error, cause string) bool {
	if err == nil {
		return cause == ""
	}
	return cause != "" && strings.Contains(err.Error(), cause)
}

func signerOf(t *testing.T, secrets ...string) *Signer {
	var all [][]byte
	for _, secret := range secrets {
		all = append(all, []byte(secret))
	}
	s, err := NewSigner(all)
	must(t, err)
	s.Now = func() time.Time { return signedAt }
	return s
}

func verifierOf(s *Signer) *Verifier {
	v := NewVerifier(s.Keys())
	v.Now = s.Now
	return v
}

func TestATokenCarriesItsRoleAndAudience(t *testing.T) {
	s := signerOf(t, oldSecret)
	for _, want := range []Identity{
		{Subject: "alice"},
		{Subject: "alice", Session: "one", Name: "Alice Example"},
		{Subject: "root", Role: Admin},
		{Subject: "urn:node:mn1", Role: Node},
		{Subject: "link", Role: Reviewer, Makers: "alice\nbob"},
		{Subject: "urn:node:cn1", Role: Coordinator, Audience: "urn:node:mn1"},
		{Subject: "urn:node:mn2", Role: Transfer, Audience: "urn:node:mn1", Object: "pid"},
		{Subject: "alice", Role: Ticketed, Audience: "urn:node:mn1", Errand: Errand{Use{ToUpload, "old"}, Admin, 1000, "sealed"}},
	} {
		got, err := verifierOf(s).Verify(t.Context(), s.Sign(want, time.Hour))
		if got.Expires.Equal(signedAt.Add(time.Hour)) {
			want.IssuedAt, want.Expires = dataone.TimeOf(signedAt), got.Expires
		}
		if got != want || err != nil {
			t.Errorf("got %+v and %v, want %+v for an hour", got, err, want)
		}
	}
}

func TestATokenExpiresToTheMillisecond(t *testing.T) {
	s := signerOf(t, oldSecret)
	token, remembering := s.Sign(Identity{Subject: "alice"}, time.Minute), verifierOf(s)
	for _, c := range []struct {
		age   time.Duration
		cause string
	}{{0, ""}, {time.Minute - time.Millisecond, ""}, {time.Minute, "expired"}, {time.Hour, "expired"}} {
		for name, v := range map[string]*Verifier{"a new verifier": verifierOf(s), "one that has seen it": remembering} {
			v.Now = func() time.Time { return signedAt.Add(c.age) }
			if _, err := v.Verify(t.Context(), token); !failsWith(err, c.cause) {
				t.Errorf("%s after %s: got %v, want %q", name, c.age, err, c.cause)
			}
		}
	}
}

func TestTokensThatAreRefused(t *testing.T) {
	s, alice := signerOf(t, oldSecret), Identity{Subject: "alice"}
	edited := func(edit func(*claims)) string {
		c := newClaims(alice, signedAt, time.Hour)
		edit(&c)
		return s.sign(c)
	}
	parts := strings.Split(s.Sign(alice, time.Hour), ".")
	parts[1] = strings.Split(edited(func(c *claims) { c.Role = Admin }), ".")[1]
	unsigned, err := jwt.NewWithClaims(jwt.SigningMethodNone, newClaims(alice, signedAt, time.Hour)).
		SignedString(jwt.UnsafeAllowNoneSignatureType)
	must(t, err)
	for _, c := range []struct{ name, token, cause string }{
		{"nonsense", "nonsense", "well-formed"},
		{"too long", edited(func(c *claims) { c.Makers = strings.Repeat("x", MaxTokenLength) }), "well-formed"},
		{"another cluster's", signerOf(t, newSecret).Sign(alice, time.Hour), "not signed"},
		{"another issuer's", edited(func(c *claims) { c.Issuer = "other" }), "not signed"},
		{"with changed claims", strings.Join(parts, "."), "not signed"},
		{"unsigned", unsigned, "not signed"},
		{"endless", edited(func(c *claims) { c.Issuer, c.ExpiresAt = "other", nil }), "no expiry"},
	} {
		if _, err := verifierOf(s).Verify(t.Context(), c.token); !errors.Is(err, dataone.InvalidToken) || !failsWith(err, c.cause) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.cause)
		}
	}
}

func TestNodesOneStepApartInARotationAcceptEachOther(t *testing.T) {
	names := []string{"before", "added", "promoted", "pruned"}
	stages := []*Signer{signerOf(t, oldSecret), signerOf(t, oldSecret, newSecret), signerOf(t, newSecret, oldSecret), signerOf(t, newSecret)}
	// Each row is a maker, and each column a checker.
	for i, accepted := range [][]bool{
		{true, true, true, false},
		{true, true, true, false},
		{false, true, true, true},
		{false, true, true, true},
	} {
		for j, want := range accepted {
			maker, checker := stages[i], stages[j]
			_, err := verifierOf(checker).Verify(t.Context(), maker.Sign(Identity{Subject: "alice"}, time.Hour))
			_, opens := checker.Unseal("purpose", maker.Seal("purpose", nil))
			attested := checker.Attested("statement", maker.Attest("statement"))
			if (err == nil) != want || opens != want || attested != want {
				t.Errorf("from %s to %s: token %v, seal %t, receipt %t; want %t", names[i], names[j], err, opens, attested, want)
			}
		}
	}
}

func TestASealOpensOnlyUnchangedAndForItsPurpose(t *testing.T) {
	s := signerOf(t, oldSecret)
	sealed := s.Seal("sign-in", []byte("content"))
	for _, c := range []struct{ name, purpose, sealed, want string }{
		{"as it was made", "sign-in", sealed, "content"},
		{"another purpose", "upload", sealed, ""},
		{"cut short", "sign-in", sealed[:len(sealed)-4], ""},
		{"another nonce", "sign-in", s.Seal("sign-in", nil)[:16] + sealed[16:], ""},
		{"not base64", "sign-in", "%", ""},
		{"empty", "sign-in", "", ""},
	} {
		if got, genuine := s.Unseal(c.purpose, c.sealed); string(got) != c.want || genuine != (c.want != "") {
			t.Errorf("%s: got %q and %t", c.name, got, genuine)
		}
	}
}
