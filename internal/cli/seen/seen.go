// Package seen remembers, between one command and the next, the state in which a curator last looked at
// each submission. An approval then names that state, and fails if the submission has changed since.
package seen

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// Looks are those of one curator. Each is a small file, so commands may run side by side. Two federations
// have different stamps, so a look at the same identifier in another only makes an approval ask for a new look.
type Looks struct{ Curator string }

// outdated is kept in place of a stamp that a CN has refused. No submission has it.
const outdated = "outdated"

func (l Looks) path(id string) (string, error) {
	cache, err := os.UserCacheDir()
	name := sha256.Sum256(fmt.Appendf(nil, "%q %q", l.Curator, id))
	return filepath.Join(cache, "cairn", "seen", fmt.Sprintf("%x", name[:16])), err
}

// Stamp returns what was last seen of a submission, or nothing if it was never looked at.
func (l Looks) Stamp(id string) (string, error) {
	path, homeless := l.path(id)
	if homeless != nil {
		return "", nil //nolint:nilerr // no look can have been kept
	}
	stamp, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	}
	return string(stamp), err
}

// Look records that the curator has been shown the submission.
func (l Looks) Look(id, stamp string) error {
	path, err := l.path(id)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	return os.WriteFile(path, []byte(stamp), 0o600)
}

// Glance is Look for a line in a list. It does not replace an earlier look, unless the curator
// has been told that the submission has changed since that.
func (l Looks) Glance(id, stamp string) error {
	if earlier, err := l.Stamp(id); err != nil || earlier != "" && earlier != outdated {
		return err
	}
	return l.Look(id, stamp)
}

// Outdate has every approval fail until the curator looks again.
func (l Looks) Outdate(id string) error { return l.Look(id, outdated) }

// Forget follows a verdict.
func (l Looks) Forget(id string) {
	if path, err := l.path(id); err == nil {
		_ = os.Remove(path) // a look that stays only makes the next approval ask for another
	}
}
