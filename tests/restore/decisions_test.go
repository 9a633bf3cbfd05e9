package restore

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/ore"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func restoreAndServe(f *Fed) {
	f.RestoreCN()
	f.AllHaveReported()
	f.ComesToAnswer("ok", f.Alice, "GET watches")
}

func TestDecisionsOutliveARestore(t *testing.T) {
	for _, backedUp := range []string{"before the dataset", "before the decisions"} {
		t.Run(backedUp, func(t *testing.T) {
			f := StartProcesses(t, Options{CNs: 1, MNs: 1})
			owner, files := f.User(f.Alice), Folder{"counts.csv": "3", "nests.csv": "secret"}
			backUp := func(moment string) {
				if moment == backedUp {
					f.Cairn(0, "backup", "backup")
				}
			}
			backUp("before the dataset")
			first := owner.Publish(files.With(Folder{"wrong.csv": "x"}), "--public")
			second := owner.Publish(files)
			backUp("before the decisions")
			owner.Prints("dataset", "restrict", Owls, "nests*")
			owner.Prints("dataset", "withdraw", Owls, "--version", "1", "--reason", "Mislabelled.")
			owner.Prints("dataset", "embargo", Owls, "--until", "2099-06-01")
			restoreAndServe(f)

			f.PageHas(first.VersionID, 410, "Mislabelled.")
			f.PageHas(Owls, 200, "1 Jun 2099")
			owner.Prints("dataset", "share", Owls, "--public", "--all-versions")
			third := owner.Publish(files.With(Folder{"new.csv": "n", "nests2.csv": "more"}))
			Equal(t, "under the embargo", f.OpenTo("", first)+f.OpenTo("", second)+f.OpenTo("", third), "")
			owner.Prints("dataset", "embargo", Owls, "--lift")
			Equal(t, "the withdrawn version after it", f.OpenTo("", first), "counts.csv")
			Equal(t, "the newest after it", f.OpenTo("", third), "counts.csv new.csv")
		})
	}
}

func TestARestoreLosesNoVersionOrFileThroughADeleteOrAWithdrawal(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner, files := f.User(f.Alice), Folder{"nests.csv": "all along"}
	first := owner.Publish(files, "--public")
	f.Cairn(0, "backup", "backup")
	second := owner.Publish(files.With(Folder{"second.csv": "2"}))
	third := owner.Publish(files)
	owner.Prints("dataset", "withdraw", first.VersionID, "--reason", "Mislabelled.")
	f.Cairn(0, "delete", first.VersionID, second.Map.ID, "--force")
	restoreAndServe(f)

	SameFiles(t, "the newest version", f.User("").Fetch(Owls), files)
	owner.Prints("dataset", "share", Owls, "--private")
	Equal(t, "public objects", f.Readable("", ObjectsOf(first, second, third)), 0)
}

func TestARestoreKeepsTheNumbersOfVersionsThatAreMapsOrDeleted(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	f.Cairn(0, "backup", "backup")
	first := owner.Publish(Folder{"first.csv": "1"}, "--public")
	f.Create("people", Public)
	files := []ore.Entry{{ID: "people", Path: "people.csv"}}
	f.UpdateMap(first.Map.ID, "by-r", ore.Package{ID: "by-r", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: first.Metadata.ID}, Files: files}.XML())
	owner.Prints("dataset", "withdraw", Owls, "--version", "2", "--reason", "Names.")
	replaced := owner.Publish(Folder{"third.csv": "3"})
	f.Cairn(0, "delete", replaced.VersionID, "--force")
	deleted := owner.Publish(Folder{"fourth.csv": "4"})
	owner.Publish(Folder{"fifth.csv": "5"})
	f.Cairn(0, "delete", deleted.VersionID, "--force")
	restoreAndServe(f)

	last := owner.Publish(Folder{"sixth.csv": "6"})
	Equal(t, "the next version", last.Version, 6)
	Equal(t, "the withdrawn map and its file", f.Readable("", []string{"by-r", "people"}), 0)
	owner.Prints("dataset", "share", Owls, "--private")
	Equal(t, "public objects", f.Readable("", ObjectsOf(first, replaced, deleted, last)), 0)
}
