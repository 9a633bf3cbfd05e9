package blob

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/minio/minio-go/v7"
)

// In a bucket with versioning, a plain delete destroys nothing. So each version is deleted by its ID.

// versionsOf lists a key's versions and delete markers, the newest first.
func (s *S3) versionsOf(ctx context.Context, key string) (versions []minio.ObjectInfo, err error) {
	options := minio.ListObjectsOptions{Prefix: key, Recursive: true, WithVersions: true}
	for version := range s.core.ListObjectsIter(ctx, s.bucket, options) {
		if version.Err != nil {
			return nil, version.Err
		}
		if version.Key == key {
			versions = append(versions, version)
		}
	}
	return versions, ctx.Err()
}

// isNotOffered reports whether the server, or the node's policy, has no listing of versions.
func isNotOffered(err error) bool {
	code := minio.ToErrorResponse(err).Code
	return code == minio.AccessDenied || code == minio.NotImplemented
}

func hasVersionID(o minio.ObjectInfo) bool { return o.VersionID != "" && o.VersionID != "null" }

func (s *S3) removeVersion(ctx context.Context, key, id string) error {
	return s.core.RemoveObject(ctx, s.bucket, key, minio.RemoveObjectOptions{VersionID: id})
}

// erase destroys all that a key has ever held. The oldest goes first, so that no earlier one comes back.
func (s *S3) erase(ctx context.Context, key string) error {
	versions, err := s.versionsOf(ctx, key)
	if err != nil && !isNotOffered(err) {
		return err
	}
	if len(versions) < 2 && !slices.ContainsFunc(versions, hasVersionID) {
		return s.erasePlain(ctx, key, err)
	}
	for _, version := range slices.Backward(versions) {
		if err := s.removeVersion(ctx, key, version.VersionID); err != nil {
			return err
		}
	}
	return nil
}

// erasePlain is for a key that has no versions, or whose versions could not be listed because of unlisted.
func (s *S3) erasePlain(ctx context.Context, key string, unlisted error) error {
	current, err := s.core.StatObject(ctx, s.bucket, key, minio.StatObjectOptions{})
	switch {
	case errors.Is(noSuchKeyAsNotFound(err), ErrNotFound):
		return nil
	case err != nil:
		return err
	case !hasVersionID(current):
		return s.removeVersion(ctx, key, "")
	case unlisted != nil:
		return fmt.Errorf("the bucket keeps versions; allow s3:ListBucketVersions and s3:DeleteObjectVersion: %w",
			unlisted)
	}
	return s.removeVersion(ctx, key, current.VersionID)
}

// removeNewest destroys only what a key holds now, which has been copied elsewhere. What it held before
// something overwrote it may be the last good copy, and so stays behind a delete marker.
func (s *S3) removeNewest(ctx context.Context, key string) error {
	versions, err := s.versionsOf(ctx, key)
	if err != nil && !isNotOffered(err) {
		return err
	}
	hasVersion := len(versions) > 0 && hasVersionID(versions[0])
	if hasVersion && len(versions) == 1 && s.removeVersion(ctx, key, versions[0].VersionID) == nil {
		return nil
	}
	if err := s.removeVersion(ctx, key, ""); err != nil {
		return err
	}
	if hasVersion {
		_ = s.removeVersion(ctx, key, versions[0].VersionID) // or it goes when the object is deleted
	}
	return nil
}

// tidyUploads erases the stale ones, also those that a plain delete has only hidden.
func (s *S3) tidyUploads(ctx context.Context, withVersions bool) (err error) {
	options := minio.ListObjectsOptions{Prefix: s.uploads(), WithVersions: withVersions}
	for upload := range s.core.ListObjectsIter(ctx, s.bucket, options) {
		switch {
		case withVersions && isNotOffered(upload.Err):
			return s.tidyUploads(ctx, false)
		case upload.Err != nil:
			return errors.Join(err, upload.Err)
		case time.Since(upload.LastModified) > staleAfter:
			err = errors.Join(err, s.erase(ctx, upload.Key))
		}
	}
	return err
}
