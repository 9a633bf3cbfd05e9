// Package bag sends a client checked bytes from wherever they are: one object, or a dataset as a BagIt zip.
package bag

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/dataset"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/terms"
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

// Reader reads objects under one caller's rights.
type Reader struct {
	Node   *member.Member
	Caller member.Caller
}

// copyOf is one place that has a file.
type copyOf struct {
	Reader
	meta *dataone.SystemMetadata
	node string
	// remote is nil for this node's own.
	remote *client.Client
}

func (r Reader) copiesOf(file dataset.File) (copies []copyOf) {
	for _, l := range file.Locations {
		c := copyOf{Reader: r, meta: file.Meta, node: l.NodeIdentifier}
		if l.NodeIdentifier == r.Node.ID {
			copies = slices.Insert(copies, 0, c)
			continue
		}
		cfg := client.Config{URLs: []string{l.BaseURL}, Version: cmp.Or(l.Versions...), Transport: r.Node.Uncertified, Timeout: 10 * time.Second}
		if !access.IsPublic(file.Meta) { // a node sees the token, so it gets one only when it needs it
			cfg.Token = func() string { return r.Caller.Token }
		}
		c.remote = client.New(cfg).WithHeader(http.Header{"User-Agent": {r.Caller.UserAgent}})
		copies = append(copies, c)
	}
	return copies
}

func (c copyOf) authorize(ctx context.Context) (member.Held, error) {
	return c.Node.Authorize(ctx, c.Caller, c.meta.Identifier, member.Use{Permission: dataone.Read, Event: terms.EventRead, Bytes: true})
}

func (c copyOf) open(ctx context.Context, offset int64) (io.ReadCloser, error) {
	if c.remote != nil {
		return c.remote.Get(ctx, c.meta.Identifier, offset)
	}
	held, err := c.authorize(ctx)
	if err != nil {
		return nil, err
	}
	content, err := c.Node.Open(ctx, held)
	if err != nil {
		return nil, err
	}
	if _, err := content.Seek(offset, io.SeekStart); err != nil {
		return nil, errors.Join(err, content.Close())
	}
	c.Node.LogRead(c.Caller, held, offset > 0)
	return content, nil
}

// vet has a copy hashed, which also makes a Cairn node replace a bad one.
func (c copyOf) vet(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second+terms.TimeToMove(c.meta.Size)/100)
	defer cancel()
	var sum dataone.Checksum
	if c.remote != nil {
		sum, err = c.remote.Checksum(ctx, c.meta.Identifier, c.meta.Checksum.Algorithm)
	} else {
		sum, err = c.Node.Checksum(ctx, member.Held{SystemMetadata: c.meta}, c.meta.Checksum.Algorithm)
	}
	if err == nil && !sum.Equal(c.meta.Checksum) {
		return blob.ErrMismatch
	}
	return err
}

// Send writes a file's bytes, trying each copy in turn. If it fails, it has not written them all.
func (r Reader) Send(ctx context.Context, file dataset.File, to io.Writer) error {
	out := &passing{to: to, meta: file.Meta}
	if err := out.begin(); err != nil {
		return err
	}
	failure := errors.New("no node has a good copy")
	for _, c := range r.copiesOf(file) {
		err := c.send(ctx, out)
		if err == nil || out.failure != nil || ctx.Err() != nil {
			return cmp.Or(out.failure, err)
		}
		failure = fmt.Errorf("%s: %s", c.node, dataone.Describe(err))
		if errors.Is(err, blob.ErrMismatch) && out.size > 0 {
			if out.hasSent() {
				_ = c.vet(context.WithoutCancel(ctx)) // so that the next try is given another copy
				break
			}
			_ = out.begin() // as it just did
		}
	}
	return dataone.Unavailable("no copy of %s could be read; the last try met this: %v", file.Meta.Identifier, failure).About(file.Meta.Identifier)
}

func (c copyOf) send(ctx context.Context, out *passing) error {
	if size := c.meta.Size; size > readFirst && size <= hashFirst {
		if err := c.vet(ctx); err != nil {
			return err
		}
	}
	if err := blob.Pour(ctx, out, c.meta.Size-out.size, func(ctx context.Context) (io.ReadCloser, error) { return c.open(ctx, out.size) }); err != nil {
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
