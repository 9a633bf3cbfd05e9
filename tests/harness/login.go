package harness

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/testcluster"
)

// Terminal is a run of `cairn login` that waits for its code.
type Terminal struct {
	t       *testing.T
	cmd     *exec.Cmd
	input   io.WriteCloser
	printed string // the file
}

func StartLogin(t *testing.T, home string, env []string, args ...string) Terminal {
	term := Terminal{t: t, cmd: exec.Command(testcluster.Binary(t), append([]string{"login"}, args...)...), printed: filepath.Join(t.TempDir(), "printed")}
	output, err := os.Create(term.printed)
	Must(t, err)
	term.cmd.Dir, term.cmd.Stdout, term.cmd.Stderr, term.cmd.Env = home, output, output, append(env, "HOME="+home)
	term.input, err = term.cmd.StdinPipe()
	Must(t, errors.Join(err, term.cmd.Start(), output.Close()))
	t.Cleanup(func() { _ = term.cmd.Process.Kill() })
	return term
}

// AwaitMatch returns the first match of a pattern in a file.
func AwaitMatch(t *testing.T, file, pattern string) (match string) {
	t.Helper()
	Eventually(t, pattern, func() error {
		text, _ := os.ReadFile(file) // it may come later
		if match = regexp.MustCompile(pattern).FindString(string(text)); match == "" {
			return fmt.Errorf("there is only %q", text)
		}
		return nil
	})
	return strings.TrimSpace(match)
}

func (term Terminal) Address() string {
	return AwaitMatch(term.t, term.printed, `http\S+challenge=\S+\n`)
}

func (term Terminal) Paste(code, answer string) {
	term.t.Helper()
	_, err := io.WriteString(term.input, code+"\n")
	Must(term.t, err)
	AwaitMatch(term.t, term.printed, answer)
}

// Wait returns how the command ended, once it has.
func (term Terminal) Wait() error { return term.cmd.Wait() }
