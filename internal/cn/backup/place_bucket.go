package backup

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/x509"
	"errors"
	"hash"
	"io"

	"github.com/cairn-federation/cairn/internal/store/blob"
)

// Bucket is a Place in S3. It connects at each use, so that a CN starts while the bucket is out of reach.
type Bucket struct {
	// Location is as for blob.OpenS3.
	Location    string
	Authorities *x509.CertPool
	// Scratch is the directory in which a part waits to be sent.
	Scratch string
}

// Begin implements Place.
func (b Bucket) Begin(ctx context.Context, _ string) (Draft, error) {
	store, err := blob.OpenS3(ctx, b.Location, b.Authorities)
	if err != nil {
		return nil, err
	}
	store.Scratch = b.Scratch
	_ = store.Tidy(ctx) // What a crash left only takes room.
	stage, err := store.Stage(ctx)
	if err != nil {
		return nil, err
	}
	return bucketDraft{Stage: stage, ctx: ctx, store: store, sum: sha256.New()}, nil
}

// Names implements Place.
func (b Bucket) Names(ctx context.Context, prefix string) (names []string, err error) {
	store, err := blob.OpenS3(ctx, b.Location, b.Authorities)
	if err != nil {
		return nil, err
	}
	for file, err := range store.List(ctx, "", prefix) {
		if err != nil {
			return nil, err
		}
		names = append(names, file.Name)
	}
	return names, nil
}

// Remove implements Place.
func (b Bucket) Remove(ctx context.Context, name string) error {
	store, err := blob.OpenS3(ctx, b.Location, b.Authorities)
	if err != nil {
		return err
	}
	return store.RemoveFile(ctx, blob.Path{Name: name})
}

type bucketDraft struct {
	blob.Stage
	ctx   context.Context
	store *blob.S3
	sum   hash.Hash
}

func (d bucketDraft) Write(p []byte) (int, error) {
	d.sum.Write(p)
	return d.Stage.Write(p)
}

// Commit reads the file once more, since a bucket cannot rename: what was checked is sent or copied to its name.
func (d bucketDraft) Commit(name string) error {
	path := blob.Path{Name: name}
	if err := d.CommitFile(path); err != nil {
		return err
	}
	if err := d.compare(path); err != nil {
		return errors.Join(err, d.store.RemoveFile(d.ctx, path))
	}
	return nil
}

func (d bucketDraft) compare(path blob.Path) error {
	file, _, err := d.store.OpenFile(d.ctx, path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	stored := sha256.New()
	if _, err := io.Copy(stored, file); err != nil {
		return err
	}
	if !bytes.Equal(stored.Sum(nil), d.sum.Sum(nil)) {
		return errors.New("the bucket gave back other bytes than it was sent")
	}
	return nil
}
