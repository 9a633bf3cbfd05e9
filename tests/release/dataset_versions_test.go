package release

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestTheUpgradeMakesRecordsAndOpensNothing(t *testing.T) {
	release := testenv.ReleaseBinary(t)
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) { n.Program = release }})
	u := f.User(f.Alice)
	old := func(args ...string) {
		t.Helper()
		RunProgram(t, release, u.Home, u.Env(), 0, args...)
	}
	var versions []*dataset.Dataset
	for _, name := range []string{"closed.csv", "older.csv", "newest.csv"} {
		u.Lay("owls", Folder{name: name, "nests.csv": "secret"})
		old(Described("--public")...)
		versions = append(versions, f.Dataset(Owls))
	}
	old("share", PIDOf(versions[0], "nests.csv"), "--private")
	old("dataset", "share", versions[0].Metadata.ID, "--private")
	f.WhileStopped(f.CNs[0], func() error {
		f.CNs[0].Program = ""
		return nil
	})
	open := func() string {
		return f.OpenTo("", versions[0]) + "," + f.OpenTo("", versions[1]) + "," + f.OpenTo("", versions[2])
	}
	SameFiles(t, "before the upgrade", u.Fetch(Owls, "--version", "2"), Folder{"older.csv": "older.csv", "nests.csv": "secret"})
	Has(t, "a change before the upgrade", u.Says(1, "dataset", "share", Owls, "--private"), "cairn cluster upgrade")

	f.Cairn(0, "cluster", "upgrade")
	u.Prints("dataset", "share", Owls, "--public", "--all-versions")
	Equal(t, "what is open", open(), ",older.csv,newest.csv")
	u.Lay("owls", Folder{"again.csv": "secret", "newest.csv": "newest.csv"})
	u.Prints(Publishing()...)
	Equal(t, "the next version, through the release's member node", f.OpenTo("", f.Dataset(Owls)), "newest.csv")
	Equal(t, "its number", f.Dataset(Owls).Version, 4)
	u.Prints("dataset", "share", Owls, "--private")
	Equal(t, "what is open after closing", open(), ",,")
}
