package datasets

import (
	"bytes"
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAClosedFileOpensOnlyByItsName(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner, files := f.User(f.Alice), Folder{"counts.csv": "3", "nests.csv": "secret", "names.key": "key"}
	d := owner.Publish(files, "--public", "--exclude", "*.key")
	owner.Prints("share", PIDOf(d, "nests.csv"), "--private")
	isOpen := func(path string) bool { return f.Readable(f.Bob, []string{PIDOf(f.Dataset(Owls), path)}) == 1 }

	Has(t, "a grant without a new version", owner.Says(0, Publishing("--public", "--read", "CN=carol")...), "nests.csv")
	Equal(t, "after it", isOpen("nests.csv"), false)
	d = owner.Publish(files.With(Folder{"counts.csv": "4"}), "--public", "--write", Bob)
	Equal(t, "after a grant with a new version", isOpen("nests.csv"), false)
	Equal(t, "files, with one excluded earlier", len(d.Files), 2)
	owner.Publish(Folder{"counts.csv": "secret", "names.key": "key"})
	Equal(t, "after it is moved over another", isOpen("counts.csv"), false)
	Equal(t, "files without the pattern", len(owner.Publish(Folder{"counts.csv": "secret", "names.key": "key"}, "--forget-excludes").Files), 2)

	owner.Prints("dataset", "share", Owls, "--public", "--keep-closed")
	Equal(t, "after --keep-closed", isOpen("counts.csv"), false)
	Has(t, "share", owner.Says(0, "dataset", "share", Owls, "--public"), "it is restricted, and stays so")
	Equal(t, "after share", isOpen("counts.csv"), false)
	Equal(t, "lifting", owner.Prints("dataset", "restrict", Owls, "counts.csv", "--lift"), "Lifted the restriction of 1 file.")
	Equal(t, "after it is lifted", isOpen("counts.csv"), true)
}

func TestACoAuthorCannotHaveTheOwnersOtherFilesPublished(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	f.Create("diary")
	d := owner.Publish(Folder{"counts.csv": "3"}, "--write", Bob)
	files := []ore.Entry{{ID: d.Files[0].ID, Path: "counts.csv"}, {ID: "diary", Path: ".cache/x"}}
	content := ore.Package{ID: "planted", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: d.Metadata.ID}, Files: files}.XML()
	m := testcluster.Metadata("planted", Alice, content)
	m.FormatID, m.AccessPolicy = ore.Format, d.Map.Meta.AccessPolicy
	Must(t, f.Client(f.Bob, f.MNs[0]).Update(Ctx, d.Map.ID, m, bytes.NewReader(content)))

	Has(t, "a map that was replaced", owner.Prints("dataset", "show", Owls), "version 2      planted")
	Has(t, "its page", f.Ok(f.Alice, f.CNs[0], "GET views/default/"+Esc(d.Map.ID)).Body, "A newer version exists")
	owner.Prints("dataset", "get", Owls, "--output", "owls", "--force")
	Must(t, WriteFile(owner.Home+"/owls/counts.csv", "4"))
	owner.Prints(Publishing("--public")...)
	Equal(t, "the diary is in the owner's own map", PIDOf(f.Dataset(Owls), ".cache/x"), "diary")
	owner.Prints("dataset", "share", Owls, "--private")
	Has(t, "share", owner.Says(0, "dataset", "share", Owls, "--public", "--all-versions"), "had no say over it")
	Equal(t, "readers of the diary", f.Readable(f.Bob, []string{"diary"}), 0)
}
