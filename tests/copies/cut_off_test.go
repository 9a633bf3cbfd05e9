package copies

import (
	"strings"
	"syscall"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestShareNamesANodeThatMayNotHaveHeard(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 3})
	silent, dead := f.MNs[1], f.MNs[2]
	f.Create("doc", Public)
	f.Healthy(1)
	dead.Kill()
	silent.Signal(syscall.SIGSTOP)
	said := f.Cairn(0, "share", "doc", "--private")
	Has(t, "the command", said, "Warning: "+silent.ID+" may still serve")
	Equal(t, "it names a node that is not running", strings.Contains(said, dead.ID), false)
	silent.Signal(syscall.SIGCONT)
	f.Cairn(0, "share", "doc", "--wait")
	f.Want("NotAuthorized", "", silent, "GET object/doc")
}
