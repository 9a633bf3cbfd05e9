package auth

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"slices"
	"time"

	"github.com/golang-jwt/jwt/v5"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
)

// MaxTokenLength is the longest token that is read.
const MaxTokenLength = 16 << 10

// Verifier checks tokens, and remembers good ones.
type Verifier struct {
	// Now is the clock by which tokens expire.
	Now     func() time.Time
	keys    KeySet
	outside []Issuer
	known   *lru.Cache[string, checked]
}

type checked struct {
	Identity
	outside bool
	at      time.Time
}

// outsideKeptFor is how long an outside token outlives its key.
const outsideKeptFor = 5 * time.Second

// NewVerifier accepts the cluster's own tokens and those of outside issuers.
func NewVerifier(keys KeySet, outside ...Issuer) *Verifier {
	known, _ := lru.New[string, checked](8192) // fails only for a size below one
	return &Verifier{time.Now, keys, outside, known}
}

// Knows reports whether the verifier has exactly these keys.
func (v *Verifier) Knows(keys KeySet) bool { return slices.Equal(v.keys.Keys, keys.Keys) }

// Verify returns a token's identity, or InvalidToken.
func (v *Verifier) Verify(ctx context.Context, token string) (Identity, error) {
	now := v.Now()
	last, cached := v.known.Get(token)
	if !cached || last.outside && now.Sub(last.at).Abs() > outsideKeptFor {
		id, outside, err := v.check(ctx, token, now)
		if err != nil {
			return Identity{}, err
		}
		last = checked{id, outside, now}
		v.known.Add(token, last)
	}
	if !now.Before(last.Expires) {
		return Identity{}, errExpired(last.Identity)
	}
	return last.Identity, nil
}

func errExpired(id Identity) error {
	return dataone.InvalidToken.Errorf("the token expired at %s; get a new one", dataone.TimeOf(id.Expires))
}

var errUntrusted = errors.New("not signed by a trusted key")

func (v *Verifier) check(ctx context.Context, token string, now time.Time) (id Identity, outside bool, err error) {
	claimed, err := Peek(token)
	switch {
	case err != nil || len(token) > MaxTokenLength:
		return id, false, dataone.InvalidToken.Errorf("the token is not a well-formed JWT; check that it was copied whole")
	case claimed.Expires.IsZero():
		return id, false, dataone.InvalidToken.Errorf("the token has no expiry time")
	case !now.Before(claimed.Expires):
		return id, false, errExpired(claimed)
	}
	if _, err := jwt.Parse(token, v.ownKey, jwt.WithValidMethods([]string{"EdDSA"}), jwt.WithIssuer(issuer), jwt.WithTimeFunc(v.Now)); err == nil {
		return claimed, false, nil
	}
	id, err = v.checkOutside(ctx, token, claimed)
	return id, true, err
}

func (v *Verifier) checkOutside(ctx context.Context, token string, claimed Identity) (Identity, error) {
	refusal := dataone.InvalidToken.Errorf("the token is not signed by this federation or an issuer it trusts (by --trust-key or --oidc-issuer on the CNs)")
	for _, outside := range v.outside {
		subject, err := outside.subject(ctx, token, v.Now)
		if errors.Is(err, errUntrusted) {
			if nearly, ok := errors.AsType[*dataone.Error](err); ok { // another entry may yet take it
				refusal = nearly
			}
			continue
		}
		if err != nil {
			return Identity{}, err
		}
		return outsider(subject, claimed.IssuedAt, claimed.Expires)
	}
	return Identity{}, refusal
}

func (v *Verifier) ownKey(token *jwt.Token) (any, error) {
	for _, key := range v.keys.Keys {
		if key.ID == token.Header["kid"] {
			public, err := base64.RawURLEncoding.DecodeString(key.X)
			return ed25519.PublicKey(public), err
		}
	}
	return nil, errUntrusted
}
