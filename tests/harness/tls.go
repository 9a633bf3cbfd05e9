package harness

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"math/big"
	"net"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
)

func Certified(name string) string { return "CN=" + name + ",DC=dataone,DC=org" }

// Authority is a certificate authority for one test.
type Authority struct {
	t    *testing.T
	dir  string
	cert *x509.Certificate
	key  *ecdsa.PrivateKey
	Pool *x509.CertPool
}

func NewAuthority(t *testing.T) *Authority {
	a := &Authority{t: t, dir: t.TempDir(), Pool: x509.NewCertPool()}
	pair := a.Issue("ca", "ca")
	a.cert, a.key = pair.Leaf, pair.PrivateKey.(*ecdsa.PrivateKey)
	a.Pool.AddCert(a.cert)
	return a
}

func (a *Authority) File(name string) string { return filepath.Join(a.dir, name+".pem") }

// Issue writes a key and a certificate for CN=name,DC=dataone,DC=org to one file.
func (a *Authority) Issue(file, name string, hosts ...string) tls.Certificate {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	Must(a.t, err)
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
	Must(a.t, errors.Join(err1, err2, err3, WriteFile(a.File(file), string(text))))
	return pair
}

func (a *Authority) Client(certificates ...tls.Certificate) *http.Client {
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: a.Pool, Certificates: certificates}}}
}

// Secure makes a node serve HTTPS, take client certificates and show its own.
func (a *Authority) Secure(n *Node) {
	host, _, _ := net.SplitHostPort(n.Address)
	a.Issue(n.Name, "urn:node:"+n.Name, host)
	own := a.File(n.Name)
	files := auth.TLSFiles{Cert: own, Key: own, ClientCert: own, ClientKey: own, ClientCA: a.File("ca"), RootCA: a.File("ca")}
	n.HTTPS, n.CN, n.MN = true, func(c *node.CNConfig) { c.TLS = files }, func(c *node.MNConfig) { c.TLS = files }
}
