package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL + "/cn"
}

func clientOf(t *testing.T, handler http.HandlerFunc) *client.Client {
	return client.New(client.Config{URLs: []string{serve(t, handler)}})
}

// A scripted node answers with these, or with a status.
const (
	hangUp = -1
	stall  = -2
)

// script runs nodes named a, b and so on, and records their calls.
type script struct {
	urls []string

	mu    sync.Mutex
	calls string
	keys  []string
}

// startScript gives each node its answers in turn. A node repeats its last answer.
func startScript(t *testing.T, nodes ...[]int) *script {
	s := new(script)
	for i, answers := range nodes {
		name := string(rune('a' + i))
		s.urls = append(s.urls, serve(t, func(w http.ResponseWriter, r *http.Request) {
			s.mu.Lock()
			answer := answers[min(strings.Count(s.calls, name), len(answers)-1)]
			s.calls, s.keys = s.calls+name, append(s.keys, r.Header.Get("Idempotency-Key"))
			s.mu.Unlock()
			switch answer {
			case hangUp:
				panic(http.ErrAbortHandler)
			case stall:
				<-r.Context().Done()
			default:
				w.WriteHeader(answer)
			}
		}))
	}
	return s
}

func (s *script) recorded() (calls string, keys []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.calls, slices.Clone(s.keys)
}

// statusOf returns 200 for success, and hangUp for an error that no node gave.
func statusOf(err error) int {
	if refusal, refused := errors.AsType[*dataone.Error](err); refused {
		return refusal.Code
	}
	if err != nil {
		return hangUp
	}
	return http.StatusOK
}

func TestFailover(t *testing.T) {
	for _, c := range []struct {
		name   string
		config client.Config
		nodes  [][]int
		// calls are the nodes that two pings reach, and status is the outcome of each ping.
		calls  string
		status int
	}{
		{"the first serves", client.Config{}, [][]int{{200}, {200}}, "aa", 200},
		{"the node that served is preferred", client.Config{}, [][]int{{503}, {200}}, "abb", 200},
		{"a broken connection", client.Config{}, [][]int{{hangUp}, {200}}, "abb", 200},
		{"silence", client.Config{Timeout: 500 * time.Millisecond}, [][]int{{stall}, {200}}, "abb", 200},
		{"gateways, limits and redirects", client.Config{}, [][]int{{502}, {504}, {429}, {301}, {200}}, "abcdee", 200},
		{"a refusal is final", client.Config{Patience: time.Minute}, [][]int{{404}, {200}}, "aa", 404},
		{"a fault is final", client.Config{}, [][]int{{500}, {200}}, "aa", 500},
		{"without patience each is tried once", client.Config{}, [][]int{{503}, {503}}, "abab", 503},
		{"a refusal says more than a broken connection", client.Config{}, [][]int{{hangUp}, {429}, {hangUp}}, "abcabc", 429},
		{"patience", client.Config{Patience: time.Minute}, [][]int{{503, 503, 200}, {503}}, "ababaa", 200},
		{"no node", client.Config{}, nil, "", hangUp},
	} {
		s := startScript(t, c.nodes...)
		c.config.URLs = s.urls
		node := client.New(c.config)
		first, second := node.Ping(t.Context()), node.Ping(t.Context())
		if calls, _ := s.recorded(); calls != c.calls || statusOf(first) != c.status || statusOf(second) != c.status {
			t.Errorf("%s: called %q with %v and %v, want %q with %d", c.name, calls, first, second, c.calls, c.status)
		}
	}
}

func TestRetriesEndWithThePatienceOrTheContext(t *testing.T) {
	const short = 50 * time.Millisecond
	for patience, deadline := range map[time.Duration]time.Duration{short: time.Minute, time.Minute: short} {
		ctx, cancel := context.WithTimeout(t.Context(), deadline)
		began := time.Now()
		err := client.New(client.Config{URLs: startScript(t, []int{503}).urls, Patience: patience}).Ping(ctx)
		cancel()
		if took := time.Since(began); !client.Temporary(err) || took > time.Minute/2 {
			t.Errorf("with a patience of %s: got %v after %s", patience, err, took)
		}
	}
}

func TestAWriteIsRepeatedUnderOneKey(t *testing.T) {
	s := startScript(t, []int{hangUp, 200}, []int{503})
	node := client.New(client.Config{URLs: s.urls, Patience: time.Minute})
	ctx, withKey := t.Context(), node.WithHeader(http.Header{"Idempotency-Key": {"mine"}})
	err := errors.Join(node.Reserve(ctx, "id"), node.Reserve(ctx, "id"), node.Ping(ctx), withKey.Reserve(ctx, "id"))
	_, keys := s.recorded()
	if err != nil || len(keys) != 6 {
		t.Fatal(keys, err)
	}
	for rule, holds := range map[string]bool{
		"three tries share a key":    keys[0] != "" && keys[0] == keys[1] && keys[1] == keys[2],
		"the next write has its own": keys[3] != "" && keys[3] != keys[0],
		"a read has no key":          keys[4] == "",
		"the caller's key is taken":  keys[5] == "mine",
	} {
		if !holds {
			t.Errorf("%q does not hold for %q", rule, keys)
		}
	}
}

func TestARepeatedUploadSendsAllItsBytes(t *testing.T) {
	received := make(chan string, 2)
	node := func(status int) string {
		return serve(t, func(w http.ResponseWriter, r *http.Request) {
			var content []byte
			if file, _, err := r.FormFile("object"); err == nil {
				content, _ = io.ReadAll(file)
			}
			received <- r.FormValue("pid") + " " + string(content)
			w.WriteHeader(status)
		})
	}
	both := client.New(client.Config{URLs: []string{node(503), node(200)}})
	err := both.Create(t.Context(), &dataone.SystemMetadata{Identifier: "pid", Size: 5}, strings.NewReader("bytes"))
	if err != nil || len(received) != 2 {
		t.Fatal(len(received), "calls:", err)
	}
	if first, second := <-received, <-received; first != "pid bytes" || second != first {
		t.Errorf("the nodes received %q and %q", first, second)
	}
}

func TestAnswersBecomeErrors(t *testing.T) {
	described := http.Header{"Dataone-Exception-Name": {"NotAuthorized"}, "Dataone-Exception-Description": {"sign in"}}
	for _, c := range []struct {
		status    int
		header    http.Header
		body      string
		want      error
		says      string
		temporary bool
	}{
		{404, nil, `<error name="NotFound" errorCode="404"><description>gone</description></error>`, dataone.NotFound, "gone", false},
		{409, nil, `{"name": "IdentifierNotUnique", "description": "taken"}`, dataone.IdentifierNotUnique, "taken", false},
		{503, nil, `{"name": "ServiceFailure", "errorCode": 500, "description": "wait"}`, dataone.ServiceFailure, "wait", true},
		{401, described, "", dataone.NotAuthorized, "sign in", false},
		{404, nil, "<html>Not here</html>", dataone.ServiceFailure, "check the URL", false},
		{502, nil, "{}", dataone.ServiceFailure, "check the URL", true},
		{303, http.Header{"Location": {"/elsewhere"}}, "", dataone.ServiceFailure, `redirects to "/elsewhere"`, true},
		{200, nil, "<html/>", client.ErrMalformed, "<html>", false},
	} {
		_, err := clientOf(t, func(w http.ResponseWriter, _ *http.Request) {
			for name := range c.header {
				w.Header().Set(name, c.header.Get(name))
			}
			w.WriteHeader(c.status)
			_, _ = io.WriteString(w, c.body)
		}).SystemMetadata(t.Context(), "pid")
		if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) || client.Temporary(err) != c.temporary {
			t.Errorf("%d %s: got %v, want %v with %q, and temporary is %t", c.status, c.body, err, c.want, c.says, c.temporary)
		}
	}
}

func TestURLsAreJoinedAndEscaped(t *testing.T) {
	requested := make(chan string, 1)
	base := serve(t, func(_ http.ResponseWriter, r *http.Request) { requested <- r.RequestURI })
	check := func(err error, want string) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		if got := <-requested; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	for _, ending := range []string{"", "/", "/v2", "/v2/ "} {
		check(client.New(client.Config{URLs: []string{base + ending}}).Ping(t.Context()), "/cn/v2/monitor/ping")
	}
	check(client.New(client.Config{URLs: []string{base}, Version: "v1"}).Ping(t.Context()), "/cn/v1/monitor/ping")

	node := client.New(client.Config{URLs: []string{base}})
	for id, want := range map[string]string{
		"doi:10.5063/F1": "doi:10.5063%2FF1", "a+b;c?d#e": "a%2Bb%3Bc%3Fd%23e", "%2F": "%252F", "é": "%C3%A9", "..": "%2E%2E",
	} {
		check(node.Release(t.Context(), id), "/cn/v2/reserve/"+want)
	}
	rooted := client.Request{Method: http.MethodGet, Path: "/metrics", Query: url.Values{"q": {"a b+c&d"}}}
	check(node.Call(t.Context(), rooted), "/metrics?q=a%20b%2Bc%26d")
}

func TestGetBeginsAtTheOffset(t *testing.T) {
	const content = "0123456789"
	honours := func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader(content))
	}
	ignores := func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, content) }
	echoes := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Range", "bytes 4-11/12")
		w.WriteHeader(http.StatusPartialContent)
		_, _ = fmt.Fprint(w, r.Header.Get("Range"))
	}
	labelsAsGzip := func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", "gzip")
		ignores(w, r)
	}
	for _, c := range []struct {
		name    string
		node    http.HandlerFunc
		offset  int64
		want    string
		failure error
	}{
		{"the whole", honours, 0, content, nil},
		{"a range", honours, 4, "456789", nil},
		{"the header that is sent", echoes, 4, "bytes=4-", nil},
		{"a node that ignores ranges", ignores, 4, "456789", nil},
		{"beyond the end", ignores, 11, "", io.EOF},
		{"another range than was asked for", echoes, 5, "", client.ErrMalformed},
		{"bytes that are labelled as gzip", labelsAsGzip, 0, content, nil},
	} {
		var got []byte
		body, err := clientOf(t, c.node).Get(t.Context(), "pid", c.offset)
		if err == nil {
			got, err = io.ReadAll(body)
			_ = body.Close()
		}
		if string(got) != c.want || !errors.Is(err, c.failure) {
			t.Errorf("%s: got %q and %v, want %q and %v", c.name, got, err, c.want, c.failure)
		}
	}
}
