package auth

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
)

type pemIssuer struct {
	path    string
	checks  []jwt.ParserOption
	mapping Mapping
	log     hclog.Logger

	mu     sync.Mutex
	keys   jwt.VerificationKeySet
	loaded time.Time
}

// PEMIssuer trusts tokens signed with the public keys or certificates in a file, which
// it reads again when it changes. The file's name may be followed by a query with any of
// issuer and audience, which tokens must then name, and subject, a Mapping.
func PEMIssuer(location string, log hclog.Logger) (Issuer, error) {
	p := &pemIssuer{path: location, mapping: Verbatim, log: log, checks: []jwt.ParserOption{
		jwt.WithValidMethods([]string{"RS256", "RS384", "RS512", "PS256", "ES256", "ES384", "EdDSA"}), jwt.WithLeeway(time.Minute),
	}}
	if _, err := os.Stat(location); err != nil && strings.Contains(location, "?") {
		var query string
		p.path, query, _ = strings.Cut(location, "?")
		if err := p.configure(query); err != nil {
			return nil, fmt.Errorf("%s: %w", location, err)
		}
	}
	return p, p.load()
}

func (p *pemIssuer) configure(query string) error {
	options, err := url.ParseQuery(strings.ReplaceAll(query, "+", "%2B"))
	for name := range options {
		switch value := options.Get(name); {
		case value == "":
			return fmt.Errorf("%s is empty", name)
		case name == "issuer":
			p.checks = append(p.checks, jwt.WithIssuer(value))
		case name == "audience":
			p.checks = append(p.checks, jwt.WithAudience(value))
		case name == "subject":
			p.mapping = Mapping(value)
		default:
			return fmt.Errorf("%q is not issuer, audience or subject", name)
		}
	}
	if err != nil {
		return err
	}
	return p.mapping.Check()
}

// load withdraws the keys of a file that is gone or holds none.
func (p *pemIssuer) load() error {
	p.loaded, p.keys = time.Now(), jwt.VerificationKeySet{}
	data, err := os.ReadFile(p.path)
	if err != nil {
		return err
	}
	var keys jwt.VerificationKeySet
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if cert, err := x509.ParseCertificate(block.Bytes); err == nil {
			keys.Keys = append(keys.Keys, cert.PublicKey)
		} else if key, err := x509.ParsePKIXPublicKey(block.Bytes); err == nil {
			keys.Keys = append(keys.Keys, key)
		} else if key, err := x509.ParsePKCS1PublicKey(block.Bytes); err == nil {
			keys.Keys = append(keys.Keys, key)
		}
	}
	if len(keys.Keys) == 0 {
		return fmt.Errorf("%s holds no PEM public key or certificate; `openssl pkey -pubout` makes one from a private key", p.path)
	}
	p.keys = keys
	return nil
}

func (p *pemIssuer) currentKeys(*jwt.Token) (any, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if time.Since(p.loaded) > time.Second {
		had := len(p.keys.Keys) > 0
		if err := p.load(); err != nil && had {
			p.log.Warn("a trusted key's file is unreadable, so its tokens are refused", "error", err)
		}
	}
	return p.keys, nil
}

func (p *pemIssuer) subject(_ context.Context, token string, now func() time.Time) (string, error) {
	var c jwt.RegisteredClaims
	_, err := jwt.ParseWithClaims(token, &c, p.currentKeys, append([]jwt.ParserOption{jwt.WithTimeFunc(now)}, p.checks...)...)
	switch {
	case errors.Is(err, jwt.ErrTokenInvalidClaims): // so the signature is good
		return "", fmt.Errorf("%w: %w", errUntrusted, dataone.InvalidToken.Errorf("the token is signed with a trusted key, but its issuer is %.100q and its audience %.100q: %v", c.Issuer, c.Audience, err))
	case err != nil:
		return "", errUntrusted
	}
	return p.mapping.apply(c.Subject), nil
}
