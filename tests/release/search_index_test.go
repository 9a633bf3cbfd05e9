package release

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestSearchGoesOnThroughAnUpgrade(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1, Processes: true, Prepare: func(n *Node) { n.Program = testenv.ReleaseBinary(t) }})
	cn := f.CNs[0]
	f.Store(f.MNs[0], "old", Titled("owls"), Science, OwnedBy("cn=alice, dc=example"))
	restartAs(f, cn, today)
	f.ComesToFind(f.Alice, cn, "owls", "old")
	f.Cairn(0, "cluster", "upgrade")
	f.Finds(f.Alice, cn, "owls", "old")
	f.Finds(f.Bob, cn, "owls", "")
}
