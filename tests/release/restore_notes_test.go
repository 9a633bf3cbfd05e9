package release

import (
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestANodeThatKeepsNoNotesDoesNotStandInForOneThatDoes(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2, Prepare: func(n *Node) {
		if n.Name == "mn2" {
			n.Program = testenv.ReleaseBinary(t)
		}
	}})
	keeper := f.MNs[0]
	f.Cairn(0, "backup", "backup")
	f.Cairn(0, "cluster", "revoke", Bob)
	keeper.Kill()

	f.RestoreCN()
	Has(t, "a revoked user", f.Call(f.Bob, f.CNs[0], "GET watches").Body, "the federation waits for "+keeper.ID)
	f.Ready(keeper.Start())
	f.ComesToAnswer("InvalidToken", f.Bob, "GET watches")
}
