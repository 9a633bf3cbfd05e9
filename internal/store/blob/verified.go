package blob

import (
	"bytes"
	"context"
	"hash/crc32"
	"io"
	"os"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
)

const (
	// checkedUpTo is the largest object that is checked before it is sent.
	checkedUpTo = 1 << 20
	// heldUpTo is the largest that stays in memory while it is sent.
	heldUpTo = 64 << 10
)

var (
	heldBuffers = sync.Pool{New: func() any { return new([heldUpTo]byte) }}
	// holding bounds the memory that slow clients can keep.
	holding = make(chan struct{}, 256)
)

// OpenChecked returns an object's bytes, or ErrMismatch if they have the wrong size or, for a small
// one, the wrong checksum. A large one is Guarded, and failed is told if reading it fails.
func OpenChecked(
	ctx context.Context, store Store, m *dataone.SystemMetadata, failed func(error),
) (io.ReadSeekCloser, error) {
	content, size, err := store.Open(ctx, m.Identifier)
	switch {
	case err != nil:
		return nil, err
	case size != m.Size:
		err = ErrMismatch
	case size <= checkedUpTo:
		content, err = rereadable(content, size)
		if err == nil {
			err = checkAndRewind(content, m.Checksum)
		}
	default:
		content, err = guard(content, m, failed)
	}
	if err != nil {
		_ = content.Close()
		return nil, err
	}
	return content, nil
}

// InMemory is an object that has been read whole. Its Bytes are valid until it is closed.
type InMemory struct {
	*bytes.Reader
	Bytes  []byte
	buffer *[heldUpTo]byte
}

// Close implements io.Closer.
func (m *InMemory) Close() error {
	if m.buffer != nil {
		heldBuffers.Put(m.buffer)
		m.buffer = nil
		<-holding
	}
	return nil
}

// rereadable spares a bucket a second request, and a small file a second reading.
func rereadable(content io.ReadSeekCloser, size int64) (io.ReadSeekCloser, error) {
	whole := new(InMemory)
	switch _, local := content.(*os.File); {
	case size <= heldUpTo && mayHold():
		whole.buffer = heldBuffers.Get().(*[heldUpTo]byte)
		whole.Bytes = whole.buffer[:size]
	case local: // and in the kernel's cache
		return content, nil
	default:
		whole.Bytes = make([]byte, size)
	}
	_, err := io.ReadFull(content, whole.Bytes)
	_ = content.Close()
	whole.Reader = bytes.NewReader(whole.Bytes)
	return whole, err
}

func mayHold() bool {
	select {
	case holding <- struct{}{}:
		return true
	default:
		return false
	}
}

func checkAndRewind(content io.ReadSeeker, want dataone.Checksum) error {
	if known, found := knownCRC(want); found {
		quick := crc32.New(castagnoli)
		if err := readAndRewind(quick, content); err != nil || quick.Sum32() == known {
			return err
		}
	}
	digest, err := NewDigest(want.Algorithm)
	if err != nil {
		return err
	}
	if err := readAndRewind(digest, content); err != nil {
		return err
	}
	if !digest.Checksum().Equal(want) {
		return ErrMismatch
	}
	return nil
}

func readAndRewind(to io.Writer, content io.ReadSeeker) error {
	if whole, is := content.(*InMemory); is {
		_, err := to.Write(whole.Bytes)
		return err
	}
	if err := Copy(to, content); err != nil {
		return err
	}
	_, err := content.Seek(0, io.SeekStart)
	return err
}
