package tests

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"math/big"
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
)

func TestTokensFromOutsideIssuers(t *testing.T) {
	portal, err1 := rsa.GenerateKey(rand.Reader, 2048)
	provider, err2 := rsa.GenerateKey(rand.Reader, 2048)
	public, err3 := x509.MarshalPKIXPublicKey(&portal.PublicKey)
	keyFile, keyPEM := filepath.Join(t.TempDir(), "portal.pem"), pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public})
	must(t, errors.Join(err1, err2, err3, writeFile(keyFile, string(keyPEM))))
	oidc := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = fmt.Fprintf(w, `{"issuer": "http://%s", "jwks_uri": "http://%[1]s/keys", "keys": [{"kty": "RSA", "e": "AQAB", "n": %q}]}`,
			r.Host, base64.RawURLEncoding.EncodeToString(provider.N.Bytes()))
	}))
	t.Cleanup(oidc.Close)
	trusted, err := auth.PEMIssuer(keyFile, hclog.NewNullLogger())
	must(t, err)
	f := start(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) {
		n.CN = func(c *node.CNConfig) {
			c.Issuers = []auth.Issuer{trusted, auth.OIDCIssuer(auth.OIDC{URL: oidc.URL, Audience: "cairn", Claim: "orcid"})}
		}
	}})
	f.create("doc")
	sign := func(key *rsa.PrivateKey, claims jwt.MapClaims) string {
		claims["exp"] = time.Now().Add(time.Hour).Unix()
		token, err := jwt.NewWithClaims(jwt.SigningMethodRS256, claims).SignedString(key)
		must(t, err)
		return token
	}
	confused, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": alice, "exp": time.Now().Add(time.Hour).Unix()}).SignedString(keyPEM)
	must(t, err)
	for token, outcome := range map[string]string{
		sign(portal, jwt.MapClaims{"sub": "cn=alice, dc=example"}):                                 "ok",
		sign(provider, jwt.MapClaims{"iss": oidc.URL, "aud": "cairn", "sub": "1", "orcid": alice}): "ok",
		sign(provider, jwt.MapClaims{"iss": oidc.URL, "aud": "other", "sub": "1", "orcid": alice}): "InvalidToken",
		sign(provider, jwt.MapClaims{"sub": alice}):                                                "InvalidToken",
		sign(portal, jwt.MapClaims{"sub": f.MNs[0].ID}):                                            "InvalidToken",
		sign(portal, jwt.MapClaims{"sub": bob, "role": "admin", "iss": "cairn"}):                   "NotAuthorized",
		confused: "InvalidToken",
	} {
		f.want(outcome, token, f.MNs[0], "GET object/doc")
	}
	claims := decodeSegment(strings.Split(f.alice, ".")[1])
	has(t, "what R reads", claims, `+00:00","ttl":86400`)
	equal(t, "a token in a log", strings.Contains(f.CNs[0].Log()+f.MNs[0].Log(), "eyJ"), false)
}

// authority is a certificate authority for one test.
type authority struct {
	t    *testing.T
	dir  string
	cert *x509.Certificate
	key  *ecdsa.PrivateKey
	pool *x509.CertPool
}

func newAuthority(t *testing.T) *authority {
	a := &authority{t: t, dir: t.TempDir(), pool: x509.NewCertPool()}
	pair := a.issue("ca", "ca")
	a.cert, a.key = pair.Leaf, pair.PrivateKey.(*ecdsa.PrivateKey)
	a.pool.AddCert(a.cert)
	return a
}

func (a *authority) file(name string) string { return filepath.Join(a.dir, name+".pem") }

// issue writes a key and a certificate for CN=name,DC=dataone,DC=org to one file.
func (a *authority) issue(file, name string, hosts ...string) tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(a.t, err)
	dc := asn1.ObjectIdentifier{0, 9, 2342, 19200300, 100, 1, 25}
	subject := pkix.Name{ExtraNames: []pkix.AttributeTypeAndValue{{Type: dc, Value: "org"}, {Type: dc, Value: "dataone"}, {Type: asn1.ObjectIdentifier{2, 5, 4, 3}, Value: name}}}
	template := &x509.Certificate{SerialNumber: big.NewInt(time.Now().UnixNano()), Subject: subject, NotBefore: time.Now().Add(-time.Hour),
		NotAfter: time.Now().Add(time.Hour), IsCA: a.cert == nil, BasicConstraintsValid: true}
	for _, host := range hosts {
		template.IPAddresses = append(template.IPAddresses, net.ParseIP(host))
	}
	parent, signer := a.cert, a.key
	if parent == nil {
		parent, signer = template, key
	}
	der, err1 := x509.CreateCertificate(rand.Reader, template, parent, &key.PublicKey, signer)
	private, err2 := x509.MarshalPKCS8PrivateKey(key)
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})...)
	pair, err3 := tls.X509KeyPair(text, text)
	must(a.t, errors.Join(err1, err2, err3, writeFile(a.file(file), string(text))))
	return pair
}

func (a *authority) client(certificates ...tls.Certificate) *http.Client {
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: a.pool, Certificates: certificates}}}
}

// secure makes a node serve HTTPS, take client certificates and show its own.
func (a *authority) secure(n *peer) {
	host, _, _ := net.SplitHostPort(n.Address)
	a.issue(n.Name, "urn:node:"+n.Name, host)
	own := a.file(n.Name)
	files := auth.TLSFiles{Cert: own, Key: own, ClientCert: own, ClientKey: own, ClientCA: a.file("ca"), RootCA: a.file("ca")}
	n.HTTPS, n.CN, n.MN = true, func(c *node.CNConfig) { c.TLS = files }, func(c *node.MNConfig) { c.TLS = files }
}

func TestHTTPSWithCertificateReload(t *testing.T) {
	ca := newAuthority(t)
	f := start(t, options{CNs: 1, MNs: 2, Prepare: ca.secure, HTTP: ca.client()})
	f.create("doc", func(m *meta) { m.AccessPolicy = allow("read", "CN=holder,DC=dataone,DC=org") })
	f.holders("doc", "mn1 mn2")
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		host, _, _ := net.SplitHostPort(n.Address)
		renewed := ca.issue(n.Name, "renewed", host)
		eventually(t, n.Name+"'s new certificate", func() error {
			conn, err := tls.Dial("tcp", n.Address, &tls.Config{RootCAs: ca.pool})
			if err != nil {
				return err
			}
			return errors.Join(expect(conn.ConnectionState().PeerCertificates[0].Equal(renewed.Leaf), true), conn.Close())
		})
		f.HTTP = ca.client(ca.issue("holder", "holder"))
		f.ok("", n, "GET meta/doc")
		f.want("NotAuthorized", "", n, "GET meta/doc", "Origin:", "https://elsewhere.example")
	}
}
