package access

import (
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestLoginWithoutABrowser(t *testing.T) {
	p := StartPortal(t)
	home, j := t.TempDir(), NewJar(t, p.HTTP.Transport)
	flags := []string{"--cn", p.CNs[0].URL(), "--tls-ca", p.CAFile}
	term, rival := StartLogin(t, home, nil, flags...), StartLogin(t, home, nil, flags...)
	address, page := j.Follow(term.Address())
	Has(t, "the question", page.Body, "A terminal asks to act as")
	Equal(t, "another site's form", j.Send(http.MethodPost, address, "", "Origin", p.Catalogue).Status, http.StatusUnauthorized)
	code := j.Agree(address)
	rival.Paste(code, "for another run")
	term.Paste(code[:40], "copied whole")
	term.Paste("  "+code+"\r", `Signed in as jane.doe \(`+SignedInSubject)
	Must(t, term.Wait())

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
	token := AwaitMatch(t, stored[0], `ey[\w-]+\.[\w.-]+`)
	_, complaint = Run(t, home, nil, 0, "logout", "--cn", other)
	Has(t, "logout at another federation", complaint, "You are still signed in to "+p.CNs[0].URL())
	Run(t, home, nil, 0, "logout", "--cn", other+","+p.CNs[1].URL())
	Run(t, home, nil, 0, "logout")
	p.Want("InvalidToken", token, p.CNs[1], "GET meta/a")
	_, complaint = Run(t, home, nil, 4, append([]string{"meta", "a"}, flags...)...)
	Has(t, "after logout", complaint, "cairn login")
}
