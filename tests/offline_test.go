package tests

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
)

// catchUps counts the times that a node has caught up with the CNs.
func catchUps(mn *peer) int { return strings.Count(mn.Log(), "caught up with the CNs") }

// catchesUp waits until a node has caught up more often than it had before.
func (f *fed) catchesUp(mn *peer, before int) {
	f.t.Helper()
	eventually(f.t, mn.Name+" to catch up", func() error { return expect(catchUps(mn) > before, true) })
}

// startAlone starts a node that will find no CN.
func (f *fed) startAlone(mn *peer) {
	f.t.Helper()
	mn.Start()
	eventually(f.t, "the node to listen", func() error { return f.Client("", mn).Ping(ctx) })
}

// withholds checks that a node shows an object on none of the routes that it can answer alone.
func (f *fed) withholds(mn *peer, pid string) {
	f.t.Helper()
	for _, line := range []string{
		"GET object/" + pid, "HEAD object/" + pid, "GET meta/" + pid, "GET checksum/" + pid,
		"GET isAuthorized/" + pid + "?action=read",
	} {
		if status := f.call("", mn, line).status; status != http.StatusServiceUnavailable {
			f.t.Errorf("%s answers %d", line, status)
		}
	}
	equal(f.t, "whether a parcel has "+pid, f.inParcel(mn, pid), false)
}

func (f *fed) inParcel(mn *peer, pid string) bool {
	f.t.Helper()
	r := f.call("", mn, "POST "+parcel.PathGet, "body", jsonOf(f.t, map[string][]string{"ids": {pid}}))
	return strings.Contains(r.body, string(contentOf(pid)))
}

func TestAnMNServesNothingWithoutCNsUntilItHasCaughtUp(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.create("closed", public, replicas(0))
	f.create("open", public, replicas(0))
	must(t, mn.Stop())
	f.share("closed", allow(dataone.Read, bob))
	cn.Kill()
	f.startAlone(mn)
	f.withholds(mn, "closed")
	f.withholds(mn, "open")

	before := catchUps(mn)
	cn.Start()
	f.catchesUp(mn, before)
	cn.Kill()
	must(t, f.reads("", mn, "open"))
	equal(t, "whether a parcel has the open object", f.inParcel(mn, "open"), true)
	f.withholds(mn, "closed")
	relayed := []string{
		"GET object", "GET log", "GET query/solr/?q=*:*", "GET views/default/closed",
		"GET packages/application%2Fbagit-097/closed",
	}
	inParallel(t, len(relayed), func(i int) error { // each waits out an election
		return expect(f.call("", mn, relayed[i]).status, http.StatusServiceUnavailable)
	})
}

func TestAnMNWithholdsWhatItCouldNotCatchUpOn(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.create("closed", public, replicas(0))
	f.create("open", public, replicas(0))
	must(t, mn.Stop())
	f.share("closed", allow(dataone.Read, bob))
	path, aside := blobPath(mn, "closed"), mn.Dir+".aside"
	must(t, errors.Join(os.Rename(path, aside), os.Symlink(path, path))) // which fails as a bad inode does
	before := catchUps(mn)
	mn.Start()
	f.counts(fsm.HealthCounts{Objects: 2, Healthy: 1, UnderReplicated: 1, Unreachable: 1, Unchecked: 1})
	f.catchesUp(mn, before)

	cn.Kill()
	must(t, os.Rename(aside, path))
	f.withholds(mn, "closed")
	must(t, f.reads("", mn, "open"))
}

func TestAnMNThatWasRefusedServesNothingWithoutCNs(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	cn, mn := f.CNs[0], f.MNs[1]
	f.create("closed", public, replicas(1))
	f.healthy(1)
	f.cairn(0, "nodes", "retire", mn.ID, "--force")
	eventually(t, "the MN to be refused", func() error {
		return expect(f.call("", mn, "GET /readyz").status, http.StatusServiceUnavailable)
	})
	f.share("closed", allow(dataone.Read, bob))
	cn.Kill()
	f.withholds(mn, "closed")
}

func TestAnMNDoesNotCatchUpWithCNsThatStillAwaitANode(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	cn, witness, mn := f.CNs[0], f.MNs[0], f.MNs[1]
	f.create("closed", public, replicas(1))
	f.create("open", public, replicas(1))
	f.healthy(2)
	f.cairn(0, "backup", "backup")
	mn.Kill()
	f.closeAndSpread("closed", witness)
	witness.Kill()
	cn.Kill()
	mn.Start()
	f.restoreCN()
	f.comesToAnswer("NotFound", "", "GET meta/unknown") // so the gathering is over
	cn.Kill()
	f.withholds(mn, "closed")

	before := catchUps(mn)
	f.Ready(cn.Start(), witness.Start())
	f.catchesUp(mn, before)
	cn.Kill()
	f.withholds(mn, "closed")
	must(t, f.reads("", mn, "open"))
}

func TestAnMNWithholdsWhatWasClosedJustBeforeTheCNsWereLost(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	var late atomic.Bool // the node gets no new records
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: cn.Address})
	proxy.ErrorLog = quietLog
	gate := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if late.Load() && strings.HasSuffix(r.URL.Path, mnproto.PathCompare) {
			http.Error(w, "not yet", http.StatusServiceUnavailable)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(gate.Close)
	for _, pid := range []string{"closed", "deleted", "reopened", "open"} {
		f.create(pid, public, replicas(0))
	}
	must(t, mn.Stop())
	before := catchUps(mn)
	direct := cn.Address
	cn.Address = gate.Listener.Addr().String() // which the node is given as its --cn
	mn.Start()
	cn.Address = direct
	f.catchesUp(mn, before)
	f.closeAndSpread("reopened", mn)
	f.share("reopened", allow(dataone.Read, dataone.Public))
	eventually(t, "the reopened record", func() error {
		return contains(f.ok(f.coordinatorToken(mn), mn, "GET meta/reopened").body, ">public<")
	})

	late.Store(true)
	f.share("closed", allow(dataone.Read, bob))
	f.ok(f.Admin, cn, "DELETE object/deleted")
	cn.Kill()
	f.withholds(mn, "closed")
	f.withholds(mn, "deleted")
	must(t, f.reads("", mn, "reopened"))
	must(t, f.reads("", mn, "open"))
}

func TestAnMNLearnsThatTheRecordWhichItRegisteredAgainWasNarrowed(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	cn, mn := f.CNs[0], f.MNs[0]
	f.cairn(0, "backup", "backup")
	f.create("closed", public, replicas(0))
	f.create("open", public, replicas(0))
	mn.Kill()
	f.share("closed", allow(dataone.Read, bob))
	f.restoreCN()
	f.comesToAnswer("NotFound", "", "GET meta/unknown") // so the other node has handed back the note
	before := catchUps(mn)
	mn.Start()
	f.catchesUp(mn, before)
	f.comesToAnswer("NotAuthorized", "", "GET meta/closed")
	cn.Kill()
	f.withholds(mn, "closed")
	must(t, f.reads("", mn, "open"))
}
