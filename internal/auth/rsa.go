package auth

import (
	"fmt"
	"os"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

// SignWithRSA returns a person's token under the RSA key in a PEM file, which is the only
// kind that Metacat checks. CNs take it as they do any outside issuer's.
func SignWithRSA(keyFile, subject string, ttl time.Duration) (string, error) {
	data, err := os.ReadFile(keyFile)
	if err != nil {
		return "", err
	}
	key, err := jwt.ParseRSAPrivateKeyFromPEM(data)
	if err != nil {
		return "", fmt.Errorf("%s holds no unencrypted RSA private key; give the key and not its certificate, or make one with `openssl genrsa 3072`", keyFile)
	}
	if key.N.BitLen() < 2048 {
		return "", fmt.Errorf("the key in %s has %d bits; make one of at least 2048", keyFile, key.N.BitLen())
	}
	return jwt.NewWithClaims(jwt.SigningMethodRS256, newClaims(Identity{Subject: subject}, time.Now(), ttl)).SignedString(key)
}
