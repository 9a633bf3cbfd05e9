package auth

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/base64"
)

func newSeal(secret []byte) (cipher.AEAD, error) {
	key, err := hkdf.Key(sha256.New, secret, nil, "cairn seals 1", 32)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// Seal encrypts what a browser is to carry, unread and unchanged, to any CN. It opens only for the same purpose.
func (s *Signer) Seal(purpose string, content []byte) string {
	return base64.RawURLEncoding.EncodeToString(s.seals[0].Seal(nil, nil, content, []byte(purpose)))
}

// Unseal returns what was sealed under any of the cluster's secrets.
func (s *Signer) Unseal(purpose, sealed string) (content []byte, genuine bool) {
	raw, err := base64.RawURLEncoding.DecodeString(sealed)
	if err != nil {
		return nil, false
	}
	for _, seal := range s.seals {
		if content, err := seal.Open(nil, nil, raw, []byte(purpose)); err == nil {
			return content, true
		}
	}
	return nil, false
}

// Challenge is PKCE's hash of a verifier.
func Challenge(verifier string) string {
	sum := sha256.Sum256([]byte(verifier))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}
