package harness

import (
	"bufio"
	"errors"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/cairn-federation/cairn/testcluster"
)

// Background runs a command until stop, and returns its standard output.
func Background(t *testing.T, dir string, env []string, args ...string) (out *bufio.Scanner, stop func() error) {
	cmd := exec.Command(testcluster.Binary(t), args...)
	cmd.Dir, cmd.Env, cmd.Stderr = dir, append([]string{"HOME=" + dir}, env...), t.Output()
	pipe, err := cmd.StdoutPipe()
	Must(t, errors.Join(err, cmd.Start()))
	t.Cleanup(func() { _, _ = cmd.Process.Signal(syscall.SIGTERM), cmd.Wait() })
	return bufio.NewScanner(pipe), func() error { return errors.Join(cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()) }
}

func (u User) Run(code int, args ...string) (stdout, stderr string) {
	u.T.Helper()
	return Run(u.T, u.Home, u.Env(), code, args...)
}

// Run runs the cairn command in a directory, and checks its exit code.
func Run(t *testing.T, dir string, env []string, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	return RunProgram(t, testcluster.Binary(t), dir, env, code, args...)
}

func RunProgram(t *testing.T, program, dir string, env []string, code int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, complaints strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = dir, &out, &complaints
	cmd.Env = append([]string{"HOME=" + dir, "GOGC=400"}, env...) // which spares a short run any collection
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != code {
		t.Fatalf("cairn %q: %v, want exit code %d\n%s%s", args, err, code, &out, &complaints)
	}
	return out.String(), complaints.String()
}

// Cairn runs a command as the administrator, and returns all that it printed.
func (f *Fed) Cairn(code int, args ...string) string {
	f.T.Helper()
	var urls []string
	for _, cn := range f.Running() {
		urls = append(urls, cn.URL())
	}
	stdout, stderr := Run(f.T, f.Dir, []string{"CAIRN_CN=" + strings.Join(urls, ","), "CAIRN_TOKEN=" + f.Admin, "CAIRN_TLS_CA=" + f.CAFile}, code, args...)
	return stdout + stderr
}
