package restore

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

// These are about the notes that member nodes hand back, and how long users wait for them.

func TestARemovedWebhookStaysRemovedAfterARestore(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	receiver := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(receiver.Close)
	f.Configure(map[string]string{"webhook-hosts": strings.TrimPrefix(receiver.URL, "http://")})
	watch := func(path string) (w fsm.Watch) {
		reply := f.Ok(f.Alice, f.CNs[0], "POST watches", "webhook", receiver.URL+path)
		Must(t, json.Unmarshal([]byte(reply.Body), &w))
		return w
	}
	removed, stays := watch("/removed"), watch("/stays")
	f.Cairn(0, "backup", "backup")
	f.Ok(f.Alice, f.CNs[0], "DELETE watches/"+removed.ID)

	f.RestoreCN()
	f.ComesToAnswer("ok", f.Alice, "GET watches")
	watches := f.Ok(f.Alice, f.CNs[0], "GET watches").Body
	Has(t, "the watches", watches, stays.ID)
	Equal(t, "the removed watch is listed", strings.Contains(watches, removed.ID), false)
}

func TestANodeThatNeverFinishesReportingHoldsUpOnlyItsObjects(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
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
	f.Create("doc", Public, Replicas(0))
	f.Cairn(0, "backup", "backup")
	f.Cairn(0, "cluster", "revoke", Bob)
	mn.Kill()
	stuck.Store(true)
	mn.MN = func(c *node.MNConfig) { c.Member.CNs = []string{proxy.URL + "/cn"} }
	f.CNs[0].Kill()
	if testing.Short() { // CI waits for the whole minute
		f.CNs[0].CN = func(c *node.CNConfig) { c.ReportPatience = 18 * time.Second }
	}
	mn.Start()

	f.RestoreCN()
	Has(t, "a user", f.Call(f.Alice, f.CNs[0], "GET watches").Body, "the federation waits for "+mn.ID)
	testenv.Await(t, "users to be served", 70*time.Second, func() bool { // each refusal takes 10 s
		return f.Call(f.Alice, f.CNs[0], "GET watches").Status == http.StatusOK
	})
	f.WaitsFor("doc", mn)
	f.Want("InvalidToken", f.Bob, f.CNs[0], "GET watches")
	stuck.Store(false)
	f.Once("doc")
}
