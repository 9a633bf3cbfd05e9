package auth

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
)

// The comments by which a file of two secrets says which step it has had. An old file may have neither.
const (
	markAdded    = "# The second secret is new, and not yet promoted."
	markPromoted = "# The second secret is old, and not yet pruned."
)

// ErrOutOfTurn is for a step of a rotation that the file is not ready for.
var ErrOutOfTurn = errors.New("the steps are add, promote and prune, in that order")

// AddSecret has a secret file accept a new secret beside the old.
func AddSecret(path string) error {
	secrets, err := ReadSecrets(path)
	if err != nil {
		return err
	}
	if len(secrets) != 1 {
		return fmt.Errorf("%s has %d secrets; %w", path, len(secrets), ErrOutOfTurn)
	}
	return writeSecrets(path, append(secrets, NewSecret()), markAdded+"\n")
}

// PromoteSecret has a file use the secret that was added. A second call changes nothing.
func PromoteSecret(path string) error {
	secrets, err := ReadSecrets(path)
	if err != nil {
		return err
	}
	if len(secrets) != 2 {
		return fmt.Errorf("%s does not have two secrets; %w", path, ErrOutOfTurn)
	}
	if isMarked(path, markPromoted) {
		return nil
	}
	slices.Reverse(secrets)
	return writeSecrets(path, secrets, markPromoted+"\n")
}

// PruneSecrets keeps only the secret that a file uses, and reports whether it had another.
func PruneSecrets(path string) (pruned bool, err error) {
	secrets, err := ReadSecrets(path)
	if err != nil || len(secrets) == 1 {
		return false, err
	}
	if isMarked(path, markAdded) {
		return false, fmt.Errorf("%s still uses the old secret, so this would drop the new one; %w", path, ErrOutOfTurn)
	}
	return true, WriteSecrets(path, secrets[:1])
}

func isMarked(path, mark string) bool {
	text, _ := os.ReadFile(path) // its secrets have just been read
	return strings.Contains(string(text), mark)
}
