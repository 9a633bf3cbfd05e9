package blob

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path"
	"strings"
	"sync"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// partSize is what an upload holds on the local disk. It grows by as much again every
// 1,000 parts, because S3 takes 10,000 at most.
const partSize = 8 << 20

// largestInS3 is what those parts add up to: a little under 430 GiB.
const largestInS3 = partSize * 1000 * (1 + 2 + 3 + 4 + 5 + 6 + 7 + 8 + 9 + 10)

// S3 keeps objects in a bucket, under PREFIX/objects/NAME. A large one is
// uploaded to PREFIX/uploads/ and copied into place once it is checked.
type S3 struct {
	// Scratch is the directory in which a part waits to be sent. Empty is the system's.
	Scratch string

	core           *minio.Core
	bucket, prefix string
	undated        sync.Map // upload ID to when it was first seen
}

// OpenS3 takes a location such as https://s3.example.org/BUCKET/PREFIX, with an
// optional ?region=. Credentials come from the usual AWS variables or file or, with
// ?credentials=role, from the machine's role. Authorities may be nil for the system's.
func OpenS3(ctx context.Context, location string, authorities *x509.CertPool) (*S3, error) {
	u, err := parseS3Location(location)
	if err != nil {
		return nil, err
	}
	s := new(S3)
	s.bucket, s.prefix, _ = strings.Cut(strings.Trim(u.Path, "/"), "/")
	options, err := s3Options(u, authorities)
	if err == nil {
		s.core, err = minio.NewCore(u.Host, options)
	}
	if err != nil {
		return nil, fmt.Errorf("S3 at %s: %w", u.Host, err)
	}
	exists, err := s.core.BucketExists(ctx, s.bucket)
	if err != nil {
		return nil, fmt.Errorf("reach the bucket %s at %s; check the address and the credentials: %w", s.bucket, u.Host, err)
	}
	if !exists {
		return nil, fmt.Errorf("%s has no bucket %s; create it first", u.Host, s.bucket)
	}
	return s, nil
}

// CheckS3Location refuses a location that OpenS3 would, as far as that shows without a call.
func CheckS3Location(location string) error {
	u, err := parseS3Location(location)
	if err == nil {
		_, err = s3Options(u, nil)
	}
	return err
}

func parseS3Location(location string) (*url.URL, error) {
	u, err := url.Parse(location)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.User != nil || strings.Trim(u.Path, "/") == "" {
		return nil, errors.New("the S3 location must look like https://s3.example.org/BUCKET/PREFIX; " +
			"credentials go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
	}
	return u, nil
}

func s3Options(location *url.URL, authorities *x509.CertPool) (*minio.Options, error) {
	options := &minio.Options{Secure: location.Scheme == "https", Region: location.Query().Get("region"), MaxRetries: 4}
	switch source := location.Query().Get("credentials"); source {
	case "":
		options.Creds = credentials.NewChainCredentials([]credentials.Provider{&credentials.EnvAWS{}, &credentials.FileAWSCredentials{}})
	case "role": // never by default, since it calls the machine's metadata service
		options.Creds = credentials.NewIAM("")
	default:
		return nil, fmt.Errorf("credentials is %q; leave it out, or use role", source)
	}
	transport, err := minio.DefaultTransport(options.Secure)
	if err == nil && options.Secure && authorities != nil {
		transport.TLSClientConfig.RootCAs = authorities
	}
	options.Transport = transport
	return options, err
}

// Largest implements Store.
func (*S3) Largest() int64 { return largestInS3 }

func (s *S3) uploads() string { return path.Join(s.prefix, "uploads") + "/" }

// Stage implements Store.
func (s *S3) Stage(ctx context.Context) (Stage, error) {
	buffer, err := disk.CreateTemporary(s.Scratch)
	if err != nil {
		return nil, err
	}
	_ = os.Remove(buffer.Name()) // the open file stays, and a crash leaves nothing
	return &s3Stage{S3: s, ctx: ctx, temporary: s.uploads() + rand.Text(), buffer: buffer}, nil
}

// Resume implements Store. It keeps nothing from earlier stages.
func (s *S3) Resume(ctx context.Context, _ string) (Stage, error) { return s.Stage(ctx) }

// Open implements Store.
func (s *S3) Open(ctx context.Context, pid string) (io.ReadSeekCloser, int64, error) {
	return s.OpenFile(ctx, ObjectPath(pid))
}

// Remove implements Store.
func (s *S3) Remove(ctx context.Context, pid string) error { return s.RemoveFile(ctx, ObjectPath(pid)) }

// Partials implements Store.
func (*S3) Partials() []string { return nil }

// DropPartial implements Store.
func (*S3) DropPartial(string) error { return nil }

// Check implements Store.
func (*S3) Check() error { return nil }

// Free implements Store. A bucket has no size to ask for, so it counts as a
// terabyte at all times; spaceAllocated is the way to limit it.
func (*S3) Free() (int64, error) { return 1 << 40, nil }

// Tidy implements Store.
func (s *S3) Tidy(ctx context.Context) error {
	return errors.Join(s.tidyUploads(ctx, true), s.AbortUploads(ctx, time.Now().Add(-staleAfter)))
}

// AbortUploads ends this store's multipart uploads that have had no part since a time.
// Copying a large file into any area is one too.
func (s *S3) AbortUploads(ctx context.Context, idleSince time.Time) (err error) {
	for _, area := range []Area{"uploads", Objects, Trash, Aside, Pending} {
		for upload := range s.core.ListIncompleteUploads(ctx, s.bucket, s.keyOf(Path{Area: area})+"/", true) {
			if upload.Err != nil {
				err = errors.Join(err, upload.Err)
				continue
			}
			last, unknown := s.lastActivity(ctx, upload)
			if unknown == nil && last.Before(idleSince) {
				unknown = s.core.AbortMultipartUpload(ctx, s.bucket, upload.Key, upload.UploadID)
			}
			err = errors.Join(err, unknown)
		}
	}
	return err
}

// lastActivity goes by the parts too, since not every server dates an upload. One with
// neither a date nor a part is taken to begin when it is first seen.
func (s *S3) lastActivity(ctx context.Context, upload minio.ObjectMultipartInfo) (last time.Time, err error) {
	last = upload.Initiated
	for page := (minio.ListObjectPartsResult{IsTruncated: true}); page.IsTruncated && err == nil; {
		page, err = s.core.ListObjectParts(ctx, s.bucket, upload.Key, upload.UploadID, page.NextPartNumberMarker, 1000)
		for _, part := range page.ObjectParts {
			if part.LastModified.After(last) {
				last = part.LastModified
			}
		}
	}
	if last.IsZero() {
		seen, _ := s.undated.LoadOrStore(upload.UploadID, time.Now())
		last = seen.(time.Time)
	}
	return last, err
}
