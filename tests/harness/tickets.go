package harness

import (
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// recorder is a proxy in front of an MN. It keeps the tokens that its operator could.
type recorder struct {
	mu     sync.Mutex
	tokens map[string]bool
}

var TokenText = regexp.MustCompile(`eyJ[\w-]+\.[\w-]+\.[\w-]+`)

// recordAt gives a process that has yet to start the proxy's address as its own.
func recordAt(t *testing.T, mn *Node) *recorder {
	r := &recorder{tokens: map[string]bool{}}
	proxy := ProxyTo(t, mn, func(request *http.Request) {
		whole, _ := httputil.DumpRequest(request, true) // a broken request fails at the node
		r.mu.Lock()
		defer r.mu.Unlock()
		for _, token := range TokenText.FindAllString(string(whole), -1) {
			if id, _ := auth.Peek(token); id.Role != auth.Coordinator && id.Role != auth.Transfer {
				r.tokens[token] = true
			}
		}
	})
	mn.Flags = append(mn.Flags, "--url", proxy+"/mn")
	return r
}

// Take returns the clients' tokens that were seen since it was last called.
func (r *recorder) Take() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer clear(r.tokens)
	return slices.Collect(maps.Keys(r.tokens))
}

func ProxyTo(t *testing.T, n *Node, before func(*http.Request)) (address string) {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: n.Address})
	proxy.ErrorLog = QuietLog
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		before(request)
		proxy.ServeHTTP(w, request)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// StartRecorded has two MNs, of which the first is behind a recorder, and may be of the last release.
func StartRecorded(t *testing.T, isRelease bool) (f *Fed, r *recorder) {
	f = StartProcesses(t, Options{CNs: 1, MNs: 2, Prepare: func(n *Node) {
		if n.Name != "mn1" {
			return
		}
		if r = recordAt(t, n); isRelease {
			n.Program = testenv.ReleaseBinary(t)
		}
	}})
	return f, r
}

// Follow calls as Go's client does, which follows redirects. It sends the token in a form, or else in a header.
func (f *Fed) Follow(method, token, path string) string {
	f.T.Helper()
	var body io.Reader
	if method == http.MethodPost {
		body = strings.NewReader("token=" + token)
	}
	request, err := http.NewRequest(method, f.CNs[0].URL()+"/v2/"+path, body)
	Must(f.T, err)
	if method == http.MethodPost {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	} else if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := f.HTTP.Do(request)
	Must(f.T, err)
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(response.Body)
	Must(f.T, err)
	Equal(f.T, "the status of "+path, response.StatusCode, http.StatusOK)
	return string(content)
}
