package auth

import (
	"crypto/cipher"
	"crypto/ed25519"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Role is what a token is for.
type Role string

// Tokens of the last three roles name an audience, and only that node takes them.
const (
	User        Role = ""
	Admin       Role = "admin"
	Node        Role = "node"
	Reviewer    Role = "reviewer" // it only reads
	Coordinator Role = "cn"       // a CN calling a member node
	Transfer    Role = "transfer" // the subject may fetch Object from the audience
	Ticketed    Role = "ticket"   // the audience may act for the subject, within the Errand
)

const issuer = "cairn"

// Identity is what a token or a certificate says.
type Identity struct {
	Subject  string
	Role     Role
	Audience string
	Object   string
	IssuedAt dataone.Time
	Expires  time.Time
	// Session is the sign-in that a token of the cluster's own came from, and Name the person's in full.
	Session, Name string
	// Errand is a ticket's.
	Errand Errand
	// Makers are a reviewer's: the subjects, one a line, by whose rights the link was made.
	Makers string
}

type claims struct {
	jwt.RegisteredClaims
	Role   Role   `json:"role,omitempty"`
	Object string `json:"pid,omitempty"`
	Errand Errand `json:"errand,omitzero"`
	Makers string `json:"makers,omitempty"`
	// The R client reads these two, as the DataONE portal writes them.
	IssuedAtText string `json:"issuedAt,omitempty"`
	TTL          int64  `json:"ttl,omitempty"`
	Session      string `json:"sid,omitempty"`
	// MetacatUI reads these two.
	UserID   string `json:"userId,omitempty"`
	FullName string `json:"fullName,omitempty"`
}

// Signer issues tokens under a key derived from the cluster's secret.
type Signer struct {
	// Now is the clock by which tokens are dated.
	Now   func() time.Time
	key   ed25519.PrivateKey
	keys  KeySet
	seals []cipher.AEAD
}

// KeySet is the JWKS of the keys whose tokens a cluster accepts.
type KeySet struct {
	Keys []Key `json:"keys"`
}

// Key is an Ed25519 public key as a JWK.
type Key struct {
	Type      string `json:"kty"`
	Curve     string `json:"crv"`
	Algorithm string `json:"alg"`
	Use       string `json:"use"`
	ID        string `json:"kid"`
	X         string `json:"x"`
}

// NewSigner signs with the first secret and publishes the keys of all.
func NewSigner(secrets [][]byte) (*Signer, error) {
	s := &Signer{Now: time.Now}
	for _, secret := range secrets {
		seed, err := hkdf.Key(sha256.New, secret, nil, "cairn tokens 1", ed25519.SeedSize)
		if err != nil {
			return nil, fmt.Errorf("derive the token key: %w", err)
		}
		key := ed25519.NewKeyFromSeed(seed)
		if s.key == nil {
			s.key = key
		}
		seal, err := newSeal(secret)
		if err != nil {
			return nil, fmt.Errorf("derive the sealing key: %w", err)
		}
		s.seals = append(s.seals, seal)
		x := base64.RawURLEncoding.EncodeToString(key.Public().(ed25519.PublicKey))
		s.keys.Keys = append(s.keys.Keys, Key{Type: "OKP", Curve: "Ed25519", Algorithm: "EdDSA", Use: "sig", ID: x[:12], X: x})
	}
	return s, nil
}

// Keys returns the public keys.
func (s *Signer) Keys() KeySet { return s.keys }

func newClaims(id Identity, now time.Time, ttl time.Duration) claims {
	c := claims{Role: id.Role, Object: id.Object, IssuedAtText: dataone.TimeOf(now).String(), TTL: int64(ttl.Seconds())}
	c.Issuer, c.Subject, c.IssuedAt, c.ExpiresAt = issuer, id.Subject, jwt.NewNumericDate(now), jwt.NewNumericDate(now.Add(ttl+time.Second-1))
	c.Errand, c.Makers = id.Errand, id.Makers
	if id.Audience != "" {
		c.Audience = jwt.ClaimStrings{id.Audience}
	}
	if id.Session != "" {
		c.Session, c.UserID, c.FullName = id.Session, id.Subject, id.Name
	}
	return c
}

// Sign returns a token for an identity that lasts ttl from now.
func (s *Signer) Sign(id Identity, ttl time.Duration) string {
	return s.sign(newClaims(id, s.Now(), ttl))
}

// SignSession returns the token of a session, which is the same each time.
func (s *Signer) SignSession(id Identity) string {
	return s.sign(newClaims(id, id.IssuedAt.Std(), id.Expires.Sub(id.IssuedAt.Std())))
}

func (s *Signer) sign(c claims) string {
	token := jwt.NewWithClaims(jwt.SigningMethodEdDSA, c)
	token.Header["kid"] = s.keys.Keys[0].ID
	signed, err := token.SignedString(s.key)
	if err != nil {
		panic(err) // only a key of the wrong type fails
	}
	return signed
}

func (c *claims) identity() Identity {
	id := Identity{Subject: pinned.Subject(c.Subject), Role: c.Role, Object: c.Object, Session: c.Session, Name: c.FullName}
	id.Errand, id.Makers = c.Errand, c.Makers
	if len(c.Audience) > 0 {
		id.Audience = c.Audience[0]
	}
	if c.ExpiresAt != nil {
		id.Expires = c.ExpiresAt.Time
	}
	if at, err := dataone.ParseTime(c.IssuedAtText); err == nil {
		id.IssuedAt = at
	} else if c.IssuedAt != nil {
		id.IssuedAt = dataone.TimeOf(c.IssuedAt.Time)
	}
	if c.Issuer == issuer && id.IssuedAt != 0 { // exp is rounded up to a second
		id.Expires = id.IssuedAt.Std().Add(time.Duration(c.TTL) * time.Second)
	}
	return id
}

// Peek returns what a token claims, unchecked. Another issuer may mean anything by the
// claims that are not standard, so those of the wrong type are passed over.
func Peek(token string) (Identity, error) {
	var c claims
	parser := jwt.NewParser()
	_, parts, err := parser.ParseUnverified(token, &c.RegisteredClaims)
	if err == nil {
		payload, _ := parser.DecodeSegment(parts[1]) // as it just was
		_ = json.Unmarshal(payload, &c)
	}
	return c.identity(), err
}

// Signed reports whether a token names the key that Sign uses now.
func (s *Signer) Signed(token string) bool {
	parsed, _, err := jwt.NewParser().ParseUnverified(token, new(claims))
	return err == nil && parsed.Header["kid"] == s.keys.Keys[0].ID
}
