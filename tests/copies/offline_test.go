package copies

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
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/parcel"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// startAlone starts a node that will find no CN.
func startAlone(f *Fed, mn *Node) {
	f.T.Helper()
	mn.Start()
	Eventually(f.T, "the node to listen", func() error { return f.Client("", mn).Ping(Ctx) })
}

// withholds checks that a node shows an object on none of the routes that it can answer alone.
func withholds(f *Fed, mn *Node, pid string) {
	f.T.Helper()
	for _, line := range []string{
		"GET object/" + pid, "HEAD object/" + pid, "GET meta/" + pid, "GET checksum/" + pid,
		"GET isAuthorized/" + pid + "?action=read",
	} {
		if status := f.Call("", mn, line).Status; status != http.StatusServiceUnavailable {
			f.T.Errorf("%s answers %d", line, status)
		}
	}
	Equal(f.T, "whether a parcel has "+pid, inParcel(f, mn, pid), false)
}

func inParcel(f *Fed, mn *Node, pid string) bool {
	f.T.Helper()
	r := f.Call("", mn, "POST "+parcel.PathGet, "body", JSONOf(f.T, map[string][]string{"ids": {pid}}))
	return strings.Contains(r.Body, string(ContentOf(pid)))
}

func TestAnMNServesNothingWithoutCNsUntilItHasCaughtUp(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Create("closed", Public, Replicas(0))
	f.Create("open", Public, Replicas(0))
	Must(t, mn.Stop())
	f.Share("closed", Allow(dataone.Read, Bob))
	cn.Kill()
	startAlone(f, mn)
	withholds(f, mn, "closed")
	withholds(f, mn, "open")

	before := CatchUps(mn)
	cn.Start()
	f.CatchesUp(mn, before)
	cn.Kill()
	Must(t, f.Reads("", mn, "open"))
	Equal(t, "whether a parcel has the open object", inParcel(f, mn, "open"), true)
	withholds(f, mn, "closed")
	relayed := []string{
		"GET object", "GET log", "GET query/solr/?q=*:*", "GET views/default/closed",
		"GET packages/application%2Fbagit-097/closed",
	}
	InParallel(t, len(relayed), func(i int) error { // each waits out an election
		return Expect(f.Call("", mn, relayed[i]).Status, http.StatusServiceUnavailable)
	})
}

func TestAnMNWithholdsWhatItCouldNotCatchUpOn(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Create("closed", Public, Replicas(0))
	f.Create("open", Public, Replicas(0))
	Must(t, mn.Stop())
	f.Share("closed", Allow(dataone.Read, Bob))
	path, aside := BlobPath(mn, "closed"), mn.Dir+".aside"
	Must(t, errors.Join(os.Rename(path, aside), os.Symlink(path, path))) // which fails as a bad inode does
	before := CatchUps(mn)
	mn.Start()
	f.Counts(api.HealthCounts{Objects: 2, Healthy: 1, UnderReplicated: 1, Unreachable: 1, Unchecked: 1})
	f.CatchesUp(mn, before)

	cn.Kill()
	Must(t, os.Rename(aside, path))
	withholds(f, mn, "closed")
	Must(t, f.Reads("", mn, "open"))
}

func TestAnMNThatWasRefusedServesNothingWithoutCNs(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	cn, mn := f.CNs[0], f.MNs[1]
	f.Create("closed", Public, Replicas(1))
	f.Healthy(1)
	f.Cairn(0, "nodes", "retire", mn.ID, "--force")
	Eventually(t, "the MN to be refused", func() error {
		return Expect(f.Call("", mn, "GET /readyz").Status, http.StatusServiceUnavailable)
	})
	f.Share("closed", Allow(dataone.Read, Bob))
	cn.Kill()
	withholds(f, mn, "closed")
}

func TestAnMNDoesNotCatchUpWithCNsThatStillAwaitANode(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	cn, witness, mn := f.CNs[0], f.MNs[0], f.MNs[1]
	f.Create("closed", Public, Replicas(1))
	f.Create("open", Public, Replicas(1))
	f.Healthy(2)
	f.Cairn(0, "backup", "backup")
	mn.Kill()
	f.CloseAndSpread("closed", witness)
	witness.Kill()
	cn.Kill()
	mn.Start()
	f.RestoreCN()
	f.ComesToAnswer("NotFound", "", "GET meta/unknown") // so the gathering is over
	cn.Kill()
	withholds(f, mn, "closed")

	before := CatchUps(mn)
	f.Ready(cn.Start(), witness.Start())
	f.CatchesUp(mn, before)
	cn.Kill()
	withholds(f, mn, "closed")
	Must(t, f.Reads("", mn, "open"))
}

func TestAnMNWithholdsWhatWasClosedJustBeforeTheCNsWereLost(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	cn, mn := f.CNs[0], f.MNs[0]
	var late atomic.Bool // the node gets no new records
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: cn.Address})
	proxy.ErrorLog = QuietLog
	gate := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if late.Load() && strings.HasSuffix(r.URL.Path, mnproto.PathCompare) {
			http.Error(w, "not yet", http.StatusServiceUnavailable)
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	t.Cleanup(gate.Close)
	for _, pid := range []string{"closed", "deleted", "reopened", "open"} {
		f.Create(pid, Public, Replicas(0))
	}
	Must(t, mn.Stop())
	before := CatchUps(mn)
	direct := cn.Address
	cn.Address = gate.Listener.Addr().String() // which the node is given as its --cn
	mn.Start()
	cn.Address = direct
	f.CatchesUp(mn, before)
	f.CloseAndSpread("reopened", mn)
	f.Share("reopened", Allow(dataone.Read, dataone.Public))
	Eventually(t, "the reopened record", func() error {
		return Contains(f.Ok(f.CoordinatorToken(mn), mn, "GET meta/reopened").Body, ">public<")
	})

	late.Store(true)
	f.Share("closed", Allow(dataone.Read, Bob))
	f.Ok(f.Admin, cn, "DELETE object/deleted")
	cn.Kill()
	withholds(f, mn, "closed")
	withholds(f, mn, "deleted")
	Must(t, f.Reads("", mn, "reopened"))
	Must(t, f.Reads("", mn, "open"))
}

func TestAnMNLearnsThatTheRecordWhichItRegisteredAgainWasNarrowed(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Cairn(0, "backup", "backup")
	f.Create("closed", Public, Replicas(0))
	f.Create("open", Public, Replicas(0))
	mn.Kill()
	f.Share("closed", Allow(dataone.Read, Bob))
	f.RestoreCN()
	f.ComesToAnswer("NotFound", "", "GET meta/unknown") // so the other node has handed back the note
	before := CatchUps(mn)
	mn.Start()
	f.CatchesUp(mn, before)
	f.ComesToAnswer("NotAuthorized", "", "GET meta/closed")
	cn.Kill()
	withholds(f, mn, "closed")
	Must(t, f.Reads("", mn, "open"))
}
