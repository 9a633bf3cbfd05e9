package transfer

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/cli/transfer"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func registered(f *Fed) int {
	return Parse[dataone.ObjectList](f.T, f.Ok(f.Admin, f.CNs[0], "GET object?count=0")).Total
}

// exported returns an administrator of an empty federation, whose folder "out" has the owls and two loose objects.
func exported(t *testing.T) User {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.User(f.Alice).Publish(OwlFiles(), "--public")
	f.Create("one")
	f.Create("two")
	admin := f.User(f.Admin)
	admin.Prints("export", "out")
	f.LoseEverything()
	return admin
}

// rewrite changes an inventory, and gives it the right digest.
func rewrite(object, old, changed string) error {
	text, err := os.ReadFile(filepath.Join(object, "inventory.json"))
	if err != nil {
		return err
	}
	text = []byte(strings.ReplaceAll(string(text), old, changed))
	if err := WriteFile(filepath.Join(object, "inventory.json"), string(text)); err != nil {
		return err
	}
	return WriteFile(filepath.Join(object, "inventory.json.sha256"), ocfl.Digest(text)+" inventory.json\n")
}

func TestADamagedExportIsRefusedAndRegistersNothing(t *testing.T) {
	admin := exported(t)
	counts := "v1/content/counts.csv"
	Must(t, WriteFile(filepath.Join(admin.Home, "outside"), OwlFiles()["counts.csv"]))
	for cause, damage := range map[string]func(dir string) error{
		"does not have the digest that": func(dir string) error { return WriteFile(filepath.Join(owlsIn(dir), counts), "site,owls\nnorth,4\n") },
		"counts.csv is missing":         func(dir string) error { return os.Remove(filepath.Join(owlsIn(dir), counts)) },
		"cannot be read":                func(dir string) error { return os.RemoveAll(owlsIn(dir)) },
		"has never run to its end":      func(dir string) error { return os.Remove(filepath.Join(dir, "cairn-export.json")) },
		"is not one path within a":      func(dir string) error { return rewrite(owlsIn(dir), counts, "v1/content/../../../../../../../outside") },
		"dataset.json is damaged": func(dir string) error {
			return WriteFile(filepath.Join(owlsIn(dir), "v1/content/.cairn/dataset.json"), "{}")
		},
		"is a link or a special file": func(dir string) error {
			Must(t, os.Remove(filepath.Join(owlsIn(dir), counts)))
			return os.Symlink(filepath.Join(admin.Home, "outside"), filepath.Join(owlsIn(dir), counts))
		},
	} {
		dir := filepath.Join(t.TempDir(), "copy")
		Must(t, os.CopyFS(dir, os.DirFS(filepath.Join(admin.Home, "out"))))
		Must(t, damage(dir))
		Has(t, "the refusal", admin.Says(7, "import", dir), cause)
		Equal(t, "objects after "+cause, registered(admin.Fed), 0)
	}

	Must(t, os.Rename(filepath.Join(owlsIn(filepath.Join(admin.Home, "out")), counts), filepath.Join(admin.Home, "found")))
	Equal(t, "objects without bytes", answerOf[transfer.Imported](admin, 0, "import", "out", "--partial").WithoutBytes, 1)
	Must(t, os.Rename(filepath.Join(admin.Home, "found"), filepath.Join(owlsIn(filepath.Join(admin.Home, "out")), counts)))
	Equal(t, "mended once the file is found", answerOf[transfer.Imported](admin, 0, "import", "out").Mended, 1)
	SameFiles(t, "the dataset", admin.User("").Fetch(Owls), OwlFiles())
}

func TestAnImportListsConflictsAndIsHeldBackByNothingElse(t *testing.T) {
	admin := exported(t)
	f := admin.Fed
	f.Store(f.MNs[0], "one", []byte("other bytes"))
	f.Cairn(0, "cluster", "settings", "quota=1")
	f.AppointCurator()
	f.User(f.Alice).Says(4, "import", filepath.Join(admin.Home, "out"))

	summary := func(args ...string) string {
		done := answerOf[transfer.Imported](admin, 5, args...)
		return fmt.Sprint(done.Datasets, done.Objects, done.Present, done.Conflicts)
	}
	const conflicts = " [{object one its identifier names other bytes here}]"
	Equal(t, "a dry run", summary("import", "out", "--dry-run"), "1 7 0"+conflicts)
	Equal(t, "objects after that", registered(f), 1)
	Equal(t, "the import", summary("import", "out"), "1 7 0"+conflicts)
	SameFiles(t, "what the public gets", f.User("").Fetch(Owls), OwlFiles())

	f.User(f.Alice).Prints("dataset", "share", Owls, "--private")
	Equal(t, "the import again", summary("import", "out"), "0 0 7"+conflicts)
	Equal(t, "what is public after that", f.Readable("", ObjectsOf(f.Dataset(Owls))), 0)
}

func TestAnImportOpensNothingToAGroupOfTheSameName(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Ok(f.Alice, f.CNs[0], "POST groups", "group", Group(lab, dana))
	f.Create("notes", ReadableBy(lab))
	admin := f.User(f.Admin)
	admin.Prints("export", "out")
	admin.Prints("export", "named", "notes")
	f.User(f.Alice).Prints("export", filepath.Join(admin.Home, "alices"))
	f.LoseEverything()
	f.Ok(f.Bob, f.CNs[0], "POST groups", "group", Group(lab, Bob))
	for _, dir := range []string{"out", "named", "alices"} {
		Has(t, "the import of "+dir, admin.Says(5, "import", dir), "stands for other people here")
		Equal(t, "objects", registered(f), 0)
	}

	f.Ok(f.Admin, f.CNs[0], "PUT groups", "group", XMLOf(&dataone.Group{Subject: lab, Name: "Ours", Members: []string{dana}, RightsHolders: []string{Alice}}))
	admin.Prints("import", "alices")
	Must(t, f.Reads(f.Token(dana), f.MNs[0], "notes"))
}

func TestDamageToOtherRecordsCostsNoRevocation(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("notes", ReadableBy(Bob))
	f.Cairn(0, "cluster", "revoke", Bob)
	admin := f.User(f.Admin)
	admin.Prints("export", "out")
	Flip(t, filepath.Join(admin.Home, "out", ocfl.PathOf("cairn:federation"), "v1/content/nodes/000001.jsonl"))
	f.LoseEverything()
	admin.Prints("import", "out", "--partial")
	f.Want("InvalidToken", f.Bob, f.MNs[0], "GET object/notes")
}

func TestAnImportedTombstoneOutlivesARestore(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin := f.User(f.Admin)
	f.Create("mistake", Public)
	admin.Prints("export", "earlier")
	f.Cairn(0, "delete", "mistake", "--force")
	admin.Prints("export", "later")

	f.LoseEverything()
	f.Cairn(0, "backup", "backup")
	admin.Prints("import", "later")
	f.RestoreCN()
	f.AllHaveReported()
	Has(t, "an import from before the deletion", admin.Says(5, "import", "earlier"), "deleted here")
	Equal(t, "objects", registered(f), 0)
}

func TestAnImportTakesNoObjectFromItsStandardNodeUnasked(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	admin, theirs := f.User(f.Admin), f.StandardMN("urn:node:theirs", "v2", nil)
	theirs.Put("harvested", nil)
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", theirs.Document(false, "0/2"))
	f.ComesToAnswer("ok", "", "GET meta/harvested")
	admin.Prints("export", "out")

	f.LoseEverything()
	Has(t, "the import", admin.Says(5, "import", "out"), "belongs to the standard node urn:node:theirs")
	Equal(t, "objects that their node could no longer close", registered(f), 0)
	admin.Prints("import", "out", "--node", f.MNs[0].ID)
	Equal(t, "the authority that was asked for", f.Meta("harvested").AuthoritativeMemberNode, f.MNs[0].ID)
}

func TestAnExportThatWasCopiedIsFoundOrNamed(t *testing.T) {
	admin := exported(t)
	raw := filepath.Join(owlsIn(filepath.Join(admin.Home, "out")), "v1/content/raw data")
	Must(t, os.Rename(filepath.Join(raw, "naïve 100%.txt"), filepath.Join(raw, "nai\u0308ve 100%.txt"))) // as macOS may
	writeZip(t, filepath.Join(admin.Home, "zipped/out.zip"), ReadFolder(t, filepath.Join(admin.Home, "out")))
	Has(t, "a zip of it", admin.Says(2, "import", "zipped/out.zip"), "unpack it")
	Must(t, os.RemoveAll(filepath.Join(admin.Home, "zipped")))
	said := admin.Says(2, "import", ".")
	Has(t, "the folder above it", said, "out is an export")
	Equal(t, "whether that speaks of what was imported", strings.Contains(said, "stays"), false)
	admin.Prints("import", "out")
	SameFiles(t, "the dataset", admin.User("").Fetch(Owls), OwlFiles())
}
