package tests

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/ore"
)

func (f *fed) restoreAndServe() {
	f.restoreCN()
	f.allHaveReported()
	f.comesToAnswer("ok", f.alice, "GET watches")
}

func TestDecisionsOutliveARestore(t *testing.T) {
	for _, backedUp := range []string{"before the dataset", "before the decisions"} {
		t.Run(backedUp, func(t *testing.T) {
			f := startProcesses(t, options{CNs: 1, MNs: 1})
			owner, files := f.user(f.alice), folder{"counts.csv": "3", "nests.csv": "secret"}
			backUp := func(moment string) {
				if moment == backedUp {
					f.cairn(0, "backup", "backup")
				}
			}
			backUp("before the dataset")
			first := owner.publish(files.with(folder{"wrong.csv": "x"}), "--public")
			second := owner.publish(files)
			backUp("before the decisions")
			owner.prints("dataset", "restrict", owls, "nests*")
			owner.prints("dataset", "withdraw", owls, "--version", "1", "--reason", "Mislabelled.")
			owner.prints("dataset", "embargo", owls, "--until", "2099-06-01")
			f.restoreAndServe()

			f.pageHas(first.VersionID, 410, "Mislabelled.")
			f.pageHas(owls, 200, "1 Jun 2099")
			owner.prints("dataset", "share", owls, "--public", "--all-versions")
			third := owner.publish(files.with(folder{"new.csv": "n", "nests2.csv": "more"}))
			equal(t, "under the embargo", f.openTo("", first)+f.openTo("", second)+f.openTo("", third), "")
			owner.prints("dataset", "embargo", owls, "--lift")
			equal(t, "the withdrawn version after it", f.openTo("", first), "counts.csv")
			equal(t, "the newest after it", f.openTo("", third), "counts.csv new.csv")
		})
	}
}

func TestARestoreLosesNoVersionOrFileThroughADeleteOrAWithdrawal(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner, files := f.user(f.alice), folder{"nests.csv": "all along"}
	first := owner.publish(files, "--public")
	f.cairn(0, "backup", "backup")
	second := owner.publish(files.with(folder{"second.csv": "2"}))
	third := owner.publish(files)
	owner.prints("dataset", "withdraw", first.VersionID, "--reason", "Mislabelled.")
	f.cairn(0, "delete", first.VersionID, second.Map.ID, "--force")
	f.restoreAndServe()

	sameFiles(t, "the newest version", f.user("").fetch(owls), files)
	owner.prints("dataset", "share", owls, "--private")
	equal(t, "public objects", f.readable("", objectsOf(first, second, third)), 0)
}

func TestARestoreKeepsTheNumbersOfVersionsThatAreMapsOrDeleted(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	owner := f.user(f.alice)
	f.cairn(0, "backup", "backup")
	first := owner.publish(folder{"first.csv": "1"}, "--public")
	f.create("people", public)
	files := []ore.Entry{{ID: "people", Path: "people.csv"}}
	f.updateMap(first.Map.ID, "by-r", ore.Package{ID: "by-r", CN: f.CNs[0].URL(), Metadata: ore.Entry{ID: first.Metadata.ID}, Files: files}.XML())
	owner.prints("dataset", "withdraw", owls, "--version", "2", "--reason", "Names.")
	replaced := owner.publish(folder{"third.csv": "3"})
	f.cairn(0, "delete", replaced.VersionID, "--force")
	deleted := owner.publish(folder{"fourth.csv": "4"})
	owner.publish(folder{"fifth.csv": "5"})
	f.cairn(0, "delete", deleted.VersionID, "--force")
	f.restoreAndServe()

	last := owner.publish(folder{"sixth.csv": "6"})
	equal(t, "the next version", last.Version, 6)
	equal(t, "the withdrawn map and its file", f.readable("", []string{"by-r", "people"}), 0)
	owner.prints("dataset", "share", owls, "--private")
	equal(t, "public objects", f.readable("", objectsOf(first, replaced, deleted, last)), 0)
}
