package tests

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// These are about the notes that member nodes hand back, and how long users wait for them.

func TestARemovedWebhookStaysRemovedAfterARestore(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	receiver := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(receiver.Close)
	f.Configure(map[string]string{"webhook-hosts": strings.TrimPrefix(receiver.URL, "http://")})
	watch := func(path string) (w fsm.Watch) {
		reply := f.ok(f.alice, f.CNs[0], "POST watches", "webhook", receiver.URL+path)
		must(t, json.Unmarshal([]byte(reply.body), &w))
		return w
	}
	removed, stays := watch("/removed"), watch("/stays")
	f.cairn(0, "backup", "backup")
	f.ok(f.alice, f.CNs[0], "DELETE watches/"+removed.ID)

	f.restoreCN()
	f.comesToAnswer("ok", f.alice, "GET watches")
	watches := f.ok(f.alice, f.CNs[0], "GET watches").body
	has(t, "the watches", watches, stays.ID)
	equal(t, "the removed watch is listed", strings.Contains(watches, removed.ID), false)
}

func TestANodeThatNeverFinishesReportingHoldsUpOnlyItsObjects(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	mn := f.MNs[0]
	var stuck atomic.Bool
	toCN := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: f.CNs[0].Address})
	toCN.ErrorHandler = func(w http.ResponseWriter, _ *http.Request, _ error) {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if stuck.Load() && strings.HasSuffix(r.URL.Path, mnproto.PathCompare) {
			w.WriteHeader(http.StatusBadRequest)
			return
		}
		toCN.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	f.create("doc", public, replicas(0))
	f.cairn(0, "backup", "backup")
	f.cairn(0, "cluster", "revoke", bob)
	mn.Kill()
	stuck.Store(true)
	mn.MN = func(c *node.MNConfig) { c.Member.CNs = []string{proxy.URL + "/cn"} }
	f.CNs[0].Kill()
	mn.Start()

	f.restoreCN()
	has(t, "a user", f.call(f.alice, f.CNs[0], "GET watches").body, "the federation waits for "+mn.ID)
	testenv.Await(t, "users to be served", 70*time.Second, func() bool { // each refusal takes 10 s
		return f.call(f.alice, f.CNs[0], "GET watches").status == http.StatusOK
	})
	f.waitsFor("doc", mn)
	f.want("InvalidToken", f.bob, f.CNs[0], "GET watches")
	stuck.Store(false)
	f.once("doc")
}

func TestANodeThatKeepsNoNotesDoesNotStandInForOneThatDoes(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2, Prepare: func(n *peer) {
		if n.Name == "mn2" {
			n.Program = testenv.ReleaseBinary(t)
		}
	}})
	keeper := f.MNs[0]
	f.cairn(0, "backup", "backup")
	f.cairn(0, "cluster", "revoke", bob)
	keeper.Kill()

	f.restoreCN()
	has(t, "a revoked user", f.call(f.bob, f.CNs[0], "GET watches").body, "the federation waits for "+keeper.ID)
	f.Ready(keeper.Start())
	f.comesToAnswer("InvalidToken", f.bob, "GET watches")
}
