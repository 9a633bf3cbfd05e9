package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"syscall"

	"github.com/minio/minio-go/v7"
)

// Area is a part of a store.
type Area string

// The areas. In each, a file's name begins with NameOf its PID.
const (
	Objects Area = "objects"
	Trash   Area = "trash"
	Aside   Area = "aside"
	// Pending is where a CN keeps bytes until it knows whether they are registered.
	Pending Area = "pending"
)

// Path names a file in a store.
type Path struct {
	Area Area
	Name string
}

// LabelPath is the file by which a member node knows its store.
var LabelPath = Path{Name: "store.json"}

// ObjectPath is where an object's bytes are.
func ObjectPath(pid string) Path { return Path{Objects, NameOf(pid)} }

// File is a file that exists.
type File struct {
	Path
	Size int64
	// Stamp, from Stat, changes when the file is written, and on a disk when it is copied.
	Stamp string
}

// Files is a store by the names of its files. Every change is durable when it
// returns, and a file that is not there is ErrNotFound.
type Files interface {
	OpenFile(ctx context.Context, path Path) (io.ReadSeekCloser, int64, error)
	// Stat, in S3, cannot tell a missing file from a missing bucket. OpenFile can.
	Stat(ctx context.Context, path Path) (File, error)
	WriteFile(ctx context.Context, path Path, data []byte) error
	// Move leaves the file in at least one of the two places, whatever fails.
	Move(ctx context.Context, from, to Path) error
	// RemoveFile succeeds for an absent file too. In a bucket it destroys every version.
	RemoveFile(ctx context.Context, path Path) error
	// List yields, in no order, an area's files whose names have a prefix, which is
	// empty or at least two digits long. After an error it goes on with what else it can list.
	List(ctx context.Context, area Area, prefix string) iter.Seq2[File, error]
}

// ReadFile returns a small file's content.
func ReadFile(ctx context.Context, store Files, path Path) ([]byte, error) {
	content, _, err := store.OpenFile(ctx, path)
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(content, 16<<20))
	return data, errors.Join(err, content.Close())
}

// IsDamage reports whether a failure to read is the file's own, and will not pass.
func IsDamage(err error) bool {
	return errors.Is(err, syscall.EIO) || errors.Is(err, syscall.EISDIR) || errors.Is(err, syscall.EBADMSG)
}

// Cause words a store's failure without its paths and addresses.
func Cause(err error) string {
	if refusal, ok := errors.AsType[minio.ErrorResponse](err); ok {
		return fmt.Sprintf("the bucket answers %.60s", refusal.Code)
	}
	if fault, ok := errors.AsType[*fs.PathError](err); ok {
		return "the disk answers: " + fault.Err.Error()
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	return "the storage does not answer"
}
