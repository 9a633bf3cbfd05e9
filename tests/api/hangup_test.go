package api

import (
	"errors"
	"net"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestANodeOutlivesItsTerminal(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	f.CNs[0].Signal(syscall.SIGHUP)
	f.MNs[0].Signal(syscall.SIGHUP)
	f.Create("doc")
	Must(t, errors.Join(f.MNs[0].Stop(), f.CNs[0].Stop()))
}

func TestDevEndsWithAllItsNodesWhenItsTerminalCloses(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	address := testenv.NewAddress("127.0.0.1")
	_, port, _ := net.SplitHostPort(address)
	dev := exec.Command(testcluster.Binary(t), "dev", "--cns", "1", "--mns", "0", "--port", port)
	dev.Dir, dev.Env, dev.Stderr = home, []string{"HOME=" + home}, t.Output()
	dev.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	Must(t, dev.Start())
	t.Cleanup(func() { _, _ = dev.Process.Kill(), dev.Wait() })
	ready := filepath.Join(home, ".cairn", "dev.json")
	Eventually(t, "the federation", func() error { return Expect(Exists(ready), true) })

	Must(t, syscall.Kill(-dev.Process.Pid, syscall.SIGHUP)) // a terminal signals the whole group
	Must(t, dev.Wait())
	Equal(t, "dev.json is left", Exists(ready), false)
	if conn, err := net.Dial("tcp", address); err == nil {
		t.Error("the CN still listens", conn.Close())
	}
}
