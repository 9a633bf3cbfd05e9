package auth

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// maxChain is the most certificates that are read of one client's.
const maxChain = 8

// EncodeChain writes a connection's verified client certificates, without their
// authority, as one line. It is empty if there are none.
func EncodeChain(state *tls.ConnectionState) string {
	if state == nil || len(state.VerifiedChains) == 0 {
		return ""
	}
	chain := state.VerifiedChains[0]
	var encoded []string
	for _, cert := range chain[:max(len(chain)-1, 1)] {
		encoded = append(encoded, base64.StdEncoding.EncodeToString(cert.Raw))
	}
	return strings.Join(encoded, ",")
}

// ChainIdentity returns who an encoded chain names, if it leads to one of the authorities.
// That shows that the certificate is genuine, and not who holds its key.
func ChainIdentity(encoded string, authorities *x509.CertPool) (Identity, error) {
	if authorities == nil {
		return Identity{}, dataone.InvalidToken.Errorf("the CNs accept no client certificates; use a token, or have their operator set --tls-client-ca")
	}
	var chain []*x509.Certificate
	options := x509.VerifyOptions{Roots: authorities, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	for _, text := range strings.SplitN(encoded, ",", maxChain) {
		der, _ := base64.StdEncoding.DecodeString(text) // what is damaged does not parse
		cert, err := x509.ParseCertificate(der)
		if err != nil {
			return Identity{}, dataone.InvalidToken.Errorf("the client's certificate is unreadable: %v", err)
		}
		chain = append(chain, cert)
		options.Intermediates.AddCert(cert)
	}
	if _, err := chain[0].Verify(options); err != nil {
		return Identity{}, dataone.InvalidToken.Errorf("the CNs do not accept this certificate; its authority must be in their --tls-client-ca: %v", err)
	}
	return identityOf(chain[0]), nil
}
