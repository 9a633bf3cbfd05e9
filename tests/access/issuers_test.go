package access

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

	. "github.com/cairn-federation/cairn/tests/harness"
)

// signingKey is an outside issuer's.
type signingKey struct {
	t *testing.T
	ed25519.PrivateKey
}

func newSigningKey(t *testing.T) signingKey {
	_, key, err := ed25519.GenerateKey(nil)
	Must(t, err)
	return signingKey{t, key}
}

func (k signingKey) save(path string) {
	der, err := x509.MarshalPKIXPublicKey(k.Public())
	Must(k.t, errors.Join(err, WriteFile(path, string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})))))
}

func (k signingKey) sign(claims jwt.MapClaims) string {
	claims["exp"] = time.Now().Add(time.Hour).Unix()
	token, err := jwt.NewWithClaims(jwt.SigningMethodEdDSA, claims).SignedString(k.PrivateKey)
	Must(k.t, err)
	return token
}

func TestATrustedKeyChecksItsTokensAndIsReadAgain(t *testing.T) {
	key, file := newSigningKey(t), filepath.Join(t.TempDir(), "portal.pem")
	key.save(file)
	f := Start(t, Options{CNs: 1, Processes: true, Prepare: func(n *Node) {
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
		Equal(t, "the subject", f.SubjectOf(token, cn), want)
	}
	next := newSigningKey(t)
	next.save(file)
	renewed := next.sign(jwt.MapClaims{"iss": "portal", "aud": "cairn", "sub": "ana"})
	Eventually(t, "the keys to change", func() error {
		return Expect(f.SubjectOf(renewed, cn)+" "+f.SubjectOf(good, cn), "UID=ana,DC=portal 401")
	})
	Has(t, "the cause", f.Call(next.sign(jwt.MapClaims{"iss": "portal", "aud": "other", "sub": "ana"}), cn, "GET formats").Body, "invalid audience")
	Must(t, WriteFile(file, ""))
	Eventually(t, "the key to be withdrawn", func() error { return Expect(f.SubjectOf(renewed, cn), "401") })
}

func TestAProvidersNamesAreItsOwn(t *testing.T) {
	ca, key := NewAuthority(t), newSigningKey(t)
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
	provider.TLS = &tls.Config{Certificates: []tls.Certificate{ca.Issue("provider", "provider", "127.0.0.1")}}
	provider.StartTLS()
	t.Cleanup(provider.Close)
	f := Start(t, Options{CNs: 3, Processes: true, Prepare: func(n *Node) {
		n.Flags = []string{"--oidc-issuer", provider.URL, "--oidc-audience", "cairn", "--tls-ca", ca.File("ca")}
	}})
	restart := func(n *Node, flags ...string) {
		Must(t, n.Stop())
		n.Flags = append(n.Flags[:6:6], flags...)
		f.Ready(n.Start())
	}
	named := func(sub string) string {
		return key.sign(jwt.MapClaims{"iss": provider.URL, "aud": "cairn", "sub": sub})
	}
	Equal(t, "without its keys", f.SubjectOf(named("1234"), f.CNs[0]), "503")
	hasKeys.Store(true)
	Eventually(t, "the keys to be fetched", func() error { return Expect(f.SubjectOf(named("1234"), f.CNs[0]), provider.URL+"#1234") })
	for _, borrowed := range []string{"cn=operator", "0000-0002-1694-233X", "https://orcid.org/0000-0002-1694-233X"} {
		Equal(t, "a borrowed name", f.SubjectOf(named(borrowed), f.CNs[0]), provider.URL+"#"+borrowed)
	}

	comesToName := func(n *Node, token, want string) {
		t.Helper()
		Eventually(t, n.Name+" to name "+want, func() error { return Expect(f.SubjectOf(token, n), want) })
	}
	restart(f.CNs[1], "--oidc-subject", "https://orcid.org/{}")
	f.ComesToSay("sign-in flags differ: cn2 names people by the sub of "+provider.URL+", as https://orcid.org/NAME", "status")
	comesToName(f.CNs[1], named("0000-0002-1694-233x"), "503")
	restart(f.CNs[2], "--oidc-subject", "https://orcid.org/{}")
	comesToName(f.CNs[1], named("0000-0002-1694-233x"), "http://orcid.org/0000-0002-1694-233X")
}
