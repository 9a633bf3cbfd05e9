package blob

import (
	"bytes"
	"context"
	"hash/crc32"
	"io"
	"os"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
)

const (
	// checkedUpTo is the largest object that is checked before it is sent.
	checkedUpTo = 1 << 20
	// heldUpTo is the largest that stays in memory while it is sent.
	heldUpTo = 64 << 10
)

var (
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	// verified has the CRC of bytes that were lately found to have a checksum. That finds
	// damage, which is all that it is for, in a twentieth of the time.
	verified, _ = lru.New[dataone.Checksum, uint32](1 << 14) // fails only for a size below one
	heldBuffers = sync.Pool{New: func() any { return new([heldUpTo]byte) }}
	// holding bounds the memory that slow clients can keep.
	holding = make(chan struct{}, 256)
)

// OpenChecked returns an object's bytes, or ErrMismatch if they have the wrong size
// or, for a small one, the wrong checksum.
func OpenChecked(ctx context.Context, store Store, m *dataone.SystemMetadata) (io.ReadSeekCloser, error) {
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
	quick := crc32.New(castagnoli)
	if known, found := verified.Get(want); found {
		if err := readAndRewind(quick, content); err != nil || quick.Sum32() == known {
			return err
		}
		quick.Reset()
	}
	hasher, err := dataone.NewHasher(want.Algorithm)
	if err != nil {
		return err
	}
	if err := readAndRewind(io.MultiWriter(hasher, quick), content); err != nil {
		return err
	}
	if !hasher.Checksum().Equal(want) {
		return ErrMismatch
	}
	verified.Add(want, quick.Sum32())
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
