package auth

import (
	"cmp"
	"context"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/golang-jwt/jwt/v5"

	"github.com/cairn-federation/cairn/dataone"
)

// OIDC describes an OpenID Connect provider whose tokens for one audience are trusted.
type OIDC struct {
	URL, Audience string
	// Claim holds the caller's name; empty is sub.
	Claim string
	// Mapping, if empty, is as the method subjectOf says.
	Mapping   Mapping
	Transport http.RoundTripper
}

const orcidIssuer = "https://orcid.org"

// subjectOf keeps a provider's own numbering of its users, which they may be able to
// choose, from naming someone of the federation's or of ORCID's.
func (o OIDC) subjectOf(name string) string {
	switch normal := dataone.NormalSubject(name); {
	case o.Mapping != "":
		return o.Mapping.apply(name)
	case o.URL == orcidIssuer:
		return normal
	case cmp.Or(o.Claim, "sub") == "sub" && (isDistinguished(normal) || strings.HasPrefix(normal, "http://orcid.org/")):
		return o.URL + "#" + name
	}
	return name
}

// isDistinguished leaves out an opaque name that only ends in base64's padding.
func isDistinguished(name string) bool {
	kind, _, found := strings.Cut(strings.TrimRight(name, "="), "=")
	return found && !strings.ContainsAny(kind, ":/|")
}

type oidcIssuer struct {
	OIDC

	mu       sync.Mutex
	provider *oidc.Provider
	retryAt  time.Time
}

// OIDCIssuer trusts a provider. Discovery waits for the first token, so that a provider
// that is down cannot keep a CN from starting.
func OIDCIssuer(provider OIDC) Issuer { return &oidcIssuer{OIDC: provider} }

func (o *oidcIssuer) subject(ctx context.Context, token string, now func() time.Time) (string, error) {
	all := jwt.MapClaims{}
	if _, _, err := jwt.NewParser().ParseUnverified(token, all); err != nil || all["iss"] != o.URL {
		return "", errUntrusted
	}
	provider, err := o.discover(ctx)
	if err != nil {
		return "", err
	}
	_, err = provider.Verifier(&oidc.Config{ClientID: o.Audience, Now: now}).Verify(ctx, token)
	switch {
	case lacksKeys(err):
		return "", dataone.Unavailable("the keys of the token's issuer, %s, cannot be fetched now", o.URL)
	case err != nil:
		return "", dataone.InvalidToken.Errorf("the token from %s is not valid here: %v", o.URL, err)
	}
	return o.subjectIn(all)
}

// lacksKeys tells a provider that is down from a bad token. The library gives that error no type.
func lacksKeys(err error) bool {
	return err != nil && strings.HasPrefix(err.Error(), "failed to verify signature: fetching keys")
}

func (o OIDC) subjectIn(all jwt.MapClaims) (string, error) {
	name, _ := all[cmp.Or(o.Claim, "sub")].(string)
	if name == "" {
		return "", dataone.InvalidToken.Errorf("the token from %s has no text in its claim %s, which is to name the caller", o.URL, cmp.Or(o.Claim, "sub"))
	}
	return o.subjectOf(name), nil
}

func (o *oidcIssuer) discover(ctx context.Context) (*oidc.Provider, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.provider == nil && time.Now().After(o.retryAt) {
		ctx = oidc.ClientContext(context.WithoutCancel(ctx), &http.Client{Transport: o.Transport, Timeout: 5 * time.Second})
		if provider, err := oidc.NewProvider(ctx, o.URL); err == nil {
			o.provider = provider
		}
		o.retryAt = time.Now().Add(2 * time.Second)
	}
	if o.provider == nil {
		return nil, dataone.Unavailable("the token's issuer, %s, does not answer OpenID discovery", o.URL)
	}
	return o.provider, nil
}
