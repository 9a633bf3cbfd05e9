package datasets

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/datacite"
	"github.com/cairn-federation/cairn/internal/web/devagency"
	. "github.com/cairn-federation/cairn/tests/harness"
)

const (
	prefix = "10.12345"
	portal = "https://data.example.org"
)

// agency is the stand-in for DataCite, behind something that can fail as the real one does.
type agency struct {
	*Fed
	standIn devagency.Agency

	mu       sync.Mutex
	requests []string
	fail     failure
}

// failure answers a request in the agency's place, and reports whether it did. Take has the agency act on it first.
type failure func(w http.ResponseWriter, take func()) bool

func unavailable(w http.ResponseWriter, _ func()) bool {
	http.Error(w, "<html><h1>Down for maintenance</h1></html>", http.StatusServiceUnavailable)
	return true
}

func refusing(status int, body string) failure {
	return func(w http.ResponseWriter, _ func()) bool {
		w.Header().Set("Retry-After", "1")
		http.Error(w, body, status)
		return true
	}
}

func losingTheAnswer(_ http.ResponseWriter, take func()) bool {
	take()
	panic(http.ErrAbortHandler)
}

func startWithAgency(t *testing.T, cns int) *agency {
	a := &agency{standIn: devagency.Agency{User: "TEST.OWLS", Password: "hoo", Prefix: prefix}}
	server := httptest.NewServer(http.HandlerFunc(a.serve))
	t.Cleanup(server.Close)
	account := &datacite.Agency{URL: server.URL, User: a.standIn.User, Transport: server.Client().Transport}
	account.Password = func() (string, error) { return "hoo", nil }
	a.Fed = Start(t, Options{CNs: cns, MNs: 1, Settings: map[string]string{"doi-prefix": prefix}, Prepare: func(n *Node) {
		n.CN = func(cfg *node.CNConfig) { cfg.Agency, cfg.PortalURL = account, portal }
	}})
	return a
}

func (a *agency) serve(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	a.mu.Lock()
	a.requests = append(a.requests, fmt.Sprint(r.Method, " ", r.URL.Path, " ", r.UserAgent(), " ", string(body)))
	fail := a.fail
	a.mu.Unlock()
	if fail == nil || !fail(w, func() { a.standIn.ServeHTTP(httptest.NewRecorder(), r) }) {
		a.standIn.ServeHTTP(w, r)
	}
}

func (a *agency) failWith(fail failure) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.fail = fail
}

func (a *agency) heard() []string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.Clone(a.requests)
}

// summary has a line for each DOI: its name, state, title and relations.
func (a *agency) summary() string {
	var lines []string
	dois := a.standIn.DOIs()
	for _, name := range slices.Sorted(maps.Keys(dois)) {
		var titles []struct{ Title string }
		var related []struct{ RelationType, RelatedIdentifier string }
		_ = json.Unmarshal(dois[name]["titles"], &titles)
		_ = json.Unmarshal(dois[name]["relatedIdentifiers"], &related)
		lines = append(lines, fmt.Sprint(name, " ", dois[name].Text("state"), " ", titles, related))
	}
	return strings.Join(lines, "\n")
}

// comesToHave waits for exactly these DOIs. In a line, D stands for the identifier's DOI.
func (a *agency) comesToHave(id string, lines ...string) {
	a.T.Helper()
	want := strings.ReplaceAll(strings.Join(lines, "\n"), "D", bare(id))
	Eventually(a.T, "the agency's DOIs", func() error { return Expect(a.summary(), want) })
}

func (a *agency) settles() {
	a.T.Helper()
	Eventually(a.T, "the queue of DOIs", func() error {
		status, err := a.Status(a.Leader())
		if err == nil && status.DOIs != nil {
			return fmt.Errorf("it has %+v", *status.DOIs)
		}
		return err
	})
}

func (a *agency) attribute(id, name string) string { return string(a.standIn.DOIs()[bare(id)][name]) }

func bare(id string) string { return strings.TrimPrefix(id, "doi:") }
