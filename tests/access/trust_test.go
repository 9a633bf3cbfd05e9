package access

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestTokensFromOutsideIssuers(t *testing.T) {
	portal, err1 := rsa.GenerateKey(rand.Reader, 2048)
	provider, err2 := rsa.GenerateKey(rand.Reader, 2048)
	public, err3 := x509.MarshalPKIXPublicKey(&portal.PublicKey)
	keyFile, keyPEM := filepath.Join(t.TempDir(), "portal.pem"), pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public})
	Must(t, errors.Join(err1, err2, err3, WriteFile(keyFile, string(keyPEM))))
	oidc := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = fmt.Fprintf(w, `{"issuer": "http://%s", "jwks_uri": "http://%[1]s/keys", "keys": [{"kty": "RSA", "e": "AQAB", "n": %q}]}`,
			r.Host, base64.RawURLEncoding.EncodeToString(provider.N.Bytes()))
	}))
	t.Cleanup(oidc.Close)
	trusted, err := auth.PEMIssuer(keyFile, hclog.NewNullLogger())
	Must(t, err)
	f := Start(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) {
		n.CN = func(c *node.CNConfig) {
			c.Issuers = []auth.Issuer{trusted, auth.OIDCIssuer(auth.OIDC{URL: oidc.URL, Audience: "cairn", Claim: "orcid"})}
		}
	}})
	f.Create("doc")
	sign := func(key *rsa.PrivateKey, claims jwt.MapClaims) string {
		claims["exp"] = time.Now().Add(time.Hour).Unix()
		token, err := jwt.NewWithClaims(jwt.SigningMethodRS256, claims).SignedString(key)
		Must(t, err)
		return token
	}
	confused, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": Alice, "exp": time.Now().Add(time.Hour).Unix()}).SignedString(keyPEM)
	Must(t, err)
	for token, outcome := range map[string]string{
		sign(portal, jwt.MapClaims{"sub": "cn=alice, dc=example"}):                                 "ok",
		sign(provider, jwt.MapClaims{"iss": oidc.URL, "aud": "cairn", "sub": "1", "orcid": Alice}): "ok",
		sign(provider, jwt.MapClaims{"iss": oidc.URL, "aud": "other", "sub": "1", "orcid": Alice}): "InvalidToken",
		sign(provider, jwt.MapClaims{"sub": Alice}):                                                "InvalidToken",
		sign(portal, jwt.MapClaims{"sub": f.MNs[0].ID}):                                            "InvalidToken",
		sign(portal, jwt.MapClaims{"sub": Bob, "role": "admin", "iss": "cairn"}):                   "NotAuthorized",
		confused: "InvalidToken",
	} {
		f.Want(outcome, token, f.MNs[0], "GET object/doc")
	}
	claims := DecodeSegment(strings.Split(f.Alice, ".")[1])
	Has(t, "what R reads", claims, `+00:00","ttl":86400`)
	Equal(t, "a token in a log", strings.Contains(f.CNs[0].Log()+f.MNs[0].Log(), "eyJ"), false)
}

func TestHTTPSWithCertificateReload(t *testing.T) {
	ca := NewAuthority(t)
	f := Start(t, Options{CNs: 1, MNs: 2, Prepare: ca.Secure, HTTP: ca.Client()})
	f.Create("doc", func(m *Meta) { m.AccessPolicy = Allow("read", "CN=holder,DC=dataone,DC=org") })
	f.Holders("doc", "mn1 mn2")
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		host, _, _ := net.SplitHostPort(n.Address)
		renewed := ca.Issue(n.Name, "renewed", host)
		Eventually(t, n.Name+"'s new certificate", func() error {
			conn, err := tls.Dial("tcp", n.Address, &tls.Config{RootCAs: ca.Pool})
			if err != nil {
				return err
			}
			return errors.Join(Expect(conn.ConnectionState().PeerCertificates[0].Equal(renewed.Leaf), true), conn.Close())
		})
		f.HTTP = ca.Client(ca.Issue("holder", "holder"))
		f.Ok("", n, "GET meta/doc")
		f.Want("NotAuthorized", "", n, "GET meta/doc", "Origin:", "https://elsewhere.example")
	}
}
