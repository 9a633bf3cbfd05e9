package tests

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
	must(t, err)
	term.cmd.Dir, term.cmd.Stdout, term.cmd.Stderr, term.cmd.Env = home, output, output, append(env, "HOME="+home)
	term.input, err = term.cmd.StdinPipe()
	must(t, errors.Join(err, term.cmd.Start(), output.Close()))
	t.Cleanup(func() { _ = term.cmd.Process.Kill() })
	return term
}

// awaitMatch returns the first match of a pattern in a file.
func awaitMatch(t *testing.T, file, pattern string) (match string) {
	t.Helper()
	eventually(t, pattern, func() error {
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
	must(term.t, err)
	awaitMatch(term.t, term.printed, answer)
}

var shownCode = regexp.MustCompile(`<textarea[^>]*>([^<]+)`)

func (j jar) agree(address string) string {
	j.t.Helper()
	return shownCode.FindStringSubmatch(j.send(http.MethodPost, address, "").body)[1]
}

func TestLoginWithoutABrowser(t *testing.T) {
	p := startPortal(t)
	home, j := t.TempDir(), newJar(t, p.HTTP.Transport)
	flags := []string{"--cn", p.CNs[0].URL(), "--tls-ca", p.caFile}
	term, rival := startLogin(t, home, nil, flags...), startLogin(t, home, nil, flags...)
	address, page := j.follow(term.address())
	has(t, "the question", page.body, "A terminal asks to act as")
	equal(t, "another site's form", j.send(http.MethodPost, address, "", "Origin", p.catalogue).status, http.StatusUnauthorized)
	code := j.agree(address)
	rival.paste(code, "for another run")
	term.paste(code[:40], "copied whole")
	term.paste("  "+code+"\r", `Signed in as jane.doe \(`+signedInSubject)
	must(t, term.cmd.Wait())

	stored, _ := filepath.Glob(filepath.Join(home, "*", "cairn", "logins.json"))
	if runtime.GOOS == "darwin" {
		stored = []string{filepath.Join(home, "Library", "Application Support", "cairn", "logins.json")}
	}
	info, err := os.Stat(stored[0])
	must(t, err)
	equal(t, "the file's mode", info.Mode().Perm(), 0o600)
	j.get(p.front + "/portal/logout") // the terminal has a session of its own
	must(t, writeFile(filepath.Join(home, "a.txt"), "a"))
	run(t, home, nil, 0, "put", "a.txt", "--id", "a")
	equal(t, "the owner", p.meta("a").RightsHolder, signedInSubject)
	run(t, home, nil, 0, "meta", "a", "--cn", p.CNs[1].URL())

	heard := make(chan string, 100)
	other := p.ca.serve(p.NewAddress(), http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		heard <- r.Header.Get("Authorization")
		w.WriteHeader(http.StatusNotFound)
	}))
	run(t, home, nil, 1, "meta", "a", "--cn", other, "--tls-ca", p.caFile)
	equal(t, "the token at another federation", <-heard, "")

	must(t, os.Chmod(stored[0], 0o644))
	_, complaint := run(t, home, nil, 1, "meta", "a")
	has(t, "a file that others can read", complaint, "chmod 600")
	must(t, os.Chmod(stored[0], 0o600))
	token := awaitMatch(t, stored[0], `ey[\w-]+\.[\w.-]+`)
	_, complaint = run(t, home, nil, 0, "logout", "--cn", other)
	has(t, "logout at another federation", complaint, "You are still signed in to "+p.CNs[0].URL())
	run(t, home, nil, 0, "logout", "--cn", other+","+p.CNs[1].URL())
	run(t, home, nil, 0, "logout")
	p.want("InvalidToken", token, p.CNs[1], "GET meta/a")
	_, complaint = run(t, home, nil, 4, append([]string{"meta", "a"}, flags...)...)
	has(t, "after logout", complaint, "cairn login")
}

// startDev runs `cairn dev` in home, and returns the address of its first CN.
func startDev(t *testing.T, home string) string {
	address := testenv.NewAddress("127.0.0.1")
	_, port, _ := net.SplitHostPort(address)
	greeting, _ := background(t, home, nil, "dev", "--port", port)
	for greeting.Scan() && !strings.Contains(greeting.Text(), "curl -L") {
	}
	return "http://" + address
}

func TestLoginToADevFederationThroughABrowser(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	root := startDev(t, home)
	opener, opened := filepath.Join(home, "browser"), filepath.Join(home, "opened")
	must(t, writeFile(opener, `echo "$1" > `+opened))
	term := startLogin(t, home, []string{"BROWSER=/bin/sh " + opener})
	b := openBrowser(t)
	b.visit(awaitMatch(t, opened, `http\S+port=\d+\n`))
	b.shows("Stand-in sign-in")
	b.keys("input", "Second, user")
	b.click("Sign the terminal in")
	b.shows("The terminal is signed in")
	must(t, term.cmd.Wait())
	must(t, writeFile(filepath.Join(home, "a.txt"), "a"))
	run(t, home, nil, 0, "put", "a.txt", "--id", "a")
	described, _ := run(t, home, nil, 0, "meta", "a")
	has(t, "the owner", described, `CN=Second\, user,DC=cairn,DC=test`)
	run(t, home, nil, 0, "cluster", "settings")

	j := newJar(t, http.DefaultTransport)
	atStandIn := j.next(signInAt(root, "/"))
	has(t, "the stand-in's address", atStandIn, "http://127.0.0.1:")
	equal(t, "a code for another's CN", j.send(http.MethodPost, strings.Replace(atStandIn, "redirect_uri=http", "redirect_uri=https", 1), "name=x").status, http.StatusBadRequest)
}
