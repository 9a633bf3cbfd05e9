package s3

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"filippo.io/age"
	"github.com/minio/minio-go/v7"

	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestScheduledBackupsRotateInABucket(t *testing.T) {
	t.Parallel()
	location, bucket := testcluster.S3(t)
	key, err := age.GenerateHybridIdentity()
	Must(t, err)
	f := StartSerial(t, Options{CNs: 1, MNs: 1, Processes: true})
	f.Store(f.MNs[0], "large", Noise(9<<20), Science, Public) // so that a backup is sent in parts
	cn := f.CNs[0]
	f.WhileStopped(cn, func() error {
		cn.Env = testcluster.S3Env
		cn.Flags = []string{"--backup-to", location, "--backup-every", "1s", "--backup-keep", "2",
			"--backup-recipient", key.Recipient().String()}
		return nil
	})
	Eventually(t, "four backups", func() error { return Expect(strings.Count(cn.Log(), "wrote and checked a backup") >= 4, true) })
	Must(t, cn.Stop())

	var keys []string
	for object := range bucket.ListObjects(Ctx, "cairn", minio.ListObjectsOptions{Recursive: true}) {
		Must(t, object.Err)
		Equal(t, object.Key+" is a backup", regexp.MustCompile(`^cairn-[^/]+\.backup$`).MatchString(object.Key), true)
		keys = append(keys, object.Key)
	}
	if len(keys) < 2 || len(keys) > 3 { // The stop may come between writing and pruning.
		t.Fatalf("the bucket holds %v", keys)
	}
	Must(t, bucket.FGetObject(Ctx, "cairn", keys[1], filepath.Join(f.Dir, "fetched"), minio.GetObjectOptions{}))
	Must(t, WriteFile(filepath.Join(f.Dir, "key"), key.String()))
	f.Cairn(0, "restore", "--data", cn.Wipe().Dir, "--secret-file", f.SecretFile, "--identity-file", "key", "fetched")
	f.Ready(cn.Start())
	f.Once("large")
}
