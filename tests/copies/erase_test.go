package copies

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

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
	f := Start(t, Options{CNs: 1, MNs: 2})
	const secret = "nestingsiteofthelastowl"
	document := func(title string) []byte {
		return fmt.Appendf(nil, `<eml:eml xmlns:eml=%q packageId="p" system="s"><dataset><title>%s</title></dataset></eml:eml>`, EML, title)
	}
	f.Store(f.MNs[0], "secret", document(secret), Science, Replicas(1))
	InParallel(t, 30, func(i int) error { return f.TryCreate(f.Alice, f.MNs[0], fmt.Sprint("other-", i), Replicas(1)) })
	f.Healthy(31)
	index := filepath.Join(f.CNs[0].Dir, "search")
	Eventually(t, "the text in the index's files", func() error { return Expect(len(filesHolding(index, secret)) > 0, true) })
	Must(t, f.CNs[0].Stop())
	Must(t, os.RemoveAll(index)) // so that the text shares its file with other objects
	f.Ready(f.CNs[0].Start())
	Eventually(t, "the text in the new index", func() error { return Expect(len(filesHolding(index, secret)) > 0, true) })
	Eventually(t, "one segment", func() error {
		segments, err := filepath.Glob(filepath.Join(index, "*.zap"))
		return errors.Join(err, Expect(len(segments) < 4, true))
	})

	f.Ok(f.Admin, f.CNs[0], "DELETE object/secret")
	AwaitErased(t, func() []string { return filesHolding(f.Dir, secret) })
	Has(t, "the others", f.Ok(f.Alice, f.CNs[0], "GET query/solr/?q=*:*&rows=0&wt=json").Body, `"numFound":30`)
}

func TestDeleteSaysWhatItDestroys(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	d := f.User(f.Alice).Publish(OwlFiles())
	f.Create("old", Series("lake"))
	Must(t, f.TryUpdate(f.Alice, "old", "new", Series("lake")))
	file := PIDOf(d, "counts.csv")

	Has(t, "a series", f.Cairn(2, "delete", "lake"), "the newest version of the series lake")
	Has(t, "a dataset's file", f.Cairn(2, "delete", file), "a file of the dataset "+Owls)
	Has(t, "a dataset", f.Cairn(2, "delete", Owls), "its 4 files stay")
	Has(t, "a map", f.Cairn(2, "delete", d.Map.ID), "the list of files of version 1")
	f.Cairn(3, "delete", "old", "mistyped", "--force")
	f.User(f.Alice).Run(4, "delete", "old", "--force")
	Equal(t, "objects that are left", f.Readable(f.Alice, append(ObjectsOf(d), "old", "new")), 8)

	Has(t, "with --force", f.Cairn(0, "delete", "lake", "new", file, "--force"), "urn:node:mn1")
	Equal(t, "deleted objects that are left", f.Readable(f.Alice, []string{"new", file}), 0)
	Equal(t, "the series' head", f.Meta("lake").Identifier, "old")
}
