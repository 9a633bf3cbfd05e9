package release

import (
	"os/exec"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestADirectoryThatTheLastReleaseRecoveredOpens(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, Prepare: func(n *Node) { n.Program = testenv.ReleaseBinary(t) }})
	cn := f.CNs[0]
	f.Ok(f.Alice, cn, "POST reserve", "id", "held")
	Must(t, cn.Stop())
	Must(t, exec.Command(cn.Program, "recover", "--data", cn.Dir, "--others-are-gone").Run())
	cn.Program = ""
	f.Ready(cn.Start())
	f.Ok(f.Alice, cn, "GET reserve/held")
}
