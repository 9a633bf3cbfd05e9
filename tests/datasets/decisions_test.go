package datasets

import (
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestARestrictionCoversEveryVersionAndWhatComesLater(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner, files := f.User(f.Alice), Folder{"counts.csv": "3", "raw/nests.csv": "secret"}
	first := owner.Publish(files, "--public", "--write", Bob)
	second := owner.Publish(files.With(Folder{"raw/nests.csv": "more secret"}))
	Has(t, "a slip", owner.Says(3, "dataset", "restrict", Owls, "raw", "nets.csv"), `no file at "nets.csv"`)
	f.User(f.Bob).Says(4, "dataset", "restrict", Owls, "raw")
	Equal(t, "restrict", owner.Prints("dataset", "restrict", Owls, "./raw/"), "Restricted 2 files.")
	Equal(t, "the first version", f.OpenTo(f.Bob, first), "counts.csv")
	Equal(t, "the second version", f.OpenTo(f.Bob, second), "counts.csv")
	f.PageHas(Owls, 200, "raw/", "nests.csv", "restricted")

	coAuthor := f.User(f.Bob)
	coAuthor.Says(4, "dataset", "get", Owls, "--output", "owls")
	for name, content := range (Folder{"raw/new.csv": "new", "copy.csv": "secret", "notes.txt": "open"}) {
		Must(t, WriteFile(coAuthor.Home+"/owls/"+name, content))
	}
	Has(t, "publish", coAuthor.Says(0, Publishing()...), "3 files are restricted: copy.csv, raw/nests.csv, raw/new.csv")
	third := f.Dataset(Owls)
	Equal(t, "the third version", f.OpenTo("", third), "counts.csv notes.txt")
	Equal(t, "the file that was closed to its author", PIDOf(third, "raw/nests.csv"), PIDOf(second, "raw/nests.csv"))

	owner.Prints("dataset", "restrict", Owls, "raw", "--lift")
	Equal(t, "after lifting", f.OpenTo("", third), "counts.csv notes.txt raw/nests.csv raw/new.csv")
	Equal(t, "the first version then", f.OpenTo("", first), "counts.csv")
	Has(t, "a slip in publish", owner.Says(2, Publishing("--restrict", "*.xlsx")...), "matches no file")
}

func TestAnEmbargoEndsByItselfAndLeavesRestrictedFiles(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	owner.Publish(Folder{"counts.csv": "3", "nests.csv": "secret"}, "--embargo", "2099-06-01", "--restrict", "nests.csv", "--read", Bob)
	f.PageHas(Owls, 200, "Tawny owls", "under embargo", "1 Jun 2099")
	Has(t, "search", f.User("").Prints("search", "tawny"), "under embargo until 2099-06-01")
	owner.Prints("dataset", "share", Owls, "--public")
	d := owner.Publish(Folder{"counts.csv": "4", "nests.csv": "secret"}, "--public")
	Equal(t, "the public's files", f.OpenTo("", d), "")
	Equal(t, "a named reader's files", f.OpenTo(f.Bob, d), "counts.csv")
	Has(t, "a time gone by", owner.Says(2, "dataset", "embargo", Owls, "--until", "2020-01-01"), "give a time in the future")

	owner.Prints("dataset", "embargo", Owls, "--until", time.Now().Add(4*time.Second).Format(time.RFC3339))
	testcluster.Eventually(t, "the embargo ends", func() error { return Expect(f.OpenTo("", d), "counts.csv") })
	if body := f.PageHas(Owls, 200); strings.Contains(body, "embargo") {
		t.Error("the page still speaks of an embargo")
	}
}

func TestAWithdrawnVersionLeavesATombstoneIfItWasPublic(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner, files := f.User(f.Alice), Folder{"counts.csv": "3"}
	private := owner.Publish(Folder{"draft.csv": "1"})
	standing := owner.Publish(files, "--public")
	wrong := owner.Publish(files.With(Folder{"people.csv": "names"}))
	const reason = "It has <b>names</b>."
	owner.Says(2, "dataset", "withdraw", Owls, "--version", "3")
	for _, number := range []string{"1", "3"} {
		owner.Prints("dataset", "withdraw", Owls, "--version", number, "--reason", reason)
	}
	Equal(t, "what stays open", f.OpenTo("", wrong), "counts.csv")
	f.PageHas(wrong.VersionID, 410, "Owl Lab", "Tawny owls", "It has &lt;b&gt;names", time.Now().UTC().Format("2006"), Esc(standing.VersionID))
	if body := f.PageHas(private.VersionID, 401); strings.Contains(body, "names") || strings.Contains(body, "withdrawn") {
		t.Error("a version that never was public says that it is withdrawn")
	}
	f.PageHas(Owls, 200, "version 2")
	SameFiles(t, "what the dataset leads to", f.User("").Fetch(Owls), files)
	Has(t, "get", f.User("").Says(4, "dataset", "get", wrong.VersionID), reason)
	Has(t, "search", f.User("").Prints("search", "tawny"), standing.VersionID)

	owner.Prints("dataset", "edit", Owls, "--abstract", "Counted at dusk.")
	Equal(t, "after an edit", f.OpenTo("", wrong), "counts.csv")
	owner.Prints("dataset", "withdraw", Owls, "--reason", "Retracted.")
	Equal(t, "after all is withdrawn", f.OpenTo("", wrong), "")
	f.PageHas(Owls, 410, "Retracted.")
	Has(t, "publish", owner.Says(2, Publishing("--title", "Other owls")...), "reinstate")
	Has(t, "reinstate", owner.Says(0, "dataset", "reinstate", Owls), "Version 3 stays withdrawn")
	Equal(t, "after that is undone", f.OpenTo("", wrong), "counts.csv")
	owner.Prints("dataset", "reinstate", Owls, "--version", "3")
	Equal(t, "after the version is reinstated", f.OpenTo("", wrong), "counts.csv people.csv")
}

func TestADeletedVersionLeavesATombstoneThatMayBeBlank(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	private := owner.Publish(Folder{"counts.csv": "1"})
	var versions []string
	for _, count := range []string{"2", "3", "4"} {
		versions = append(versions, owner.Publish(Folder{"counts.csv": count}, "--public").VersionID)
		owner.Prints("dataset", "withdraw", versions[len(versions)-1], "--reason", "Mislabelled.")
	}
	owner.Prints("dataset", "reinstate", versions[2])
	f.Cairn(0, "delete", private.VersionID, versions[0], versions[2], "--force")
	f.Cairn(0, "delete", versions[1], "--force", "--blank")
	f.PageHas(private.VersionID, 404)
	f.PageHas(versions[0], 410, "was deleted", "Tawny owls", "Mislabelled.")
	for _, id := range []string{versions[1], versions[2], Owls} {
		if body := f.PageHas(id, 410, "was deleted"); strings.Contains(body, "Tawny") || strings.Contains(body, "Mislabelled") {
			t.Errorf("the page of %s is not blank", id)
		}
	}
}

func TestClosingAPackageObjectByObjectClosesAllOfIt(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner, node := f.User(f.Alice), f.Client(f.Alice, f.MNs[0])
	first := owner.Publish(Folder{"old.csv": "1"}, "--public")
	second := owner.Publish(Folder{"new.csv": "2"})
	var loaded []*Meta // as an editor has them before its first request
	for _, pid := range []string{second.Metadata.ID, second.Map.ID, second.Files[0].ID} {
		loaded = append(loaded, f.Meta(pid))
	}
	stale := *loaded[2]
	for i, m := range loaded {
		m.AccessPolicy = nil
		Must(t, node.UpdateSystemMetadata(Ctx, m))
		Equal(t, "public objects", f.Readable("", ObjectsOf(first, second)), 0)
		if i == 0 {
			Is(t, "a document from before, which is public", node.UpdateSystemMetadata(Ctx, &stale), dataone.InvalidRequest)
		}
	}
	owner.Prints("dataset", "share", Owls, "--public")
	Equal(t, "after it is shared again", f.OpenTo("", second), "new.csv")
}
