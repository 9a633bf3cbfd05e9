package release

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestAnUpgradeLocksOutNobodyWhoWasKnown(t *testing.T) {
	const veteran = "CN=veteran,DC=dataone,DC=org"
	f := StartProcesses(t, Options{CNs: 1, Prepare: func(n *Node) { n.Program = testenv.ReleaseBinary(t) }})
	cn := f.CNs[0]
	f.Ok(f.Token(veteran), cn, "POST reserve")
	restartAs(f, cn, today)
	f.Cairn(0, "cluster", "upgrade")
	f.Ok(f.Token(veteran), cn, "POST reserve")
	f.Want("InvalidRequest", f.Bob, cn, "POST groups", "group", Group("CN=carol,DC=example", Bob))
}
