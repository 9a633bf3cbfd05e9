package bag

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// A browser that resumes a download keeps the bytes that it has. Those of a very large file went out before the
// whole was checked, so they may be damaged, and a good end from another copy would hide that. Such a download's
// ETag therefore names its copy, and changes when any copy is found bad or replaced. It resumes only from that
// copy, which is hashed again meanwhile. A browser with any other ETag starts again.

// PlainTag returns the ETag that stands for an object's right bytes.
func PlainTag(m *dataone.SystemMetadata) string { return `"` + strings.ToLower(m.Checksum.Value) + `"` }

// MayBeCheckedFirst reports whether a file is small enough to be checked before any of it is sent.
func MayBeCheckedFirst(size int64) bool { return size <= hashFirst }

// Tag returns the ETag of a download from this source.
func (s Source) Tag(file dataset.File) string {
	if size := file.Meta.Size; size <= readFirst || size <= hashFirst && s.Hash != nil {
		return PlainTag(file.Meta)
	}
	theCopy := sha256.Sum256([]byte(s.Node + " " + file.CopiesStamp))
	return fmt.Sprintf(`"%s-%x"`, strings.ToLower(file.Meta.Checksum.Value), theCopy[:8])
}

// PassRest writes an object's bytes from an offset on. It withholds the last until the whole copy has proved right.
func (s Source) PassRest(ctx context.Context, m *dataone.SystemMetadata, offset int64, to io.Writer) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	verdict := make(chan error, 1)
	go func() { verdict <- s.check(ctx, m) }()

	out := &lastByteHeld{to: to, left: m.Size - offset}
	err := blob.Pour(ctx, out, out.left, func(ctx context.Context) (io.ReadCloser, error) { return s.Open(ctx, offset) })
	if err != nil {
		cancel()
	}
	if err = cmp.Or(err, <-verdict); err != nil {
		return dataone.Unavailable("the copy on %s cannot be read: %s", s.Node, dataone.Describe(err)).About(m.Identifier)
	}
	_, err = to.Write(out.last[:])
	return err
}

// check hashes the copy where it lies if it can, and otherwise here.
func (s Source) check(ctx context.Context, m *dataone.SystemMetadata) error {
	if s.Hash == nil {
		return Pass(ctx, m, []Source{s}, io.Discard)
	}
	err := s.vet(ctx, m)
	if errors.Is(err, blob.ErrMismatch) && s.Spoilt != nil {
		s.Spoilt()
	}
	return err
}

// lastByteHeld passes on all but the last of so many bytes.
type lastByteHeld struct {
	to   io.Writer
	left int64
	last [1]byte
}

func (w *lastByteHeld) Write(data []byte) (int, error) {
	early := data
	if w.left -= int64(len(data)); w.left == 0 && len(data) > 0 {
		early, w.last[0] = data[:len(data)-1], data[len(data)-1]
	}
	_, err := w.to.Write(early)
	return len(data), err
}
