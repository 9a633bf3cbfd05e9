package transfer

import (
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/cli/transfer"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func answerOf[T any](u User, code int, args ...string) (answer T) {
	u.T.Helper()
	stdout, _ := u.Run(code, append(args, "--json")...)
	Must(u.T, json.Unmarshal([]byte(stdout), &answer))
	return answer
}

// owlsIn returns the folder of the owls' OCFL object.
func owlsIn(dir string) string {
	return filepath.Join(dir, ocfl.PathOf("cairn:dataset:doi:10.5072%2Fowls%2F2026"))
}

func everythingIn(t *testing.T, dir string) (text string) {
	for _, content := range ReadFolder(t, dir) {
		text += content
	}
	return text
}

func TestAUserExportsWhatTheyMayReadAndIsToldOfTheRest(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	alice, bob := f.User(f.Alice), f.User(f.Bob)
	alice.Publish(Folder{"draft.txt": "first thoughts"})
	alice.Publish(OwlFiles().With(Folder{"nests.csv": "exact places"}), "--public", "--restrict", "nests.csv")
	f.Store(f.MNs[0], "diary", []byte("dear diary"))
	f.Store(f.MNs[0], "notice", []byte("to all"), Public)

	dir := filepath.Join(bob.Home, "out")
	said := bob.Says(0, "export", "out")
	Has(t, "what Bob is told", said, "nests.csv")
	Has(t, "what Bob is told", said, "1 of its versions")
	Equal(t, "OCFL objects", ValidateOCFL(t, dir), 2)
	files := ReadFolder(t, owlsIn(dir))
	Equal(t, "a file under its own name", files["v1/content/raw data/naïve 100%.txt"], "hoo")
	all := everythingIn(t, dir)
	Has(t, "the export", all, "to all")
	for _, secret := range []string{"exact places", "first thoughts", "draft.txt", "diary"} {
		Equal(t, "the export has "+secret, strings.Contains(all, secret), false)
	}
	Must(t, filepath.Walk(dir, func(path string, info fs.FileInfo, err error) error {
		Equal(t, "what others may do with "+path, info.Mode().Perm()&0o077, 0)
		return err
	}))

	Has(t, "naming what is closed", bob.Says(4, "export", "out", "diary"), "closed to you")
	Has(t, "Alice's export over Bob's", alice.Says(5, "export", dir), "is the export of")
	alice.Lay("papers", Folder{"thesis.txt": "only copy"})
	Has(t, "a folder in use", alice.Says(5, "export", "papers"), "neither empty nor an export")
	Equal(t, "one dataset", answerOf[transfer.Exported](alice, 0, "export", "mine", Owls).Objects, 10)
	Equal(t, "its OCFL objects", ValidateOCFL(t, filepath.Join(alice.Home, "mine")), 1)
}

func TestAnotherRunWritesOnlyWhatIsNewOrDamaged(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	alice, admin := f.User(f.Alice), f.User(f.Admin)
	first := alice.Publish(Folder{"counts.csv": "3", "old.txt": "to be deleted"})
	dir := filepath.Join(admin.Home, "out")
	Equal(t, "fetched at first", answerOf[transfer.Exported](admin, 0, "export", "out").Fetched, 4)
	before := ReadFolder(t, owlsIn(dir))
	Equal(t, "fetched again", answerOf[transfer.Exported](admin, 0, "export", "out").Fetched, 0)
	SameFiles(t, "after a run with nothing new", ReadFolder(t, owlsIn(dir)), before)

	alice.Publish(Folder{"counts.csv": "3", "new.txt": "more"})
	f.Cairn(0, "delete", PIDOf(first, "old.txt"), "--force")
	Flip(t, filepath.Join(owlsIn(dir), "v1/content/counts.csv"))
	Must(t, os.Remove(filepath.Join(owlsIn(dir), "inventory.json")))
	done := answerOf[transfer.Exported](admin, 0, "export", "out")
	Equal(t, "fetched, mended and gone", [3]int{done.Fetched, done.Mended, done.Gone}, [3]int{2, 1, 1})
	ValidateOCFL(t, dir)

	f.LoseEverything()
	Has(t, "an export of the empty federation over it", admin.Says(5, "export", "out"), "has never had")
	admin.Prints("import", "out")
	SameFiles(t, "the newest version", alice.Fetch(Owls), Folder{"counts.csv": "3", "new.txt": "more"})
	f.Want("NotFound", f.Alice, f.MNs[0], "GET object/"+Esc(PIDOf(first, "old.txt")))
}

func TestAnExportGoesOnAfterANodeWasDown(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2, Settings: map[string]string{"default-replicas": "0"}})
	f.Store(f.MNs[0], "near", []byte("near"))
	f.Store(f.MNs[1], "far", []byte("far"))
	admin := f.User(f.Admin)
	Must(t, f.MNs[1].Stop())
	done := answerOf[transfer.Exported](admin, 1, "export", "out")
	Equal(t, "what is missing", done.Failed[0].ID, "far")
	Has(t, "importing that", admin.Says(7, "import", "out"), "lacks the bytes of far")

	f.Ready(f.MNs[1].Start())
	Equal(t, "fetched by the next run", answerOf[transfer.Exported](admin, 0, "export", "out").Fetched, 1)
	ValidateOCFL(t, filepath.Join(admin.Home, "out"))
}
