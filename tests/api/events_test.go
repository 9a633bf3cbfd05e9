package api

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
	"github.com/cairn-federation/cairn/internal/protocol/api"
	. "github.com/cairn-federation/cairn/tests/harness"
)

type eventPage struct {
	Events []api.Event
	Next   string
}

func logLines(f *Fed, token string, n *Node, query string) string {
	var lines []string
	for _, e := range Parse[dataone.Log](f.T, f.Ok(token, n, "GET log?"+query)).Entries {
		lines = append(lines, strings.TrimSpace(strings.Join([]string{e.Event, strings.TrimPrefix(e.NodeIdentifier, "urn:node:"), e.Subject, e.IPAddress}, " ")))
	}
	return strings.Join(lines, "; ")
}

func TestTheLogRecordsReadsAndRefusals(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2, Prepare: func(n *Node) {
		if n.Name == "mn1" {
			n.MN = func(c *node.MNConfig) { c.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")} }
		}
	}})
	cn, origin, replica := f.CNs[0], f.MNs[0], f.MNs[1]
	forwarded := []string{"X-Forwarded-For:", "198.51.100.1, 192.0.2.7", "User-Agent:", "<curious>"}
	f.Ok(f.Alice, origin, "POST object", append(Upload("doc", func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, Bob) }), forwarded...)...)
	f.Holders("doc", "mn1 mn2")
	f.Ok(f.Bob, origin, "GET object/doc", forwarded...)
	f.Want("NotAuthorized", "", origin, "GET object/doc", forwarded...)
	f.Ok(f.Bob, origin, "GET meta/doc", forwarded...)
	f.Want("NotAuthorized", f.Bob, origin, "PUT archive/doc", forwarded...)
	f.Ok(f.Bob, replica, "GET object/doc", forwarded...)

	Equal(t, "the origin's own log", strings.NewReplacer(" mn1 ", " ", " 192.0.2.7", "").Replace(logLines(f, f.Alice, origin, "")),
		"create "+Alice+"; read "+Bob+"; read_refused public; read_metadata "+Bob+"; update_refused "+Bob)
	Has(t, "an untrusted proxy's word", logLines(f, f.Alice, replica, "event=read"), "read mn2 "+Bob+" 127.")
	Equal(t, "a reader's view", logLines(f, f.Bob, cn, "event=read"), "read mn1 redacted; read mn2 redacted")
	Equal(t, "the public's view", logLines(f, "", cn, ""), "")
	Has(t, "the copy", logLines(f, f.Alice, cn, "event=replicate"), "replicate mn2")
	Has(t, "the agent", f.Ok(f.Alice, cn, "GET log?event=read").Body, "<userAgent>&lt;curious&gt;</userAgent>")

	f.Configure(map[string]string{"event-retention": "1ms"})
	Eventually(t, "the events to expire", func() error { return Expect(logLines(f, f.Admin, cn, ""), "") })
}

func TestAWatcherMissesNothingAcrossKills(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 2, Processes: true})
	replica := f.MNs[1]
	f.Create("doc", Public)
	f.Holders("doc", "mn1 mn2")
	const rounds, each = 4, 10
	for round := range rounds {
		for i := range each {
			f.Ok("", replica, "GET object/doc", "User-Agent:", fmt.Sprint(round*each+i))
		}
		victim := replica
		if round%2 == 0 {
			victim = f.Leader()
		}
		victim.Kill()
		f.Ready(victim.Start(), replica)
		Eventually(t, "the MN to reach the CNs", func() error { return Expect(f.Call(f.Alice, replica, "GET isAuthorized/doc?action=write").Status, 200) })
	}
	var heard []string
	for after := ""; len(heard) < rounds*each; {
		page, err := GetJSON[eventPage](f, f.Alice, "events?id=doc&count=7&wait=20s&after="+after)
		Must(t, err)
		Equal(t, "the wait ended with events", len(page.Events) > 0, true)
		for _, e := range page.Events {
			if e.Name == "read" {
				Equal(t, "the next read", e.UserAgent+e.Node, fmt.Sprint(len(heard), replica.ID))
				heard = append(heard, e.UserAgent)
			}
		}
		if after = page.Next; t.Failed() {
			return
		}
	}
}

func TestStreamsAndFeeds(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	f.Create("v1", Series("sid"), func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, Bob) })
	response, err := f.Client(f.Bob).Do(Ctx, client.Request{Method: http.MethodGet, Path: "events?id=sid", Header: http.Header{"Accept": {"text/event-stream"}}})
	Must(t, err)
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
	Has(t, "the first", next(), `"event":"create"`)
	Must(t, f.Reads(f.Alice, f.MNs[0], "v1"))
	Has(t, "a live one", next(), `"event":"read","identifier":"v1","subject":"redacted"`)
	f.Share("v1", Allow(dataone.Read, "CN=carol"))
	Equal(t, "after losing access", next(), "the end")

	var feed struct {
		Titles []string `xml:"entry>title"`
	}
	Must(t, xml.Unmarshal([]byte(f.Ok(f.Alice, f.CNs[0], "GET events?owner=me&format=atom&last=4").Body), &feed))
	Equal(t, "the feed holds the change", slices.Contains(feed.Titles, "update v1"), true)
	f.Want("NotAuthorized", f.Bob, f.CNs[0], "GET events?owner="+Esc(Alice)+"&format=atom")
}

func TestWebhooks(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1})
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
		Equal(t, "signed for "+r.URL.Path, r.Header.Get("Cairn-Signature") == fmt.Sprintf("sha256=%x", signature.Sum(nil)), r.URL.Path == "/alice")
		var delivery webhook.Delivery
		Equal(t, "the body", json.Unmarshal(body, &delivery), nil)
		for _, e := range delivery.Events {
			if e.Name == "read" && !slices.Contains(heard[r.URL.Path], e.Cursor) {
				heard[r.URL.Path] = append(heard[r.URL.Path], e.Cursor)
			}
		}
	}))
	t.Cleanup(func() { receiver.CloseClientConnections(); receiver.Close() })
	hears := func(path string, reads int) {
		t.Helper()
		Eventually(t, "deliveries to "+path, func() error {
			mu.Lock()
			defer mu.Unlock()
			return errors.Join(Expect(len(heard[path]), reads), Expect(slices.IsSorted(heard[path]), true))
		})
	}
	f.Create("doc", func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, Bob) })
	Has(t, "a host not allowed", f.Call(f.Alice, f.CNs[0], "POST watches", "webhook", receiver.URL).Body, "webhook-hosts")
	f.Configure(map[string]string{"webhook-hosts": strings.TrimPrefix(receiver.URL, "http://")})
	f.Ok(f.Alice, f.CNs[0], "POST watches", "webhook", receiver.URL+"/dead")
	f.Ok(f.Bob, f.CNs[0], "POST watches", "id", "doc", "webhook", receiver.URL+"/bob")
	var watch fsm.Watch
	Must(t, json.Unmarshal([]byte(f.Ok(f.Alice, f.CNs[1], "POST watches", "webhook", receiver.URL+"/alice").Body), &watch))
	mu.Lock()
	secret = watch.Secret
	mu.Unlock()
	read := func() { Eventually(t, "a read", func() error { return f.Reads(f.Alice, f.MNs[0], "doc") }) }
	read()
	read()
	f.Leader().Kill()
	read()
	hears("/alice", 3)
	hears("/bob", 3)
	f.Share("doc", Allow(dataone.Read, "CN=carol"))
	read()
	hears("/alice", 4)
	read()
	hears("/alice", 5)
	hears("/bob", 3)
	for _, n := range f.CNs {
		n.Kill() // before the receiver closes
	}
}
