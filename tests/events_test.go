package tests

import (
	"bufio"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/webhook"
	"github.com/cairn-federation/cairn/internal/node"
)

type eventPage struct {
	Events []fsm.Event
	Next   string
}

func (f *fed) logLines(token string, n *peer, query string) string {
	var lines []string
	for _, e := range parse[dataone.Log](f.t, f.ok(token, n, "GET log?"+query)).Entries {
		lines = append(lines, strings.TrimSpace(strings.Join([]string{e.Event, strings.TrimPrefix(e.NodeIdentifier, "urn:node:"), e.Subject, e.IPAddress}, " ")))
	}
	return strings.Join(lines, "; ")
}

func TestTheLogRecordsReadsAndRefusals(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2, Prepare: func(n *peer) {
		if n.Name == "mn1" {
			n.MN = func(c *node.MNConfig) { c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")} }
		}
	}})
	cn, origin, replica := f.CNs[0], f.MNs[0], f.MNs[1]
	forwarded := []string{"X-Forwarded-For:", "198.51.100.1, 192.0.2.7", "User-Agent:", "<curious>"}
	f.ok(f.alice, origin, "POST object", append(upload("doc", func(m *meta) { m.AccessPolicy = allow(dataone.Read, bob) }), forwarded...)...)
	f.holders("doc", "mn1 mn2")
	f.ok(f.bob, origin, "GET object/doc", forwarded...)
	f.want("NotAuthorized", "", origin, "GET object/doc", forwarded...)
	f.ok(f.bob, origin, "GET meta/doc", forwarded...)
	f.want("NotAuthorized", f.bob, origin, "PUT archive/doc", forwarded...)
	f.ok(f.bob, replica, "GET object/doc", forwarded...)

	equal(t, "the origin's own log", strings.NewReplacer(" mn1 ", " ", " 192.0.2.7", "").Replace(f.logLines(f.alice, origin, "")),
		"create "+alice+"; read "+bob+"; read_refused public; read_metadata "+bob+"; update_refused "+bob)
	has(t, "an untrusted proxy's word", f.logLines(f.alice, replica, "event=read"), "read mn2 "+bob+" 127.")
	equal(t, "a reader's view", f.logLines(f.bob, cn, "event=read"), "read mn1 redacted; read mn2 redacted")
	equal(t, "the public's view", f.logLines("", cn, ""), "")
	has(t, "the copy", f.logLines(f.alice, cn, "event=replicate"), "replicate mn2")
	has(t, "the agent", f.ok(f.alice, cn, "GET log?event=read").body, "<userAgent>&lt;curious&gt;</userAgent>")

	f.Configure(map[string]string{"event-retention": "1ms"})
	eventually(t, "the events to expire", func() error { return expect(f.logLines(f.Admin, cn, ""), "") })
}

func TestAWatcherMissesNothingAcrossKills(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 2, Processes: true})
	replica := f.MNs[1]
	f.create("doc", public)
	f.holders("doc", "mn1 mn2")
	const rounds, each = 4, 10
	for round := range rounds {
		for i := range each {
			f.ok("", replica, "GET object/doc", "User-Agent:", fmt.Sprint(round*each+i))
		}
		victim := replica
		if round%2 == 0 {
			victim = f.Leader()
		}
		victim.Kill()
		f.Ready(victim.Start(), replica)
		eventually(t, "the MN to reach the CNs", func() error { return expect(f.call(f.alice, replica, "GET isAuthorized/doc?action=write").status, 200) })
	}
	var heard []string
	for after := ""; len(heard) < rounds*each; {
		page, err := getJSON[eventPage](f, f.alice, "events?id=doc&count=7&wait=20s&after="+after)
		must(t, err)
		equal(t, "the wait ended with events", len(page.Events) > 0, true)
		for _, e := range page.Events {
			if e.Name == "read" {
				equal(t, "the next read", e.UserAgent+e.Node, fmt.Sprint(len(heard), replica.ID))
				heard = append(heard, e.UserAgent)
			}
		}
		if after = page.Next; t.Failed() {
			return
		}
	}
}

func TestStreamsAndFeeds(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	f.create("v1", series("sid"), func(m *meta) { m.AccessPolicy = allow(dataone.Read, bob) })
	response, err := f.Client(f.bob).Do(ctx, client.Request{Method: http.MethodGet, Path: "events?id=sid", Header: http.Header{"Accept": {"text/event-stream"}}})
	must(t, err)
	defer func() { _ = response.Body.Close() }()
	lines := bufio.NewScanner(response.Body)
	next := func() string {
		for lines.Scan() {
			if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
				return data
			}
		}
		return "the end"
	}
	has(t, "the first", next(), `"event":"create"`)
	must(t, f.reads(f.alice, f.MNs[0], "v1"))
	has(t, "a live one", next(), `"event":"read","identifier":"v1","subject":"redacted"`)
	f.share("v1", allow(dataone.Read, "CN=carol"))
	equal(t, "after losing access", next(), "the end")

	var feed struct {
		Titles []string `xml:"entry>title"`
	}
	must(t, xml.Unmarshal([]byte(f.ok(f.alice, f.CNs[0], "GET events?owner=me&format=atom&last=4").body), &feed))
	equal(t, "the feed holds the change", slices.Contains(feed.Titles, "update v1"), true)
	f.want("NotAuthorized", f.bob, f.CNs[0], "GET events?owner="+esc(alice)+"&format=atom")
}

func TestWebhooks(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1})
	var mu sync.Mutex
	var secret string
	heard, calls := map[string][]int64{}, 0
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		if r.URL.Path == "/dead" {
			<-r.Context().Done()
			return
		}
		mu.Lock()
		defer mu.Unlock()
		if calls++; calls%3 == 1 {
			w.WriteHeader(http.StatusInternalServerError)
			return
		}
		signature := hmac.New(sha256.New, []byte(secret))
		signature.Write(append([]byte(r.Header.Get("Cairn-Timestamp")+"."), body...))
		equal(t, "signed for "+r.URL.Path, r.Header.Get("Cairn-Signature") == fmt.Sprintf("sha256=%x", signature.Sum(nil)), r.URL.Path == "/alice")
		var delivery webhook.Delivery
		equal(t, "the body", json.Unmarshal(body, &delivery), nil)
		for _, e := range delivery.Events {
			if e.Name == "read" && !slices.Contains(heard[r.URL.Path], e.Cursor) {
				heard[r.URL.Path] = append(heard[r.URL.Path], e.Cursor)
			}
		}
	}))
	t.Cleanup(func() { receiver.CloseClientConnections(); receiver.Close() })
	hears := func(path string, reads int) {
		t.Helper()
		eventually(t, "deliveries to "+path, func() error {
			mu.Lock()
			defer mu.Unlock()
			return errors.Join(expect(len(heard[path]), reads), expect(slices.IsSorted(heard[path]), true))
		})
	}
	f.create("doc", func(m *meta) { m.AccessPolicy = allow(dataone.Read, bob) })
	has(t, "a host not allowed", f.call(f.alice, f.CNs[0], "POST watches", "webhook", receiver.URL).body, "webhook-hosts")
	f.Configure(map[string]string{"webhook-hosts": strings.TrimPrefix(receiver.URL, "http://")})
	f.ok(f.alice, f.CNs[0], "POST watches", "webhook", receiver.URL+"/dead")
	f.ok(f.bob, f.CNs[0], "POST watches", "id", "doc", "webhook", receiver.URL+"/bob")
	var watch fsm.Watch
	must(t, json.Unmarshal([]byte(f.ok(f.alice, f.CNs[1], "POST watches", "webhook", receiver.URL+"/alice").body), &watch))
	mu.Lock()
	secret = watch.Secret
	mu.Unlock()
	read := func() { eventually(t, "a read", func() error { return f.reads(f.alice, f.MNs[0], "doc") }) }
	read()
	read()
	f.Leader().Kill()
	read()
	hears("/alice", 3)
	hears("/bob", 3)
	f.share("doc", allow(dataone.Read, "CN=carol"))
	read()
	hears("/alice", 4)
	read()
	hears("/alice", 5)
	hears("/bob", 3)
	for _, n := range f.CNs {
		n.Kill() // before the receiver closes
	}
}
