package auth

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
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
	// Outvoted, if set, reports whether most CNs name people in another way.
	Outvoted func() bool
}

const orcidIssuer = "https://orcid.org"

// subjectOf keeps a provider's own names for its users, which they may be able to choose, apart
// from the federation's and ORCID's. Any other claim is one that the operator has picked for its values.
func (o OIDC) subjectOf(name string) string {
	switch claim := o.claim(); {
	case o.Mapping != "":
		return o.Mapping.apply(name)
	case o.URL == orcidIssuer:
		return dataone.NormalSubject(name)
	case claim == "sub" || claim == "preferred_username":
		return o.URL + "#" + name
	}
	return name
}

func (o OIDC) claim() string { return cmp.Or(o.Claim, "sub") }

// Naming says how people get their subjects. CNs that share a federation must agree on it.
func (o OIDC) Naming() string {
	if o.URL == "" {
		return ""
	}
	return fmt.Sprintf("the %s of %s, as %s", o.claim(), o.URL, o.subjectOf("NAME"))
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
	claim := o.claim()
	name, _ := all[claim].(string)
	if name == "" {
		return "", dataone.InvalidToken.Errorf("the token from %s has no text in its claim %s, which is to name the caller", o.URL, claim)
	}
	// Some providers send the word, and not the boolean.
	if slices.Contains(addressClaims, claim) && fmt.Sprint(all[claim+"_verified"]) != "true" {
		return "", dataone.InvalidToken.Errorf("%s does not say that it has verified your %s, which names you here; verify it there", o.URL, claim)
	}
	if o.Outvoted != nil && o.Outvoted() {
		return "", dataone.Unavailable("this CN's sign-in flags differ from those of most CNs; try another, and see `cairn status`")
	}
	return o.subjectOf(name), nil
}

// addressClaims are those that people can set to anything, until they have proved them.
var addressClaims = []string{"email", "phone_number"}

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
