package release

import (
	"crypto/sha256"
	"fmt"
	"strings"
	"testing"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestClosingNamesAMapThatWasDeletedBeforeItWasRecorded(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) {
		if n.Name == "cn1" {
			n.Program = testenv.ReleaseBinary(t)
		}
	}})
	cn := f.CNs[0]
	f.Store(f.MNs[0], "eml", []byte(SmallEML), Science, Public)
	holding := func(id, file string) []byte {
		f.Create(file, Public)
		return ore.Package{ID: id, CN: cn.URL(), Metadata: ore.Entry{ID: "eml"}, Files: []ore.Entry{{ID: file}}}.XML()
	}
	f.Store(f.MNs[0], "first-map", holding("first-map", "first"), Public, func(m *Meta) { m.FormatID = ore.Format })
	f.UpdateMap("first-map", "second-map", holding("second-map", "second"))
	f.Ok(f.Admin, cn, "DELETE object/first-map")
	f.Store(f.MNs[0], "other-eml", []byte(SmallEML), Science, Public)
	f.Create("stranded", Public)
	only := ore.Package{ID: "only-map", CN: cn.URL(), Metadata: ore.Entry{ID: "other-eml"}, Files: []ore.Entry{{ID: "stranded"}}}
	f.Store(f.MNs[0], only.ID, only.XML(), Public, func(m *Meta) { m.FormatID = ore.Format })
	f.Ok(f.Admin, cn, "DELETE object/only-map")
	f.WhileStopped(cn, func() error {
		cn.Program = ""
		return nil
	})
	f.Cairn(0, "cluster", "upgrade")
	Has(t, "closing", f.User(f.Alice).Says(0, "dataset", "share", "second-map", "--private"), "first-map")
	Has(t, "closing metadata whose only map is gone", f.User(f.Alice).Says(0, "dataset", "share", "other-eml", "--private"), "stranded")
}

func TestAFolderThatTheReleasePublishedBecomesNoSecondDataset(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	u := f.User(f.Alice)
	u.Lay("owls", Folder{"counts.csv": "3", "Thumbs.db": "x"})
	publishing := []string{"dataset", "publish", "owls", "--title", "Owl counts", "--creator", "Ada Example", "--license", "cc-by-4.0"}
	id, _ := RunProgram(t, testenv.ReleaseBinary(t), u.Home, u.Env(), 0, publishing...)
	Has(t, "publishing it again", u.Says(5, publishing...), "--id "+strings.TrimSpace(id))
	u.Says(0, "dataset", "publish", "owls", "--title", "Another use of the same counts", "--creator", "Ada Example")
}

// A real interruption needs over 10,000 files. So this names one file as the release would have, by a rule
// that it first checks against the release, and uploads that file alone.
func TestTheUpgradeClosesWhatAnInterruptedPublishLeft(t *testing.T) {
	release := testenv.ReleaseBinary(t)
	f := StartProcesses(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) { n.Program = release }})
	u := f.User(f.Alice)
	publish := func(files Folder) *dataset.Dataset {
		u.Lay("owls", files)
		RunProgram(t, release, u.Home, u.Env(), 0, Described("--public")...)
		return f.Dataset(Owls)
	}
	named := func(path, previous string) string {
		seeds := []string{Alice, Owls, previous, path, fmt.Sprintf("%x", sha256.Sum256([]byte("a,b"))), "text/csv"}
		return uuid.NewSHA1(uuid.NameSpaceURL, []byte(strings.Join(seeds, "\n"))).URN()
	}
	first := publish(Folder{"first.csv": "c,d"})
	second := publish(Folder{"second.csv": "a,b"})
	Equal(t, "the release's PID", PIDOf(second, "second.csv"), named("second.csv", first.Metadata.ID))
	f.Ok(f.Admin, f.CNs[0], "DELETE object/"+Esc(first.Map.ID))
	u.Lay("more", Folder{"left.csv": "a,b", "loose.csv": "a,b"})
	left := named("left.csv", second.Metadata.ID)
	RunProgram(t, release, u.Home, u.Env(), 0, "put", "more/left.csv", "--public", "--id", left)
	loose, _ := RunProgram(t, release, u.Home, u.Env(), 0, "put", "more/loose.csv", "--public")

	f.WhileStopped(f.CNs[0], func() error {
		f.CNs[0].Program = ""
		return nil
	})
	f.Cairn(0, "cluster", "upgrade")
	f.ComesToAnswer("NotAuthorized", "", "GET meta/"+Esc(left))
	f.Ok(f.Alice, f.CNs[0], "GET meta/"+Esc(left))
	stayOpen := []string{strings.TrimSpace(loose), PIDOf(first, "first.csv"), PIDOf(second, "second.csv")}
	Equal(t, "other public files", f.Readable("", stayOpen), 3)
}
