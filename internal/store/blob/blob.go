// Package blob stores objects' bytes, on a disk or in S3. An object becomes
// visible only whole and durable.
package blob

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	"github.com/cairn-federation/cairn/dataone"
)

// ErrNotFound means that a store has no bytes for a PID.
var ErrNotFound = errors.New("the object's bytes are missing")

// ErrTooLarge means that an object is larger than a bucket's Largest.
var ErrTooLarge = dataone.InsufficientResources.Errorf("this node keeps its objects in S3, and can store none of more than %d GiB; use another node, or split the object", int64(largestInS3>>30))

// Store holds bytes by PID.
type Store interface {
	Files
	// Stage starts a new object.
	Stage(ctx context.Context) (Stage, error)
	// Resume is Stage, but continues with what a closed stage for this PID
	// left, if the store kept it.
	Resume(ctx context.Context, pid string) (Stage, error)
	// Open returns an object's bytes and their number.
	Open(ctx context.Context, pid string) (io.ReadSeekCloser, int64, error)
	// Remove succeeds for an absent object too.
	Remove(ctx context.Context, pid string) error
	// Partials returns NameOf each PID for which a closed stage left something, and
	// DropPartial removes that.
	Partials() []string
	DropPartial(pid string) error
	// Check returns an error if no object could be read, as far as that shows without reading one.
	Check() error
	// Largest returns the size of the largest object that it can hold at all.
	Largest() int64
	// Free returns the room that is left.
	Free() (int64, error)
	// Tidy removes what stages left behind more than a day ago.
	Tidy(ctx context.Context) error
}

// Stage is bytes on their way in. One of Commit, Discard and Close ends it, and
// after that the last two do nothing.
type Stage interface {
	io.Writer
	// Size is the number of bytes so far.
	Size() int64
	// Reread returns the bytes so far. Only a resumed stage may be written after it.
	Reread() (io.ReadCloser, error)
	// Matches says that the bytes have just been found to have a checksum.
	Matches(sum dataone.Checksum)
	// Commit makes the bytes the object's, replacing any it had.
	Commit(pid string) error
	// CommitFile is Commit to any file of the store.
	CommitFile(path Path) error
	Discard()
	// Close keeps a resumed stage's bytes for the next Resume.
	Close()
}

// NameOf keeps identifiers out of file names and keys.
func NameOf(pid string) string {
	sum := sha256.Sum256([]byte(pid))
	return hex.EncodeToString(sum[:])
}
