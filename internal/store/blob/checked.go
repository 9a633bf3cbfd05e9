package blob

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// ErrMismatch means that bytes are not those that their metadata describes.
var ErrMismatch = errors.New("the bytes do not match the system metadata")

const bufferSize = 256 << 10

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// pour copies in whole buffers, however small the reads are.
func pour(to io.Writer, from io.Reader) (readErr, writeErr error) {
	buffer := buffers.Get().(*[bufferSize]byte)
	defer buffers.Put(buffer)
	for readErr == nil && writeErr == nil {
		filled := 0
		for filled < len(buffer) && readErr == nil {
			n, err := from.Read(buffer[filled:])
			filled, readErr = filled+n, err
		}
		_, writeErr = to.Write(buffer[:filled])
	}
	if readErr == io.EOF { // a wrapped EOF is a cut stream, not an end
		readErr = nil
	}
	return readErr, writeErr
}

// Copy is io.Copy in large writes.
func Copy(to io.Writer, from io.Reader) error { return errors.Join(pour(to, from)) }

// Checksums hashes a stored file by each of the algorithms, in one reading.
func Checksums(ctx context.Context, store Files, path Path, algorithms ...string) ([]dataone.Checksum, error) {
	hashers := make([]*dataone.Hasher, len(algorithms))
	writers := make([]io.Writer, len(algorithms))
	for i, algorithm := range algorithms {
		hasher, err := dataone.NewHasher(algorithm)
		if err != nil {
			return nil, err
		}
		hashers[i], writers[i] = hasher, hasher
	}
	content, _, err := store.OpenFile(ctx, path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = content.Close() }()
	if err := errors.Join(pour(io.MultiWriter(writers...), cancellable{ctx, content})); err != nil {
		return nil, err
	}
	sums := make([]dataone.Checksum, len(hashers))
	for i, hasher := range hashers {
		sums[i] = hasher.Checksum()
	}
	return sums, nil
}

type cancellable struct {
	ctx context.Context
	io.Reader
}

func (c cancellable) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.Reader.Read(p)
}

// Checksum hashes a stored file.
func Checksum(ctx context.Context, store Files, path Path, algorithm string) (dataone.Checksum, error) {
	sums, err := Checksums(ctx, store, path, algorithm)
	if err != nil {
		return dataone.Checksum{}, err
	}
	return sums[0], nil
}

// Holds reports whether a store has exactly the bytes that m describes.
func Holds(ctx context.Context, store Store, m *dataone.SystemMetadata) bool {
	sum, err := Checksum(ctx, store, ObjectPath(m.Identifier), m.Checksum.Algorithm)
	return err == nil && sum.Equal(m.Checksum)
}

// Intake is a stage whose bytes are checked against system metadata.
type Intake struct {
	Stage
	hasher *Digest // nil until the metadata is known
	// known is the bytes' checksum, if that was worked out as they came.
	known dataone.Checksum
}

// hash starts hashing, with what the stage has already.
func (in *Intake) hash(m *dataone.SystemMetadata) (err error) {
	if in.hasher != nil {
		return nil
	}
	if in.hasher, err = NewDigest(m.Checksum.Algorithm); err != nil || in.Size() == 0 {
		return err
	}
	content, err := in.Reread()
	if err != nil {
		return err
	}
	return errors.Join(errors.Join(pour(in.hasher, content)), content.Close())
}

// Take appends a stream. If the metadata is known, it hashes as it goes and
// stops just past the stated size. It tells the stream's failure from the store's.
func (in *Intake) Take(from io.Reader, m *dataone.SystemMetadata) (readErr, writeErr error) {
	if m == nil {
		return pour(in.Stage, from)
	}
	if err := in.hash(m); err != nil {
		return nil, err
	}
	return CopyHashed(in.Stage, in.hasher, io.LimitReader(from, min(m.Size-in.Size(), 1<<62)+1))
}

// Check returns ErrMismatch, saying how, unless the bytes are those of m.
func (in *Intake) Check(m *dataone.SystemMetadata) error {
	switch size := in.Size(); {
	case size > m.Size:
		return fmt.Errorf("%w: size is %d, but more bytes than that arrived", ErrMismatch, m.Size)
	case size < m.Size:
		return fmt.Errorf("%w: size is %d, but %d bytes arrived", ErrMismatch, m.Size, size)
	}
	if !in.known.Equal(m.Checksum) {
		if err := in.hash(m); err != nil {
			return err
		}
		if sum := in.hasher.Checksum(); !sum.Equal(m.Checksum) {
			return fmt.Errorf("%w: checksum is %s, but the bytes have %s", ErrMismatch, m.Checksum, sum.Value)
		}
	}
	in.Matches(m.Checksum)
	return nil
}

// Exception turns a store's error into what a client is told.
func Exception(err error) error {
	switch {
	case errors.Is(err, ErrMismatch):
		return dataone.InvalidSystemMetadata.Errorf("%v", err)
	case disk.IsFull(err):
		return dataone.InsufficientResources.Errorf("this node's disk is full, and nothing was stored; use another node, or tell its operator")
	}
	return err
}

// Source opens an object's bytes from an offset on.
type Source func(ctx context.Context, offset int64) (io.ReadCloser, error)

// stallTime is how long a source may send nothing.
const stallTime = 20 * time.Second

// Fetch fills a stage from a source and checks it. After a cut it goes on from
// where it was, for as long as it makes headway. A stage that turns out wrong
// is discarded.
func Fetch(ctx context.Context, stage Stage, m *dataone.SystemMetadata, source Source) error {
	in := &Intake{Stage: stage}
	for fruitless, began := 0, in.Size(); in.Size() < m.Size; {
		before := in.Size()
		readErr, writeErr := in.takeFrom(ctx, m, source)
		if writeErr != nil {
			stage.Discard()
			return writeErr
		}
		if readErr == nil {
			break
		}
		if errors.Is(readErr, dataone.NotFound) && in.Size() > began { // the source has found wrong what it sent
			stage.Discard()
			return fmt.Errorf("%w, so the source broke off", ErrMismatch)
		}
		fruitless++
		if in.Size() > before {
			fruitless = 0
		}
		refusal, refused := errors.AsType[*dataone.Error](readErr)
		if refused && !refusal.Temporary() || errors.Is(readErr, errStalled) || fruitless == 3 || !notify.Sleep(ctx, time.Duration(fruitless)*200*time.Millisecond) {
			return readErr
		}
	}
	err := in.Check(m)
	if err != nil {
		stage.Discard()
	}
	return err
}

var errStalled = fmt.Errorf("the source sent nothing for %s", stallTime)

func (in *Intake) takeFrom(ctx context.Context, m *dataone.SystemMetadata, source Source) (readErr, writeErr error) {
	if err := in.hash(m); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(stallTime, func() { cancel(errStalled) })
	defer watchdog.Stop()
	content, readErr := source(ctx, in.Size())
	if readErr == nil {
		readErr, writeErr = in.Take(&watched{content, watchdog}, m)
		_ = content.Close()
	}
	if readErr != nil && ctx.Err() != nil {
		readErr = context.Cause(ctx)
	}
	return readErr, writeErr
}

// Pour copies so many bytes from what open returns, unless that stalls.
func Pour(ctx context.Context, to io.Writer, count int64, open func(context.Context) (io.ReadCloser, error)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(stallTime, func() { cancel(errStalled) })
	defer watchdog.Stop()
	content, err := open(ctx)
	if err == nil {
		_, err = io.CopyN(to, &watched{content, watchdog}, count)
		_ = content.Close()
	}
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// watched runs its watchdog only while it waits for the source.
type watched struct {
	io.Reader
	watchdog *time.Timer
}

func (w *watched) Read(p []byte) (int, error) {
	w.watchdog.Reset(stallTime)
	defer w.watchdog.Stop()
	return w.Reader.Read(p)
}
