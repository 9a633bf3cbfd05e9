package auth

import (
	"cmp"
	"context"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/golang-jwt/jwt/v5"

	"github.com/cairn-federation/cairn/dataone"
)

// Issuer is an outside source of tokens that the operator trusts.
type Issuer interface {
	// subject returns errUntrusted for a token that is not this issuer's.
	subject(ctx context.Context, token string) (string, error)
}

// outsider is the identity of someone vouched for from outside: always an
// ordinary user, whatever else the token claims.
func outsider(subject string, issuedAt dataone.Time, expires time.Time) (Identity, error) {
	subject = dataone.NormalSubject(subject)
	if dataone.CheckSubject(subject) != nil || dataone.IsSymbolic(subject) || strings.HasPrefix(subject, "urn:node:") {
		return Identity{}, dataone.InvalidToken.Errorf("an outside issuer cannot vouch for the subject %.100q", subject)
	}
	return Identity{Subject: subject, IssuedAt: issuedAt, Expires: expires}, nil
}

type pemIssuer struct{ keys jwt.VerificationKeySet }

// PEMIssuer trusts tokens signed with the public keys or certificates in a file.
func PEMIssuer(path string) (Issuer, error) {
	rest, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var issuer pemIssuer
	for block, rest := pem.Decode(rest); block != nil; block, rest = pem.Decode(rest) {
		if cert, err := x509.ParseCertificate(block.Bytes); err == nil {
			issuer.keys.Keys = append(issuer.keys.Keys, cert.PublicKey)
		} else if key, err := x509.ParsePKIXPublicKey(block.Bytes); err == nil {
			issuer.keys.Keys = append(issuer.keys.Keys, key)
		} else if key, err := x509.ParsePKCS1PublicKey(block.Bytes); err == nil {
			issuer.keys.Keys = append(issuer.keys.Keys, key)
		}
	}
	if len(issuer.keys.Keys) == 0 {
		return nil, fmt.Errorf("%s holds no PEM public key or certificate", path)
	}
	return issuer, nil
}

func (p pemIssuer) subject(_ context.Context, token string) (string, error) {
	var c jwt.RegisteredClaims
	asymmetric := jwt.WithValidMethods([]string{"RS256", "RS384", "RS512", "PS256", "ES256", "ES384", "EdDSA"})
	if _, err := jwt.ParseWithClaims(token, &c, func(*jwt.Token) (any, error) { return p.keys, nil }, asymmetric, jwt.WithLeeway(time.Minute)); err != nil {
		return "", errUntrusted
	}
	return c.Subject, nil
}

type oidcIssuer struct {
	url, audience, claim string

	mu       sync.Mutex
	verifier *oidc.IDTokenVerifier
	retryAt  time.Time
}

// OIDCIssuer trusts an OpenID Connect provider's tokens for one audience, and
// takes the subject from a claim. Discovery waits for the first token, so that a
// provider that is down cannot keep a CN from starting.
func OIDCIssuer(url, audience, subjectClaim string) Issuer {
	return &oidcIssuer{url: url, audience: audience, claim: cmp.Or(subjectClaim, "sub")}
}

func (o *oidcIssuer) subject(ctx context.Context, token string) (string, error) {
	all := jwt.MapClaims{}
	if _, _, err := jwt.NewParser().ParseUnverified(token, all); err != nil || all["iss"] != o.url {
		return "", errUntrusted
	}
	verifier, err := o.discover(ctx)
	if err != nil {
		return "", err
	}
	if _, err := verifier.Verify(ctx, token); err != nil {
		return "", dataone.InvalidToken.Errorf("the token from %s is not valid here: %v", o.url, err)
	}
	subject, _ := all[o.claim].(string)
	return subject, nil
}

func (o *oidcIssuer) discover(ctx context.Context) (*oidc.IDTokenVerifier, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.verifier == nil && time.Now().After(o.retryAt) {
		ctx = oidc.ClientContext(context.WithoutCancel(ctx), &http.Client{Timeout: 5 * time.Second})
		if provider, err := oidc.NewProvider(ctx, o.url); err == nil {
			o.verifier = provider.VerifierContext(ctx, &oidc.Config{ClientID: o.audience})
		}
		o.retryAt = time.Now().Add(2 * time.Second)
	}
	if o.verifier == nil {
		return nil, dataone.Unavailable("the token's issuer, %s, does not answer OpenID discovery", o.url)
	}
	return o.verifier, nil
}
