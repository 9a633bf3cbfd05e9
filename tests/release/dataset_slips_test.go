package release

import (
	"testing"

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
	f.WhileStopped(cn, func() error {
		cn.Program = ""
		return nil
	})
	f.Cairn(0, "cluster", "upgrade")
	Has(t, "closing", f.User(f.Alice).Says(0, "dataset", "share", "second-map", "--private"), "first-map")
}
