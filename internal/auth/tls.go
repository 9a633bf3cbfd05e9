package auth

import (
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// TLSFiles names a node's certificates. Any may be empty.
type TLSFiles struct {
	// Cert and Key make the node serve HTTPS.
	Cert, Key string
	// ClientCA lists the authorities whose client certificates identify callers.
	ClientCA string
	// ClientCert and ClientKey identify this node to standard DataONE nodes.
	ClientCert, ClientKey string
	// RootCA lists authorities to trust in servers, beside the system's.
	RootCA string
}

// Server returns the configuration for serving, or nil for plain HTTP.
func (f TLSFiles) Server() (*tls.Config, error) {
	if f.Cert == "" && f.Key == "" {
		if f.ClientCA != "" {
			return nil, errors.New("--tls-client-ca needs HTTPS; set --tls-cert and --tls-key")
		}
		return nil, nil
	}
	pair := &keyPair{certFile: f.Cert, keyFile: f.Key}
	config := &tls.Config{MinVersion: tls.VersionTLS12, GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return pair.get() }}
	_, err := pair.get()
	if f.ClientCA != "" {
		config.ClientAuth, config.ClientCAs = tls.VerifyClientCertIfGiven, x509.NewCertPool()
		err = errors.Join(err, addAuthorities(config.ClientCAs, f.ClientCA))
	}
	return config, err
}

// Client returns the configuration for calling other nodes.
func (f TLSFiles) Client() (config *tls.Config, err error) {
	config = &tls.Config{MinVersion: tls.VersionTLS12}
	if f.RootCA != "" {
		if config.RootCAs, err = x509.SystemCertPool(); err != nil {
			config.RootCAs = x509.NewCertPool()
		}
		err = addAuthorities(config.RootCAs, f.RootCA)
	}
	if f.ClientCert != "" || f.ClientKey != "" {
		pair := &keyPair{certFile: f.ClientCert, keyFile: f.ClientKey}
		_, unreadable := pair.get()
		err = errors.Join(err, unreadable)
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return pair.get() }
		config.Renegotiation = tls.RenegotiateOnceAsClient // Apache asks for the certificate that way
	}
	return config, err
}

func addAuthorities(pool *x509.CertPool, path string) error {
	data, err := os.ReadFile(path)
	if err == nil && !pool.AppendCertsFromPEM(data) {
		err = fmt.Errorf("%s holds no PEM certificate", path)
	}
	return err
}

// keyPair reads its files again at most once a second, and keeps the last good
// pair while a renewal is half written.
type keyPair struct {
	certFile, keyFile string

	mu     sync.Mutex
	pair   *tls.Certificate
	loaded time.Time
}

func (k *keyPair) get() (*tls.Certificate, error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if time.Since(k.loaded) < time.Second {
		return k.pair, nil
	}
	pair, err := tls.LoadX509KeyPair(k.certFile, k.keyFile)
	if err == nil {
		k.pair = &pair
	}
	if k.pair == nil {
		return nil, fmt.Errorf("load the certificate %q with the key %q: %w", k.certFile, k.keyFile, err)
	}
	k.loaded = time.Now()
	return k.pair, nil
}

// CertificateIdentity returns who a connection's verified client certificate
// names, in the RFC 2253 form that DataONE uses. Without one it is the public.
func CertificateIdentity(state *tls.ConnectionState) Identity {
	if state == nil || len(state.VerifiedChains) == 0 {
		return Identity{}
	}
	return identityOf(state.VerifiedChains[0][0])
}

// ClientSubject returns whom the node's own client certificate names, if it has one.
func (f TLSFiles) ClientSubject() string {
	pair, err := tls.LoadX509KeyPair(f.ClientCert, f.ClientKey)
	if err != nil {
		return ""
	}
	return identityOf(pair.Leaf).Subject
}

func identityOf(cert *x509.Certificate) Identity {
	var name pkix.RDNSequence
	if _, err := asn1.Unmarshal(cert.RawSubject, &name); err != nil {
		return Identity{}
	}
	short := map[string]string{"0.9.2342.19200300.100.1.25": "DC", "0.9.2342.19200300.100.1.1": "UID"} // which Go prints in hex
	parts := make([]string, len(name))
	for i, rdn := range name {
		part := pkix.RDNSequence{rdn}.String()
		if len(rdn) == 1 && short[rdn[0].Type.String()] != "" {
			asCommonName := pkix.RDNSequence{{{Type: asn1.ObjectIdentifier{2, 5, 4, 3}, Value: rdn[0].Value}}}.String()
			part = short[rdn[0].Type.String()] + strings.TrimPrefix(asCommonName, "CN")
		}
		parts[len(name)-1-i] = part
	}
	return Identity{Subject: pinned.Subject(strings.Join(parts, ",")), IssuedAt: dataone.TimeOf(cert.NotBefore), Expires: cert.NotAfter}
}

// Outside returns a transport for services that are not nodes. It trusts the same
// authorities, and shows no certificate.
func (f TLSFiles) Outside() (*http.Transport, error) {
	config, err := TLSFiles{RootCA: f.RootCA}.Client()
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.TLSClientConfig = config
	return transport, err
}
