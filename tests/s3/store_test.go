package s3

import (
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/store/blob/blobtest"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestTheStoreKeepsMovesAndRemovesObjects(t *testing.T) {
	location, _ := testcluster.S3(t)
	for _, entry := range testcluster.S3Env {
		name, value, _ := strings.Cut(entry, "=")
		t.Setenv(name, value)
	}
	if _, err := blob.OpenS3(t.Context(), location+"-absent", nil); err == nil || !strings.Contains(err.Error(), "no bucket") {
		t.Errorf("a bucket that is not there: %v", err)
	}
	store, err := blob.OpenS3(t.Context(), location+"/some/prefix", nil)
	Must(t, err)
	blobtest.Check(t, store)
}

// useRole serves a bucket's keys as a container's role, on loopback.
func useRole(t *testing.T) {
	keys := map[string]string{}
	for _, entry := range testcluster.S3Env {
		name, value, _ := strings.Cut(entry, "=")
		keys[name] = value
	}
	role := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		_, _ = fmt.Fprintf(w, `{"AccessKeyId": %q, "SecretAccessKey": %q, "Expiration": %q}`,
			keys["AWS_ACCESS_KEY_ID"], keys["AWS_SECRET_ACCESS_KEY"], time.Now().Add(time.Hour).Format(time.RFC3339))
	}))
	t.Cleanup(role.Close)
	t.Setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", role.URL)
	for _, name := range []string{"AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI", "AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"} {
		t.Setenv(name, "")
	}
}

func TestS3ByRoleOverOurAuthorityClearsItsOwnUploads(t *testing.T) {
	location, bucket := testcluster.S3(t)
	plain, err := url.Parse(location)
	Must(t, err)
	front := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(&url.URL{Scheme: plain.Scheme, Host: plain.Host}))
	t.Cleanup(front.Close)
	authorities, secure := x509.NewCertPool(), front.URL+plain.Path+"/ours?region=us-east-1"
	authorities.AddCert(front.Certificate())
	useRole(t)
	if _, err := blob.OpenS3(t.Context(), secure, authorities); err == nil {
		t.Error("the role was used unasked")
	}
	store, err := blob.OpenS3(t.Context(), secure+"&credentials=role", authorities)
	Must(t, err)

	core := minio.Core{Client: bucket}
	for _, key := range []string{"ours/uploads/a", "ours/objects/b", "ours/trash/c", "theirs/uploads/d"} {
		id, err := core.NewMultipartUpload(t.Context(), "cairn", key, minio.PutObjectOptions{})
		Must(t, err)
		_, err = core.PutObjectPart(t.Context(), "cairn", key, id, 1, strings.NewReader("x"), 1, minio.PutObjectPartOptions{})
		Must(t, err)
	}
	for _, c := range []struct {
		idleSince time.Time
		left      int
	}{{time.Now().Add(-time.Hour), 4}, {time.Now().Add(time.Hour), 1}} {
		Must(t, store.AbortUploads(t.Context(), c.idleSince))
		left := 0
		for upload := range bucket.ListIncompleteUploads(t.Context(), "cairn", "", true) {
			Must(t, upload.Err)
			left++
		}
		if left != c.left {
			t.Errorf("%d uploads are left, not %d", left, c.left)
		}
	}
}

func TestS3DeletesNothingByHalvesWhereItMayNotListVersions(t *testing.T) {
	location, bucket := testcluster.S3(t)
	plain, err := url.Parse(location)
	Must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: plain.Scheme, Host: plain.Host})
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Has("versions") {
			http.Error(w, "<Error><Code>AccessDenied</Code></Error>", http.StatusForbidden)
		} else {
			proxy.ServeHTTP(w, r)
		}
	}))
	t.Cleanup(front.Close)
	for _, entry := range testcluster.S3Env {
		name, value, _ := strings.Cut(entry, "=")
		t.Setenv(name, value)
	}
	store, err := blob.OpenS3(t.Context(), front.URL+plain.Path+"/ours?region=us-east-1", nil)
	Must(t, err)
	path := blob.ObjectPath("owl")
	Must(t, store.WriteFile(t.Context(), path, []byte("hoo")))
	Must(t, store.RemoveFile(t.Context(), path))
	Must(t, store.Tidy(t.Context()))
	if _, err := store.Stat(t.Context(), path); !errors.Is(err, blob.ErrNotFound) {
		t.Errorf("without versioning, the file is not gone: %v", err)
	}

	Must(t, bucket.EnableVersioning(t.Context(), "cairn"))
	Must(t, store.WriteFile(t.Context(), path, []byte("hoo")))
	if err := store.RemoveFile(t.Context(), path); err == nil || !strings.Contains(err.Error(), "s3:ListBucketVersions") {
		t.Errorf("with versioning, the removal gives %v", err)
	}
}
