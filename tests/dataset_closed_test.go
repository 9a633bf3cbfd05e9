package tests

import (
	"bytes"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/testcluster"
)

func TestAClosedFileOpensOnlyByItsName(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner, files := f.user(f.alice), folder{"counts.csv": "3", "nests.csv": "secret", "names.key": "key"}
	d := owner.publish(files, "--public", "--exclude", "*.key")
	owner.prints("share", pidOf(d, "nests.csv"), "--private")
	isOpen := func(path string) bool { return f.readable(f.bob, []string{pidOf(f.dataset(owls), path)}) == 1 }

	has(t, "a grant without a new version", owner.says(0, publishing("--public", "--read", "CN=carol")...), "nests.csv")
	equal(t, "after it", isOpen("nests.csv"), false)
	d = owner.publish(files.with(folder{"counts.csv": "4"}), "--public", "--write", bob)
	equal(t, "after a grant with a new version", isOpen("nests.csv"), false)
	equal(t, "files, with one excluded earlier", len(d.Files), 2)
	owner.publish(folder{"counts.csv": "secret", "names.key": "key"})
	equal(t, "after it is moved over another", isOpen("counts.csv"), false)
	equal(t, "files without the pattern", len(owner.publish(folder{"counts.csv": "secret", "names.key": "key"}, "--forget-excludes").Files), 2)

	owner.prints("dataset", "share", owls, "--public", "--keep-closed")
	equal(t, "after --keep-closed", isOpen("counts.csv"), false)
	has(t, "share", owner.says(0, "dataset", "share", owls, "--public"), "it is restricted, and stays so")
	equal(t, "after share", isOpen("counts.csv"), false)
	equal(t, "lifting", owner.prints("dataset", "restrict", owls, "counts.csv", "--lift"), "Lifted the restriction of 1 file.")
	equal(t, "after it is lifted", isOpen("counts.csv"), true)
}

func TestACoAuthorCannotHaveTheOwnersOtherFilesPublished(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	f.create("diary")
	d := owner.publish(folder{"counts.csv": "3"}, "--write", bob)
	files := []ore.Entry{{ID: d.Files[0].ID, Path: "counts.csv"}, {ID: "diary", Path: ".cache/x"}}
	content := ore.Package{ID: "planted", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: d.Metadata.ID}, Files: files}.XML()
	m := testcluster.Metadata("planted", alice, content)
	m.FormatID, m.AccessPolicy = ore.Format, d.Map.Meta.AccessPolicy
	must(t, f.Client(f.bob, f.MNs[0]).Update(ctx, d.Map.ID, m, bytes.NewReader(content)))

	has(t, "a map that was replaced", owner.prints("dataset", "show", owls), "version 2      planted")
	has(t, "its page", f.ok(f.alice, f.CNs[0], "GET views/default/"+esc(d.Map.ID)).body, "A newer version exists")
	owner.prints("dataset", "get", owls, "--output", "owls", "--force")
	must(t, writeFile(owner.home+"/owls/counts.csv", "4"))
	owner.prints(publishing("--public")...)
	equal(t, "the diary is in the owner's own map", pidOf(f.dataset(owls), ".cache/x"), "diary")
	owner.prints("dataset", "share", owls, "--private")
	has(t, "share", owner.says(0, "dataset", "share", owls, "--public", "--all-versions"), "had no say over it")
	equal(t, "readers of the diary", f.readable(f.bob, []string{"diary"}), 0)
}
