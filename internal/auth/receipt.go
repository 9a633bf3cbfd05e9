package auth

import (
	"crypto/ed25519"
	"encoding/base64"
	"slices"
)

// receiptPrefix keeps a receipt's signature from ever being a token's.
const receiptPrefix = "cairn receipt 1\n"

// Attest signs a statement, for a member node to bring back. The same statement
// under the same key gives the same signature.
func (s *Signer) Attest(statement string) string {
	return base64.RawURLEncoding.EncodeToString(ed25519.Sign(s.key, []byte(receiptPrefix+statement)))
}

// Attested reports whether one of the cluster's keys signed a statement.
func (s *Signer) Attested(statement, signature string) bool {
	raw, err := base64.RawURLEncoding.DecodeString(signature)
	return err == nil && slices.ContainsFunc(s.keys.Keys, func(key Key) bool {
		public, err := base64.RawURLEncoding.DecodeString(key.X)
		return err == nil && ed25519.Verify(public, []byte(receiptPrefix+statement), raw)
	})
}
