package tests

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/minio/minio-go/v7"

	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/testcluster"
)

// erasedWithin is the time that the manual gives.
const erasedWithin = time.Minute

// awaitErased fails unless find comes back empty in that time.
func awaitErased(t *testing.T, find func() []string) {
	t.Helper()
	began := time.Now()
	for left := find(); len(left) > 0; left = find() {
		if time.Since(began) > erasedWithin {
			t.Fatalf("after %s, there is still %q", erasedWithin, left)
		}
		time.Sleep(200 * time.Millisecond)
	}
	t.Log("erased in", time.Since(began))
}

func filesHolding(dir, text string) (paths []string) {
	_ = filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		if content, _ := os.ReadFile(path); bytes.Contains(content, []byte(text)) { // files come and go
			paths = append(paths, path)
		}
		return nil
	})
	return paths
}

func TestADeleteErasesTheTextFromEveryDisk(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	const secret = "nestingsiteofthelastowl"
	document := func(title string) []byte {
		return fmt.Appendf(nil, `<eml:eml xmlns:eml=%q packageId="p" system="s"><dataset><title>%s</title></dataset></eml:eml>`, eml, title)
	}
	f.store(f.MNs[0], "secret", document(secret), science, replicas(1))
	inParallel(t, 30, func(i int) error { return f.tryCreate(f.alice, f.MNs[0], fmt.Sprint("other-", i), replicas(1)) })
	f.healthy(31)
	index := filepath.Join(f.CNs[0].Dir, "search")
	eventually(t, "the text in the index's files", func() error { return expect(len(filesHolding(index, secret)) > 0, true) })
	must(t, f.CNs[0].Stop())
	must(t, os.RemoveAll(index)) // so that the text shares its file with other objects
	f.Ready(f.CNs[0].Start())
	eventually(t, "the text in the new index", func() error { return expect(len(filesHolding(index, secret)) > 0, true) })
	eventually(t, "one segment", func() error {
		segments, err := filepath.Glob(filepath.Join(index, "*.zap"))
		return errors.Join(err, expect(len(segments) < 4, true))
	})

	f.ok(f.Admin, f.CNs[0], "DELETE object/secret")
	awaitErased(t, func() []string { return filesHolding(f.Dir, secret) })
	has(t, "the others", f.ok(f.alice, f.CNs[0], "GET query/solr/?q=*:*&rows=0&wt=json").body, `"numFound":30`)
}

func TestADeleteErasesEveryVersionInABucket(t *testing.T) {
	t.Parallel()
	location, bucket := testcluster.S3(t)
	must(t, bucket.EnableVersioning(ctx, "cairn"))
	f := startSerial(t, options{CNs: 1, MNs: 2, Processes: true, Prepare: func(n *peer) {
		n.Flags, n.Env = []string{"--s3", location + "/" + n.Name}, testcluster.S3Env
	}})
	versions := func(part string) (keys []string) {
		for v := range bucket.ListObjects(ctx, "cairn", minio.ListObjectsOptions{Recursive: true, WithVersions: true}) {
			if must(t, v.Err); strings.Contains(v.Key, part) {
				keys = append(keys, v.Key)
			}
		}
		return keys
	}
	name := blob.NameOf("large")
	f.store(f.MNs[0], "large", noise(9<<20), science, replicas(1))
	f.healthy(1)
	eventually(t, "the CN's copy", func() error { return expect(len(versions("objects/"+name)), 3) })
	_, err := bucket.PutObject(ctx, "cairn", "mn2/objects/"+name, strings.NewReader("rot"), 3, minio.PutObjectOptions{})
	must(t, err)
	f.cairn(7, "audit", "large")
	f.healthy(1)
	equal(t, "the damaged file is in the trash", len(versions("trash/"+name)) > 0, true)

	f.ok(f.Admin, f.CNs[0], "DELETE object/large")
	awaitErased(t, func() []string { return append(versions(name), versions("/uploads/")...) })
}

func TestDeleteSaysWhatItDestroys(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	d := f.user(f.alice).publish(owlFiles())
	f.create("old", series("lake"))
	must(t, f.tryUpdate(f.alice, "old", "new", series("lake")))
	file := pidOf(d, "counts.csv")

	has(t, "a series", f.cairn(2, "delete", "lake"), "the newest version of the series lake")
	has(t, "a dataset's file", f.cairn(2, "delete", file), "a file of the dataset "+owls)
	has(t, "a dataset", f.cairn(2, "delete", owls), "its 4 files stay")
	has(t, "a map", f.cairn(2, "delete", d.Map.ID), "the list of files of version 1")
	f.cairn(3, "delete", "old", "mistyped", "--force")
	f.user(f.alice).run(4, "delete", "old", "--force")
	equal(t, "objects that are left", f.readable(f.alice, append(objectsOf(d), "old", "new")), 8)

	has(t, "with --force", f.cairn(0, "delete", "lake", "new", file, "--force"), "urn:node:mn1")
	equal(t, "deleted objects that are left", f.readable(f.alice, []string{"new", file}), 0)
	equal(t, "the series' head", f.meta("lake").Identifier, "old")
}
