package blob

import (
	"bytes"
	"context"
	"errors"
	"io"
	"iter"
	"path"
	"strings"

	"github.com/minio/minio-go/v7"
)

func (s *S3) keyOf(p Path) string { return path.Join(s.prefix, string(p.Area), p.Name) }

func noSuchKeyAsNotFound(err error) error {
	if minio.ToErrorResponse(err).Code == minio.NoSuchKey {
		return ErrNotFound
	}
	return err
}

// OpenFile implements Files. It asks for the bytes at once, because only that
// answer says why they cannot be had.
func (s *S3) OpenFile(ctx context.Context, p Path) (io.ReadSeekCloser, int64, error) {
	body, info, _, err := s.core.GetObject(ctx, s.bucket, s.keyOf(p), minio.GetObjectOptions{})
	err = noSuchKeyAsNotFound(err)
	if errors.Is(err, ErrNotFound) && p == LabelPath { // not every server says which of the two is missing
		if exists, unknown := s.core.BucketExists(ctx, s.bucket); unknown != nil {
			err = unknown
		} else if !exists {
			err = minio.ErrorResponse{Code: minio.NoSuchBucket, Message: "The bucket does not exist."}
		}
	}
	if err != nil {
		return nil, 0, err
	}
	return &s3Reader{S3: s, ctx: ctx, info: info, key: s.keyOf(p), body: body}, info.Size, nil
}

// s3Reader makes another request only when it is read from another place.
type s3Reader struct {
	*S3
	ctx  context.Context
	key  string
	info minio.ObjectInfo
	body io.ReadCloser
	// The body is at offset, and the next read is to be at wanted.
	offset, wanted int64
}

func (r *s3Reader) Seek(offset int64, whence int) (int64, error) {
	r.wanted = offset + map[int]int64{io.SeekCurrent: r.wanted, io.SeekEnd: r.info.Size}[whence]
	return r.wanted, nil
}

func (r *s3Reader) Read(p []byte) (int, error) {
	if r.wanted >= r.info.Size {
		return 0, io.EOF
	}
	if r.wanted != r.offset {
		if err := r.reopen(); err != nil {
			return 0, err
		}
	}
	n, err := r.body.Read(p)
	r.offset += int64(n)
	r.wanted = r.offset
	if err == io.EOF && r.offset < r.info.Size {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

func (r *s3Reader) reopen() error {
	var options minio.GetObjectOptions
	if err := options.SetRange(r.wanted, r.info.Size-1); err != nil {
		return err
	}
	body, _, _, err := r.core.GetObject(r.ctx, r.bucket, r.key, options)
	if err != nil {
		return err
	}
	_ = r.body.Close()
	r.body, r.offset = body, r.wanted
	return nil
}

func (r *s3Reader) Close() error { return r.body.Close() }

// Stat implements Files.
func (s *S3) Stat(ctx context.Context, p Path) (File, error) {
	info, err := s.core.StatObject(ctx, s.bucket, s.keyOf(p), minio.StatObjectOptions{})
	return File{Path: p, Size: info.Size, Stamp: info.ETag}, noSuchKeyAsNotFound(err)
}

// WriteFile implements Files.
func (s *S3) WriteFile(ctx context.Context, p Path, data []byte) error {
	_, err := s.core.Client.PutObject(ctx, s.bucket, s.keyOf(p), bytes.NewReader(data), int64(len(data)), minio.PutObjectOptions{DisableMultipart: true})
	return err
}

// Move implements Files.
func (s *S3) Move(ctx context.Context, from, to Path) error {
	_, err := s.core.ComposeObject(ctx, minio.CopyDestOptions{Bucket: s.bucket, Object: s.keyOf(to)}, minio.CopySrcOptions{Bucket: s.bucket, Object: s.keyOf(from)})
	if err != nil {
		return noSuchKeyAsNotFound(err)
	}
	return s.removeNewest(ctx, s.keyOf(from))
}

// RemoveFile implements Files.
func (s *S3) RemoveFile(ctx context.Context, p Path) error { return s.erase(ctx, s.keyOf(p)) }

// List implements Files.
func (s *S3) List(ctx context.Context, area Area, prefix string) iter.Seq2[File, error] {
	return func(yield func(File, error) bool) {
		dir := strings.TrimPrefix(s.keyOf(Path{Area: area})+"/", "/") // empty for the top of the bucket
		for object := range s.core.ListObjectsIter(ctx, s.bucket, minio.ListObjectsOptions{Prefix: dir + prefix, Recursive: true}) {
			if !yield(File{Path: Path{area, strings.TrimPrefix(object.Key, dir)}, Size: object.Size}, object.Err) || object.Err != nil {
				return
			}
		}
	}
}
