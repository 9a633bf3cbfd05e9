package s3

import (
	"strings"
	"testing"

	"github.com/minio/minio-go/v7"

	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestADeleteErasesEveryVersionInABucket(t *testing.T) {
	t.Parallel()
	location, bucket := testcluster.S3(t)
	Must(t, bucket.EnableVersioning(Ctx, "cairn"))
	f := StartSerial(t, Options{CNs: 1, MNs: 2, Processes: true, Prepare: func(n *Node) {
		n.Flags, n.Env = []string{"--s3", location + "/" + n.Name}, testcluster.S3Env
	}})
	versions := func(part string) (keys []string) {
		for v := range bucket.ListObjects(Ctx, "cairn", minio.ListObjectsOptions{Recursive: true, WithVersions: true}) {
			if Must(t, v.Err); strings.Contains(v.Key, part) {
				keys = append(keys, v.Key)
			}
		}
		return keys
	}
	name := blob.NameOf("large")
	f.Store(f.MNs[0], "large", Noise(9<<20), Science, Replicas(1))
	f.Healthy(1)
	Eventually(t, "the CN's copy", func() error { return Expect(len(versions("objects/"+name)), 3) })
	_, err := bucket.PutObject(Ctx, "cairn", "mn2/objects/"+name, strings.NewReader("rot"), 3, minio.PutObjectOptions{})
	Must(t, err)
	f.Cairn(7, "audit", "large")
	f.Healthy(1)
	Equal(t, "the damaged file is in the trash", len(versions("trash/"+name)) > 0, true)

	f.Ok(f.Admin, f.CNs[0], "DELETE object/large")
	AwaitErased(t, func() []string { return append(versions(name), versions("/uploads/")...) })
}
