package browser

import (
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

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
	term := StartLogin(t, home, []string{"BROWSER=/bin/sh " + opener})
	b := OpenBrowser(t)
	b.Visit(AwaitMatch(t, opened, `http\S+port=\d+\n`))
	b.Shows("Stand-in sign-in")
	b.Keys("input", "Second, user")
	b.Click("Sign the terminal in")
	b.Shows("The terminal is signed in")
	Must(t, term.Wait())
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
