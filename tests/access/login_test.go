package access

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	"github.com/cairn-federation/cairn/testcluster"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// terminal is a run of `cairn login` that waits for its code.
type terminal struct {
	t       *testing.T
	cmd     *exec.Cmd
	input   io.WriteCloser
	printed string // the file
}

func startLogin(t *testing.T, home string, env []string, args ...string) terminal {
	term := terminal{t: t, cmd: exec.Command(testcluster.Binary(t), append([]string{"login"}, args...)...), printed: filepath.Join(t.TempDir(), "printed")}
	output, err := os.Create(term.printed)
	Must(t, err)
	term.cmd.Dir, term.cmd.Stdout, term.cmd.Stderr, term.cmd.Env = home, output, output, append(env, "HOME="+home)
	term.input, err = term.cmd.StdinPipe()
	Must(t, errors.Join(err, term.cmd.Start(), output.Close()))
	t.Cleanup(func() { _ = term.cmd.Process.Kill() })
	return term
}

// awaitMatch returns the first match of a pattern in a file.
func awaitMatch(t *testing.T, file, pattern string) (match string) {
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

func (term terminal) address() string {
	return awaitMatch(term.t, term.printed, `http\S+challenge=\S+\n`)
}

func (term terminal) paste(code, answer string) {
	term.t.Helper()
	_, err := io.WriteString(term.input, code+"\n")
	Must(term.t, err)
	awaitMatch(term.t, term.printed, answer)
}

func TestLoginWithoutABrowser(t *testing.T) {
	p := StartPortal(t)
	home, j := t.TempDir(), NewJar(t, p.HTTP.Transport)
	flags := []string{"--cn", p.CNs[0].URL(), "--tls-ca", p.CAFile}
	term, rival := startLogin(t, home, nil, flags...), startLogin(t, home, nil, flags...)
	address, page := j.Follow(term.address())
	Has(t, "the question", page.Body, "A terminal asks to act as")
	Equal(t, "another site's form", j.Send(http.MethodPost, address, "", "Origin", p.Catalogue).Status, http.StatusUnauthorized)
	code := j.Agree(address)
	rival.paste(code, "for another run")
	term.paste(code[:40], "copied whole")
	term.paste("  "+code+"\r", `Signed in as jane.doe \(`+SignedInSubject)
	Must(t, term.cmd.Wait())

	stored, _ := filepath.Glob(filepath.Join(home, "*", "cairn", "logins.json"))
	if runtime.GOOS == "darwin" {
		stored = []string{filepath.Join(home, "Library", "Application Support", "cairn", "logins.json")}
	}
	info, err := os.Stat(stored[0])
	Must(t, err)
	Equal(t, "the file's mode", info.Mode().Perm(), 0o600)
	j.Get(p.Front + "/portal/logout") // the terminal has a session of its own
	Must(t, WriteFile(filepath.Join(home, "a.txt"), "a"))
	Run(t, home, nil, 0, "put", "a.txt", "--id", "a")
	Equal(t, "the owner", p.Meta("a").RightsHolder, SignedInSubject)
	Run(t, home, nil, 0, "meta", "a", "--cn", p.CNs[1].URL())

	heard := make(chan string, 100)
	other := p.Ca.Serve(p.NewAddress(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		heard <- r.Header.Get("Authorization")
		w.WriteHeader(http.StatusNotFound)
	}))
	Run(t, home, nil, 1, "meta", "a", "--cn", other, "--tls-ca", p.CAFile)
	Equal(t, "the token at another federation", <-heard, "")

	Must(t, os.Chmod(stored[0], 0o644))
	_, complaint := Run(t, home, nil, 1, "meta", "a")
	Has(t, "a file that others can read", complaint, "chmod 600")
	Must(t, os.Chmod(stored[0], 0o600))
	token := awaitMatch(t, stored[0], `ey[\w-]+\.[\w.-]+`)
	_, complaint = Run(t, home, nil, 0, "logout", "--cn", other)
	Has(t, "logout at another federation", complaint, "You are still signed in to "+p.CNs[0].URL())
	Run(t, home, nil, 0, "logout", "--cn", other+","+p.CNs[1].URL())
	Run(t, home, nil, 0, "logout")
	p.Want("InvalidToken", token, p.CNs[1], "GET meta/a")
	_, complaint = Run(t, home, nil, 4, append([]string{"meta", "a"}, flags...)...)
	Has(t, "after logout", complaint, "cairn login")
}

// startDev runs `cairn dev` in home, and returns the address of its first CN.
func startDev(t *testing.T, home string) string {
	address := testenv.NewAddress("127.0.0.1")
	_, port, _ := net.SplitHostPort(address)
	greeting, _ := Background(t, home, nil, "dev", "--port", port)
	for greeting.Scan() && !strings.Contains(greeting.Text(), "curl -L") {
	}
	return "http://" + address
}

func TestLoginToADevFederationThroughABrowser(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	root := startDev(t, home)
	opener, opened := filepath.Join(home, "browser"), filepath.Join(home, "opened")
	Must(t, WriteFile(opener, `echo "$1" > `+opened))
	term := startLogin(t, home, []string{"BROWSER=/bin/sh " + opener})
	b := OpenBrowser(t)
	b.Visit(awaitMatch(t, opened, `http\S+port=\d+\n`))
	b.Shows("Stand-in sign-in")
	b.Keys("input", "Second, user")
	b.Click("Sign the terminal in")
	b.Shows("The terminal is signed in")
	Must(t, term.cmd.Wait())
	Must(t, WriteFile(filepath.Join(home, "a.txt"), "a"))
	Run(t, home, nil, 0, "put", "a.txt", "--id", "a")
	described, _ := Run(t, home, nil, 0, "meta", "a")
	Has(t, "the owner", described, `CN=Second\, user,DC=cairn,DC=test`)
	Run(t, home, nil, 0, "cluster", "settings")

	j := NewJar(t, http.DefaultTransport)
	atStandIn := j.Next(SignInAt(root, "/"))
	Has(t, "the stand-in's address", atStandIn, "http://127.0.0.1:")
	Equal(t, "a code for another's CN", j.Send(http.MethodPost, strings.Replace(atStandIn, "redirect_uri=http", "redirect_uri=https", 1), "name=x").Status, http.StatusBadRequest)
}
