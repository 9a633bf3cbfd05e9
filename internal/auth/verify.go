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

// Verifier checks tokens, and remembers good ones until they expire.
type Verifier struct {
	keys    KeySet
	outside []Issuer
	known   *lru.Cache[string, Identity]
}

// NewVerifier accepts the cluster's own tokens and those of outside issuers.
func NewVerifier(keys KeySet, outside ...Issuer) *Verifier {
	known, _ := lru.New[string, Identity](8192) // fails only for a size below one
	return &Verifier{keys, outside, known}
}

// Knows reports whether the verifier has exactly these keys.
func (v *Verifier) Knows(keys KeySet) bool { return slices.Equal(v.keys.Keys, keys.Keys) }

// Verify returns a token's identity, or InvalidToken.
func (v *Verifier) Verify(ctx context.Context, token string) (Identity, error) {
	id, cached := v.known.Get(token)
	if !cached {
		var err error
		if id, err = v.check(ctx, token); err != nil {
			return Identity{}, err
		}
		v.known.Add(token, id)
	}
	if !time.Now().Before(id.Expires) {
		return Identity{}, errExpired(id)
	}
	return id, nil
}

func errExpired(id Identity) error {
	return dataone.InvalidToken.Errorf("the token expired at %s; get a new one", dataone.TimeOf(id.Expires))
}

var errUntrusted = errors.New("not signed by a trusted key")

func (v *Verifier) check(ctx context.Context, token string) (Identity, error) {
	claimed, err := Peek(token)
	switch {
	case err != nil || len(token) > MaxTokenLength:
		return Identity{}, dataone.InvalidToken.Errorf("the token is not a well-formed JWT; check that it was copied whole")
	case claimed.Expires.IsZero():
		return Identity{}, dataone.InvalidToken.Errorf("the token has no expiry time")
	case !time.Now().Before(claimed.Expires):
		return Identity{}, errExpired(claimed)
	}
	if _, err := jwt.Parse(token, v.ownKey, jwt.WithValidMethods([]string{"EdDSA"}), jwt.WithIssuer(issuer)); err == nil {
		return claimed, nil
	}
	for _, outside := range v.outside {
		subject, err := outside.subject(ctx, token)
		if errors.Is(err, errUntrusted) {
			continue
		}
		if err != nil {
			return Identity{}, err
		}
		return outsider(subject, claimed.IssuedAt, claimed.Expires)
	}
	return Identity{}, dataone.InvalidToken.Errorf("the token is not signed by this federation or an issuer it trusts")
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
