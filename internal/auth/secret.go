// Package auth makes and checks the tokens and certificates that say who a caller is.
package auth

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/text/decode"
)

const minSecretLength = 16

// NewSecret returns a random secret, as one line of text.
func NewSecret() []byte {
	secret := make([]byte, 32)
	_, _ = rand.Read(secret) // never fails
	return base64.RawURLEncoding.AppendEncode(nil, secret)
}

// CreateSecretFile writes a new secret. It never replaces one.
func CreateSecretFile(path string) error {
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists, and replacing it would lock out the cluster; choose another name, or use `cairn secret rotate`", path)
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return WriteSecrets(path, [][]byte{NewSecret()})
}

// WriteSecrets replaces a secret file, keeping its owner.
func WriteSecrets(path string, secrets [][]byte) error { return writeSecrets(path, secrets, "") }

func writeSecrets(path string, secrets [][]byte, ending string) error {
	var text []byte
	for _, secret := range secrets {
		text = append(append(text, secret...), '\n')
	}
	return disk.WriteFile(path, append(text, ending...))
}

// ReadSecrets reads a file of one secret a line. The first signs and encrypts;
// the others are accepted too, which lets a cluster change its secret.
func ReadSecrets(path string) (secrets [][]byte, err error) {
	lines, err := readLines(path, readKeyMaterial)
	if errors.Is(err, os.ErrNotExist) {
		return nil, fmt.Errorf("%w; make one with `cairn secret new %s`", err, path)
	}
	for _, line := range lines {
		if len(line) < minSecretLength {
			return nil, fmt.Errorf("a secret in %s is shorter than %d characters; make one with `cairn secret new`", path, minSecretLength)
		}
		secrets = append(secrets, []byte(line))
	}
	return secrets, err
}

// ReadToken reads a file that holds one token.
func ReadToken(path string) (string, error) {
	lines, err := readLines(path, readText)
	if err != nil {
		return "", err
	}
	token := strings.TrimPrefix(strings.Join(lines, ""), "Bearer ")
	if strings.Count(token, ".") != 2 {
		return "", fmt.Errorf("%s holds no token; write the output of `cairn token` to it", path)
	}
	return token, nil
}

// readText returns the text of a file, which an editor may have saved with a byte-order mark.
func readText(path string) (string, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	text, err := decode.Bytes(data)
	if err != nil {
		return "", fmt.Errorf("read %s: %w", path, err)
	}
	return string(text), nil
}

// readKeyMaterial does not decode a file, because keys are derived from its very bytes.
func readKeyMaterial(path string) (string, error) {
	data, err := os.ReadFile(path)
	return string(decode.WithoutMark(data)), err
}

// readLines returns a file's lines, without blanks and # comments.
func readLines(path string, read func(path string) (string, error)) (lines []string, err error) {
	text, err := read(path)
	if err != nil {
		return nil, err
	}
	for line := range strings.Lines(text) {
		line = strings.TrimSpace(line)
		if line != "" && line[0] != '#' {
			lines = append(lines, line)
		}
	}
	if len(lines) == 0 {
		return nil, fmt.Errorf("%s is empty", path)
	}
	return lines, nil
}

// ReadClientSecret reads a file that holds a provider's secret, which may begin with any character.
func ReadClientSecret(path string) (string, error) {
	text, err := readText(path)
	secret := strings.TrimSpace(text)
	if err == nil && (secret == "" || strings.Contains(secret, "\n")) {
		return "", fmt.Errorf("%s must hold the secret alone, on one line", path)
	}
	return secret, err
}
