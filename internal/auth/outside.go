package auth

import (
	"context"
	"crypto/x509/pkix"
	"fmt"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Issuer is an outside source of tokens that the operator trusts.
type Issuer interface {
	// subject returns errUntrusted for a token that is not this issuer's.
	subject(ctx context.Context, token string, now func() time.Time) (string, error)
}

// outsider is the identity of someone vouched for from outside: always an
// ordinary user, whatever else the token claims.
func outsider(subject string, issuedAt dataone.Time, expires time.Time) (Identity, error) {
	subject = pinned.Subject(subject)
	if err := dataone.CheckSubject(subject); err != nil {
		return Identity{}, dataone.InvalidToken.Errorf("the token's sub names nobody: %s", dataone.Describe(err))
	}
	if dataone.IsSymbolic(subject) || strings.HasPrefix(subject, "urn:node:") {
		return Identity{}, dataone.InvalidToken.Errorf("an outside issuer cannot vouch for the subject %.100q", subject)
	}
	return Identity{Subject: subject, IssuedAt: issuedAt, Expires: expires}, nil
}

// A Mapping makes a subject of the name that an issuer gives: it is a text in which {}
// stands for that name.
type Mapping string

// Verbatim takes the issuer's names as the federation's own.
const Verbatim Mapping = "{}"

// Check returns an error unless the mapping tells names apart.
func (m Mapping) Check() error {
	if strings.Count(string(m), "{}") != 1 {
		return fmt.Errorf("the subject mapping %q must have {} once, as in UID={},DC=example,DC=org", string(m))
	}
	return nil
}

// apply escapes a name that goes into a distinguished name, so that it stays one value.
func (m Mapping) apply(name string) string {
	before, after, _ := strings.Cut(string(m), "{}")
	if name == "" {
		return ""
	}
	if strings.HasSuffix(before, "=") {
		name = strings.TrimPrefix(pkix.Name{CommonName: name}.String(), "CN=")
	}
	return before + name + after
}
