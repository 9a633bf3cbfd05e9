package tests

import (
	"strings"
	"syscall"
	"testing"
)

func TestShareNamesANodeThatMayNotHaveHeard(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 3})
	silent, dead := f.MNs[1], f.MNs[2]
	f.create("doc", public)
	f.healthy(1)
	dead.Kill()
	silent.Signal(syscall.SIGSTOP)
	said := f.cairn(0, "share", "doc", "--private")
	has(t, "the command", said, "Warning: "+silent.ID+" may still serve")
	equal(t, "it names a node that is not running", strings.Contains(said, dead.ID), false)
	silent.Signal(syscall.SIGCONT)
	f.cairn(0, "share", "doc", "--wait")
	f.want("NotAuthorized", "", silent, "GET object/doc")
}
