// Package bag sends a client checked bytes from wherever they are: one object, or a dataset as a BagIt zip.
package bag

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Every file is hashed as it is sent, and its end withheld if it is wrong. By then it is too late for
// another copy. So a small one is read whole first, and a larger one is hashed first where it lies.
const (
	readFirst = 1 << 20
	hashFirst = 64 << 20
)

// FileCost returns the memory for sending one file.
func FileCost(size int64) int64 { return 256<<10 + 2*min(size, readFirst) }

// Slim lets go of a file's lists, which may be large, but for what sending it needs.
func Slim(file dataset.File) dataset.File {
	m := *file.Meta
	m.AccessPolicy, m.ReplicationPolicy, m.Replicas = nil, nil, nil
	if access.IsPublic(file.Meta) {
		m.AccessPolicy = &dataone.AccessPolicy{Allow: []dataone.AccessRule{{Subjects: []string{dataone.Public}, Permissions: []dataone.Permission{dataone.Read}}}}
	}
	file.Meta = &m
	return file
}

// Sender knows where a file's bytes can be had for one caller.
type Sender interface {
	// Sources returns the places to try, in order.
	Sources(ctx context.Context, file dataset.File) ([]Source, error)
}

// Source is one place that has a file.
type Source struct {
	Node string
	Open func(ctx context.Context, offset int64) (io.ReadCloser, error)
	// Hash, if set, has the copy hashed where it lies, which also makes a Cairn node replace a bad one.
	Hash func(context.Context) (dataone.Checksum, error)
	// Spoilt, if set, is told when the bytes did not match.
	Spoilt func()
}

func (s Source) vet(ctx context.Context, m *dataone.SystemMetadata) error {
	if s.Hash == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second+terms.TimeToMove(m.Size)/100)
	defer cancel()
	sum, err := s.Hash(ctx)
	if err == nil && !sum.Equal(m.Checksum) {
		return blob.ErrMismatch
	}
	return err
}

// Pass writes an object's bytes, trying each source in turn. If it fails, it has not written them all.
func Pass(ctx context.Context, m *dataone.SystemMetadata, sources []Source, to io.Writer) error {
	out := &passing{to: to, meta: m}
	if err := out.begin(); err != nil {
		return err
	}
	failure := errors.New("no node has a good copy that may be sent from here")
	for _, s := range sources {
		if out.hasSent() && m.Size > hashFirst && s.check(ctx, m) != nil { // the ETag has gone out, and names another copy
			continue
		}
		err := s.send(ctx, out)
		if err == nil || out.failure != nil || ctx.Err() != nil {
			return cmp.Or(out.failure, err)
		}
		failure = fmt.Errorf("%s: %s", s.Node, dataone.Describe(err))
		if errors.Is(err, blob.ErrMismatch) && s.Spoilt != nil {
			s.Spoilt()
		}
		if errors.Is(err, blob.ErrMismatch) && out.size > 0 {
			if out.hasSent() {
				_ = s.vet(context.WithoutCancel(ctx), m) // so that the next try is given another copy
				break
			}
			_ = out.begin() // as it just did
		}
	}
	return dataone.Unavailable("no copy of %s could be read; the last try met this: %v", m.Identifier, failure).About(m.Identifier)
}

func (s Source) send(ctx context.Context, out *passing) error {
	if size := out.meta.Size; size > readFirst && size <= hashFirst {
		if err := s.vet(ctx, out.meta); err != nil {
			return err
		}
	}
	open := func(ctx context.Context) (io.ReadCloser, error) { return s.Open(ctx, out.size) }
	if err := blob.Pour(ctx, out, out.meta.Size-out.size, open); err != nil {
		return err
	}
	return out.end()
}

// passing hashes a file on its way, and keeps its last readFirst bytes until all of it is known to be right.
type passing struct {
	to      io.Writer
	meta    *dataone.SystemMetadata
	hasher  *dataone.Hasher
	size    int64
	tail    bytes.Buffer
	failure error // of the client's
}

func (p *passing) begin() (err error) {
	p.size = 0
	p.tail.Reset()
	p.hasher, err = dataone.NewHasher(p.meta.Checksum.Algorithm)
	return err
}

func (p *passing) hasSent() bool { return p.size > int64(p.tail.Len()) }

func (p *passing) Write(data []byte) (int, error) {
	early := data[:min(max(p.meta.Size-readFirst-p.size, 0), int64(len(data)))]
	if len(early) > 0 {
		if _, p.failure = p.to.Write(early); p.failure != nil {
			return 0, p.failure
		}
	}
	p.tail.Write(data[len(early):])
	p.size += int64(len(data))
	return p.hasher.Write(data)
}

func (p *passing) end() error {
	if !p.hasher.Checksum().Equal(p.meta.Checksum) {
		return blob.ErrMismatch
	}
	_, p.failure = p.to.Write(p.tail.Bytes())
	return p.failure
}
