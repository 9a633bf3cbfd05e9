package disk

import (
	"errors"
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// Reserve is a file that holds room on a disk, to be given up when all the rest is taken.
// It has blocks but no length, so copying a directory does not copy it.
type Reserve string

// ReserveBytes is how much it holds.
const ReserveBytes = 24 << 20

// Held returns how many bytes it holds now.
func (r Reserve) Held() int64 {
	if _, err := os.Stat(string(r)); err != nil {
		return 0
	}
	return ReserveBytes
}

// Take sets the room aside. Taking it again does no harm.
func (r Reserve) Take() error {
	file, err := vfs.Default.OpenReadWrite(string(r), vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	if err := errors.Join(file.Preallocate(0, ReserveBytes), file.Close()); err != nil {
		r.Release()
		return err
	}
	return nil
}

// Release gives the room up, and returns how much that was.
func (r Reserve) Release() int64 {
	if os.Remove(string(r)) != nil { // there may be none
		return 0
	}
	return ReserveBytes
}
