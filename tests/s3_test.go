package tests

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/cairn-federation/cairn/testcluster"
)

func TestReplicationWithNodesOnS3(t *testing.T) {
	t.Parallel()
	location, bucket := testcluster.S3(t)
	f := startSerial(t, options{CNs: 1, MNs: 3, Processes: true, Prepare: func(n *peer) {
		if n.Name != "mn2" {
			n.Flags, n.Env = []string{"--s3", location + "/" + n.Name}, testcluster.S3Env
		}
	}})
	key := func(n *peer, pid string) string {
		return fmt.Sprintf("%s/objects/%x", n.Name, sha256.Sum256([]byte(pid)))
	}
	origin, spare, large := f.MNs[0], f.MNs[2], noise(20<<20)
	f.ok(f.alice, origin, "POST object", "pid", "large", "object", string(large), "sysmeta", xmlOf(testcluster.Metadata("large", alice, large)))
	f.want("InvalidSystemMetadata", f.alice, origin, "POST object", "pid", "wrong", "object", string(large), "sysmeta", xmlOf(describe("wrong")))
	has(t, "a size that S3 cannot store", f.want("InsufficientResources", f.alice, origin, "POST object", "pid", "huge",
		"sysmeta", xmlOf(describe("huge", func(m *meta) { m.Size = 500 << 30 })), "object", "x").body, "GiB")
	equal(t, "that size announced", f.announce(f.alice, origin, routeRow{line: "POST /mn/v2/object"}, 500<<30, "").StatusCode, http.StatusRequestEntityTooLarge)
	inParallel(t, 30, func(i int) error { return f.tryCreate(f.alice, f.MNs[i%3], fmt.Sprint("small-", i), science) })
	f.healthy(31)
	equal(t, "a range", f.ok(f.alice, spare, "GET object/large", "Range:", "bytes=9000000-9000009").body, string(large[9000000:9000010]))

	wrong := strings.ToUpper(string(contentOf("small-0")))
	_, err := bucket.PutObject(ctx, "cairn", key(origin, "small-0"), strings.NewReader(wrong), int64(len(wrong)), minio.PutObjectOptions{})
	must(t, errors.Join(err, bucket.RemoveObject(ctx, "cairn", key(spare, "large"), minio.RemoveObjectOptions{})))
	f.Configure(map[string]string{"audit-every": "2s"})
	eventually(t, "the repairs", func() error {
		data, err := f.read(f.alice, spare, "large")
		return errors.Join(err, expect(bytes.Equal(data, large), true), f.reads(f.alice, origin, "small-0"))
	})
	f.Configure(map[string]string{"audit-every": "720h"})

	origin.Kill()
	f.Configure(impatient)
	fresh := f.NewMN().Start()
	f.nodeState(origin, "lost")
	f.holders("large", "mn1 mn2 mn3 mn4")
	f.healthy(31)
	must(t, errors.Join(f.reads(f.alice, fresh, "small-3"), f.reads(f.alice, f.CNs[0], "small-3")))
	equal(t, "files on the S3 nodes' disks", storedFiles(spare.Dir)+storedFiles(f.CNs[0].Dir), 0)
	for object := range bucket.ListObjects(ctx, "cairn", minio.ListObjectsOptions{Prefix: "mn1/uploads/", Recursive: true}) {
		t.Error("an upload was left behind:", object.Key, object.Err)
	}
}
