package browser

import (
	"path/filepath"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

const changedMeanwhile = "has changed while you were reading"

func TestADialogAsksAgainIfMoreWouldOpenThanItSaid(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	owner.Publish(Folder{"counts.csv": "1", "nests.csv": "secret"}, "--restrict", "nests.csv")
	d := openAs(f, f.Alice, "manage/"+Esc(Owls))

	d.press("Make public…")
	d.sees("#stays", "nests.csv")
	owner.Prints("dataset", "restrict", Owls, "nests.csv", "--lift")
	d.press("Make public")
	d.sees("dialog", changedMeanwhile)
	Equal(t, "what would open now", d.Text("#opens pre"), "counts.csv\nnests.csv")
	d.press("Cancel")
	Equal(t, "what the public reads", f.OpenTo("", f.Dataset(Owls)), "")

	owner.Lay("more", Folder{"diary.txt": "not for the public"})
	d.press("Files and description")
	d.sees("#file-list", "counts.csv")
	d.drop(filepath.Join(owner.Home, "more", "diary.txt"))
	d.sees("#progress", "1 file sent and checked")
	d.press("Review the new version…")
	d.sees("dialog", "is not public")
	owner.Prints("dataset", "share", Owls, "--public")
	d.press("Save")
	d.sees("dialog", changedMeanwhile)
	Has(t, "what the version would open", d.Text("#opens pre"), "diary.txt")
	d.press("Cancel")
	Equal(t, "the newest version", f.Dataset(Owls).Version, 1)

	owner.Prints("dataset", "embargo", Owls, "--until", "2099-06-01")
	owner.Prints("dataset", "withdraw", Owls, "--reason", "Mislabelled.")
	d.reload()
	d.press("Versions")
	d.press("Reinstate the dataset…")
	d.sees("#opens", "From 1 June 2099")
	owner.Prints("dataset", "embargo", Owls, "--lift")
	d.press("Reinstate")
	d.sees("dialog", changedMeanwhile)
	d.press("Reinstate")
	d.sees("#notices", "reinstated the dataset")
}

func TestAReplacementIsNotCalledRestrictedOnceThatIsLifted(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	owner.Publish(Folder{"counts.csv": "1", "nests.csv": "secret"}, "--public", "--restrict", "nests.csv")
	owner.Lay("more", Folder{"nests.csv": "another secret"})
	d := openAs(f, f.Alice, "manage/"+Esc(Owls))
	d.press("Files and description")
	d.sees("#file-list", "counts.csv")
	d.drop(filepath.Join(owner.Home, "more", "nests.csv"))
	d.sees("#progress", "1 file sent and checked")

	owner.Prints("dataset", "restrict", Owls, "nests.csv", "--lift")
	d.press("Review the new version…")
	d.sees("#opens", "The page of version 2")
	Equal(t, "what opens", d.Text("#opens pre"), "counts.csv\nnests.csv")
	d.press("Cancel")
	d.press("Restrict nests.csv")
	d.press("Review the new version…")
	d.sees("#stays", "nests.csv")
	d.press("Publish")
	d.sees("#notices", "Version 2 is saved")
	Equal(t, "what the public reads", f.OpenTo("", f.Dataset(Owls)), "counts.csv")
}

func TestARestrictedDocumentDoesNotOpenByDescribingTheDataset(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	owner := f.User(f.Alice)
	citation := "cff-version: 1.2.0\nmessage: Cite it\ntitle: Owls\nauthors:\n  - family-names: Example\n"
	owner.Lay("owls", Folder{"CITATION.cff": citation, "counts.csv": "1"})
	d := openAs(f, f.Alice, "deposit")
	d.chooseFolder(filepath.Join(owner.Home, "owls"))
	d.sees("#document", "Owls")
	d.fill("[name=source][value=form]", "")
	d.press("Restrict CITATION.cff")
	d.fill("[name=source][value^=file]", "", "[value=public]", "")
	d.press("Review and publish…")
	d.sees("#save-notices", "CITATION.cff is restricted")
	d.press("Unrestrict CITATION.cff")
	d.press("Review and publish…")
	d.sees("#opens", "All of CITATION.cff")
}

func TestWhatAnyoneCanSignInToIsNotCalledPrivate(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.User(f.Alice).Publish(Folder{"counts.csv": "1"}, "--read", "authenticatedUser")
	d := openAs(f, f.Alice, "manage/"+Esc(Owls))
	d.sees("#tabs", "Access")
	Has(t, "who sees it", d.Text("#visibility-text"), "Anyone who signs in can see version 1")
	d.press("Files and description")
	d.sees("#file-list", "counts.csv")
	d.fill("#field-title", "Barn owls")
	d.press("Review the new version…")
	d.sees("dialog", "Anyone who signs in will be able to see it")
}
