package s3

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestReplicationWithNodesOnS3(t *testing.T) {
	t.Parallel()
	location, bucket := testcluster.S3(t)
	f := StartSerial(t, Options{CNs: 1, MNs: 3, Processes: true, Prepare: func(n *Node) {
		if n.Name != "mn2" {
			n.Flags, n.Env = []string{"--s3", location + "/" + n.Name}, testcluster.S3Env
		}
	}})
	key := func(n *Node, pid string) string {
		return fmt.Sprintf("%s/objects/%x", n.Name, sha256.Sum256([]byte(pid)))
	}
	origin, spare, large := f.MNs[0], f.MNs[2], Noise(20<<20)
	f.Ok(f.Alice, origin, "POST object", "pid", "large", "object", string(large), "sysmeta", XMLOf(testcluster.Metadata("large", Alice, large)))
	f.Want("InvalidSystemMetadata", f.Alice, origin, "POST object", "pid", "wrong", "object", string(large), "sysmeta", XMLOf(Describe("wrong")))
	Has(t, "a size that S3 cannot store", f.Want("InsufficientResources", f.Alice, origin, "POST object", "pid", "huge",
		"sysmeta", XMLOf(Describe("huge", func(m *Meta) { m.Size = 500 << 30 })), "object", "x").Body, "GiB")
	Equal(t, "that size announced", f.Announce(f.Alice, origin, RouteRow{Line: "POST /mn/v2/object"}, 500<<30, "").StatusCode, http.StatusRequestEntityTooLarge)
	InParallel(t, 30, func(i int) error { return f.TryCreate(f.Alice, f.MNs[i%3], fmt.Sprint("small-", i), Science) })
	f.Healthy(31)
	Equal(t, "a range", f.Ok(f.Alice, spare, "GET object/large", "Range:", "bytes=9000000-9000009").Body, string(large[9000000:9000010]))

	wrong := strings.ToUpper(string(ContentOf("small-0")))
	_, err := bucket.PutObject(Ctx, "cairn", key(origin, "small-0"), strings.NewReader(wrong), int64(len(wrong)), minio.PutObjectOptions{})
	Must(t, errors.Join(err, bucket.RemoveObject(Ctx, "cairn", key(spare, "large"), minio.RemoveObjectOptions{})))
	f.Configure(map[string]string{"audit-every": "2s"})
	Eventually(t, "the repairs", func() error {
		data, err := f.Read(f.Alice, spare, "large")
		return errors.Join(err, Expect(bytes.Equal(data, large), true), f.Reads(f.Alice, origin, "small-0"))
	})
	f.Configure(map[string]string{"audit-every": "720h"})

	origin.Kill()
	f.Configure(Impatient)
	fresh := f.NewMN().Start()
	f.NodeState(origin, "lost")
	f.Holders("large", "mn1 mn2 mn3 mn4")
	f.Healthy(31)
	Must(t, errors.Join(f.Reads(f.Alice, fresh, "small-3"), f.Reads(f.Alice, f.CNs[0], "small-3")))
	Equal(t, "files on the S3 nodes' disks", StoredFiles(spare.Dir)+StoredFiles(f.CNs[0].Dir), 0)
	for object := range bucket.ListObjects(Ctx, "cairn", minio.ListObjectsOptions{Prefix: "mn1/uploads/", Recursive: true}) {
		t.Error("an upload was left behind:", object.Key, object.Err)
	}
}

func TestACNOnS3KeepsWhatIsCreatedOnIt(t *testing.T) {
	t.Parallel()
	location, _ := testcluster.S3(t)
	f := StartSerial(t, Options{CNs: 1, Processes: true, Prepare: func(n *Node) {
		n.Flags, n.Env = []string{"--s3", location}, testcluster.S3Env
	}})
	Must(t, f.TryCreate(f.Admin, f.CNs[0], "doc", Science))
	Is(t, "the same again", f.TryCreate(f.Admin, f.CNs[0], "doc", Science), dataone.IdentifierNotUnique)
	Must(t, f.Reads(f.Admin, f.CNs[0], "doc"))
}
