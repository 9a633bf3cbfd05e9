package backup

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"filippo.io/age"
)

// ageIntro begins every file that age has encrypted.
const ageIntro = "age-encryption.org/"

// ErrEncrypted means that a backup cannot be read without an identity.
var ErrEncrypted = errors.New("the backup is encrypted")

// ParseRecipients takes age's public keys, and refuses a set that cannot share a file.
func ParseRecipients(keys []string) (recipients []age.Recipient, err error) {
	for i, key := range keys {
		//nolint:staticcheck // Many operators have only classic keys, and refusing those would leave backups unencrypted.
		parsed, err := age.ParseRecipients(strings.NewReader(strings.TrimSpace(key)))
		if err != nil { // The error is left out, since it might quote a secret key that was given by mistake.
			return nil, fmt.Errorf("recipient %d is no public key of age; `age-keygen -y FILE` prints one, which begins with age1", i+1)
		}
		recipients = append(recipients, parsed...)
	}
	_, _, err = encrypt(io.Discard, recipients)
	return recipients, err
}

// encrypt returns a writer to close once the backup is in it, and the identities that can read it back.
// The CN has no recipient's secret key, so it adds a recipient whose key it forgets after the check.
func encrypt(w io.Writer, recipients []age.Recipient) (io.WriteCloser, []age.Identity, error) {
	if len(recipients) == 0 {
		return unencrypted{w}, nil, nil
	}
	identity, recipient, err := newKeyLike(recipients[0])
	if err != nil {
		return nil, nil, err
	}
	encrypted, err := age.Encrypt(w, append(slices.Clone(recipients), recipient)...)
	return encrypted, []age.Identity{identity}, err
}

// newKeyLike makes a key of a recipient's kind, since age does not mix post-quantum keys with others.
func newKeyLike(other age.Recipient) (age.Identity, age.Recipient, error) {
	if _, isPostQuantum := other.(*age.HybridRecipient); isPostQuantum {
		key, err := age.GenerateHybridIdentity()
		if err != nil {
			return nil, nil, err
		}
		return key, key.Recipient(), nil
	}
	key, err := age.GenerateX25519Identity() //nolint:staticcheck // The operator chose this kind.
	if err != nil {
		return nil, nil, err
	}
	return key, key.Recipient(), nil
}

type unencrypted struct{ io.Writer }

func (unencrypted) Close() error { return nil }

// Decrypt returns the content of a backup's file, whether that is encrypted or not.
func Decrypt(file io.Reader, identities []age.Identity) (io.Reader, error) {
	buffered := bufio.NewReader(file)
	if intro, _ := buffered.Peek(len(ageIntro)); string(intro) != ageIntro { // Check explains a short file.
		return buffered, nil
	}
	if len(identities) == 0 {
		return nil, ErrEncrypted
	}
	content, err := age.Decrypt(buffered, identities...)
	if _, isOthers := errors.AsType[*age.NoIdentityMatchError](err); isOthers {
		return nil, fmt.Errorf("%w to other keys than those given", ErrEncrypted)
	}
	if err != nil {
		return nil, damaged(err)
	}
	return content, nil
}
