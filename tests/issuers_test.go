package tests

import (
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/cairn-federation/cairn/dataone"
)

// signingKey is an outside issuer's.
type signingKey struct {
	t *testing.T
	ed25519.PrivateKey
}

func newSigningKey(t *testing.T) signingKey {
	_, key, err := ed25519.GenerateKey(nil)
	must(t, err)
	return signingKey{t, key}
}

func (k signingKey) save(path string) {
	der, err := x509.MarshalPKIXPublicKey(k.Public())
	must(k.t, errors.Join(err, writeFile(path, string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})))))
}

func (k signingKey) sign(claims jwt.MapClaims) string {
	claims["exp"] = time.Now().Add(time.Hour).Unix()
	token, err := jwt.NewWithClaims(jwt.SigningMethodEdDSA, claims).SignedString(k.PrivateKey)
	must(k.t, err)
	return token
}

func (f *fed) subjectOf(token string, cn *peer) string {
	r := f.call(token, cn, "GET diag/subject")
	if r.outcome() != "ok" {
		return fmt.Sprint(r.status)
	}
	return parse[dataone.SubjectInfo](f.t, r).Persons[0].Subject
}

func TestATrustedKeyChecksItsTokensAndIsReadAgain(t *testing.T) {
	key, file := newSigningKey(t), filepath.Join(t.TempDir(), "portal.pem")
	key.save(file)
	f := start(t, options{CNs: 1, Processes: true, Prepare: func(n *peer) {
		n.Flags = []string{"--trust-key", file + "?issuer=portal&audience=cairn&subject=UID={},DC=portal"}
	}})
	cn := f.CNs[0]
	good := key.sign(jwt.MapClaims{"iss": "portal", "aud": "cairn", "sub": "ana", "role": []string{"admin"}, "ttl": "long"})
	for token, want := range map[string]string{
		good: "UID=ana,DC=portal",
		key.sign(jwt.MapClaims{"iss": "portal", "aud": "cairn", "sub": "x,DC=y"}): `UID=x\,DC=y,DC=portal`,
		key.sign(jwt.MapClaims{"iss": "other", "aud": "cairn", "sub": "ana"}):     "401",
		key.sign(jwt.MapClaims{"iss": "portal", "aud": "other", "sub": "ana"}):    "401",
		key.sign(jwt.MapClaims{"iss": "portal", "aud": "cairn"}):                  "401",
	} {
		equal(t, "the subject", f.subjectOf(token, cn), want)
	}
	next := newSigningKey(t)
	next.save(file)
	renewed := next.sign(jwt.MapClaims{"iss": "portal", "aud": "cairn", "sub": "ana"})
	eventually(t, "the keys to change", func() error {
		return expect(f.subjectOf(renewed, cn)+" "+f.subjectOf(good, cn), "UID=ana,DC=portal 401")
	})
	has(t, "the cause", f.call(next.sign(jwt.MapClaims{"iss": "portal", "aud": "other", "sub": "ana"}), cn, "GET formats").body, "invalid audience")
	must(t, writeFile(file, ""))
	eventually(t, "the key to be withdrawn", func() error { return expect(f.subjectOf(renewed, cn), "401") })
}

func TestAProvidersNamesAreItsOwn(t *testing.T) {
	ca, key := newAuthority(t), newSigningKey(t)
	var hasKeys atomic.Bool
	provider := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/keys" && !hasKeys.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		w.Header().Set("Content-Type", "application/json")
		_, _ = fmt.Fprintf(w, `{"issuer": "https://%s", "jwks_uri": "https://%[1]s/keys", "id_token_signing_alg_values_supported": ["EdDSA"],
			"keys": [{"kty": "OKP", "crv": "Ed25519", "x": %q}]}`, r.Host, base64.RawURLEncoding.EncodeToString(key.Public().(ed25519.PublicKey)))
	}))
	provider.TLS = &tls.Config{Certificates: []tls.Certificate{ca.issue("provider", "provider", "127.0.0.1")}}
	provider.StartTLS()
	t.Cleanup(provider.Close)
	f := start(t, options{CNs: 3, Processes: true, Prepare: func(n *peer) {
		n.Flags = []string{"--oidc-issuer", provider.URL, "--oidc-audience", "cairn", "--tls-ca", ca.file("ca")}
	}})
	restart := func(n *peer, flags ...string) {
		must(t, n.Stop())
		n.Flags = append(n.Flags[:6:6], flags...)
		f.Ready(n.Start())
	}
	named := func(sub string) string {
		return key.sign(jwt.MapClaims{"iss": provider.URL, "aud": "cairn", "sub": sub})
	}
	equal(t, "without its keys", f.subjectOf(named("1234"), f.CNs[0]), "503")
	hasKeys.Store(true)
	eventually(t, "the keys to be fetched", func() error { return expect(f.subjectOf(named("1234"), f.CNs[0]), provider.URL+"#1234") })
	for _, borrowed := range []string{"cn=operator", "0000-0002-1694-233X", "https://orcid.org/0000-0002-1694-233X"} {
		equal(t, "a borrowed name", f.subjectOf(named(borrowed), f.CNs[0]), provider.URL+"#"+borrowed)
	}

	comesToName := func(n *peer, token, want string) {
		t.Helper()
		eventually(t, n.Name+" to name "+want, func() error { return expect(f.subjectOf(token, n), want) })
	}
	restart(f.CNs[1], "--oidc-subject", "https://orcid.org/{}")
	f.comesToSay("sign-in flags differ: cn2 names people by the sub of "+provider.URL+", as https://orcid.org/NAME", "status")
	comesToName(f.CNs[1], named("0000-0002-1694-233x"), "503")
	restart(f.CNs[2], "--oidc-subject", "https://orcid.org/{}")
	comesToName(f.CNs[1], named("0000-0002-1694-233x"), "http://orcid.org/0000-0002-1694-233X")
}
