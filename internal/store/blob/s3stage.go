package blob

import (
	"context"
	"io"
	"os"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/cairn-federation/cairn/dataone"
)

type s3Stage struct {
	*S3
	ctx       context.Context
	temporary string
	buffer    *os.File // what no part holds yet
	buffered  int64
	size      int64
	upload    string // empty while everything fits the buffer
	parts     []minio.CompletePart
	assembled bool
}

func (s *s3Stage) Size() int64 { return s.size }

func (s *s3Stage) Write(p []byte) (written int, err error) {
	if s.size+int64(len(p)) > largestInS3 {
		return 0, ErrTooLarge
	}
	for len(p) > 0 && err == nil {
		limit := int64(partSize * (1 + len(s.parts)/1000))
		var n int
		n, err = s.buffer.WriteAt(p[:min(int64(len(p)), limit-s.buffered)], s.buffered)
		p, written = p[n:], written+n
		s.buffered += int64(n)
		s.size += int64(n)
		if err == nil && s.buffered == limit {
			err = s.sendPart()
		}
	}
	return written, err
}

func (s *s3Stage) unsent() io.Reader { return io.NewSectionReader(s.buffer, 0, s.buffered) }

func (s *s3Stage) sendPart() (err error) {
	if s.upload == "" {
		if s.upload, err = s.core.NewMultipartUpload(s.ctx, s.bucket, s.temporary, minio.PutObjectOptions{}); err != nil {
			return err
		}
	}
	part, err := s.core.PutObjectPart(s.ctx, s.bucket, s.temporary, s.upload, len(s.parts)+1, s.unsent(), s.buffered, minio.PutObjectPartOptions{})
	if err == nil {
		s.parts, s.buffered = append(s.parts, minio.CompletePart{PartNumber: part.PartNumber, ETag: part.ETag}), 0
	}
	return err
}

func (s *s3Stage) assemble() (err error) {
	if s.assembled {
		return nil
	}
	if s.buffered > 0 {
		err = s.sendPart()
	}
	if err == nil {
		_, err = s.core.CompleteMultipartUpload(s.ctx, s.bucket, s.temporary, s.upload, s.parts, minio.PutObjectOptions{})
	}
	s.assembled = err == nil
	return err
}

func (s *s3Stage) Reread() (io.ReadCloser, error) {
	if s.upload == "" {
		return io.NopCloser(s.unsent()), nil
	}
	if err := s.assemble(); err != nil {
		return nil, err
	}
	return s.core.Client.GetObject(s.ctx, s.bucket, s.temporary, minio.GetObjectOptions{})
}

func (*s3Stage) Matches(dataone.Checksum) {}

func (s *s3Stage) Commit(pid string) error { return s.CommitFile(ObjectPath(pid)) }

func (s *s3Stage) CommitFile(path Path) (err error) {
	defer s.Discard()
	if s.upload == "" {
		_, err = s.core.Client.PutObject(s.ctx, s.bucket, s.keyOf(path), s.unsent(), s.size,
			minio.PutObjectOptions{DisableMultipart: true})
	} else if err = s.assemble(); err == nil {
		_, err = s.core.ComposeObject(s.ctx, minio.CopyDestOptions{Bucket: s.bucket, Object: s.keyOf(path)},
			minio.CopySrcOptions{Bucket: s.bucket, Object: s.temporary})
	}
	return err
}

// Discard leaves to Tidy whatever it cannot remove.
func (s *s3Stage) Discard() {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(s.ctx), 10*time.Second)
	defer cancel()
	if s.assembled {
		_ = s.removeNewest(ctx, s.temporary)
	} else if s.upload != "" {
		_ = s.core.AbortMultipartUpload(ctx, s.bucket, s.temporary, s.upload)
	}
	_ = s.buffer.Close() // it has no name, and may be closed already
	s.upload, s.assembled = "", false
}

func (s *s3Stage) Close() { s.Discard() }
