package cluster

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestKillingTheLeaderUnderLoadFailsNoRequest(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1, Processes: true})
	for round := range 3 {
		leader := f.Leader()
		l := f.LoadOn(f.Running(leader)...)
		leader.Kill()
		f.Create(fmt.Sprint("during-", round))
		l.Finish()
		f.Ready(leader.Start())
		l.Survived(leader)
	}
	f.SameState()
}

// That timing has many batches of writes, and of reads, under way at once.
func TestWANTimingReadsEveryWriteAndSurvivesItsLeader(t *testing.T) {
	f := Start(t, Options{CNs: 3, Processes: true, Prepare: func(n *Node) { n.Flags = []string{"--timing", "wan"} }})
	leader := f.Leader()
	l := f.LoadOn(slices.Repeat(f.Running(leader), 4)...)
	for i := range 30 {
		id := fmt.Sprint("seen-", i)
		Must(t, f.Client(f.Alice, f.CNs[i%3]).Reserve(Ctx, id))
		f.Ok(f.Alice, f.CNs[(i+1)%3], "GET reserve/"+id)
	}
	leader.Kill()
	l.Finish()
	f.Ready(leader.Start())
	l.Survived(leader)
}

func TestKillingEverythingLosesNoAcknowledgedWrite(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1, Processes: true, Prepare: func(n *Node) {
		if n.Peer != "" {
			n.Flags = []string{"--snapshot-every=20"}
		}
	}})
	l := f.LoadOn(f.CNs...)
	InParallel(t, 100, func(i int) error { return f.TryCreate(f.Alice, f.MNs[0], fmt.Sprint("acked-", i)) })
	all := slices.Concat(f.CNs, f.MNs)
	for _, n := range all {
		n.Signal(syscall.SIGKILL)
	}
	l.Halt()
	for _, n := range all {
		n.Kill()
		n.Start()
	}
	f.Ready(all...)
	for _, cn := range f.CNs {
		l.Survived(cn)
	}
	InParallel(t, 100, func(i int) error { return f.Reads(f.Alice, f.MNs[0], fmt.Sprint("acked-", i)) })
}

func TestWithoutAQuorumOnlyStaleReadsWork(t *testing.T) {
	f := Start(t, Options{CNs: 3, MNs: 1, Processes: true})
	f.Create("open", Public)
	f.Create("closed")
	survivor := f.Leader()
	f.Ok("", survivor, "GET resolve/open")
	for _, n := range f.Running(survivor) {
		n.Kill()
	}
	InParallel(t, 3, func(i int) error {
		r := f.Call(f.Alice, survivor, []string{"POST reserve", "GET resolve/open", "GET meta/absent"}[i])
		return Expect(fmt.Sprint(r.Status, r.Header.Get("Retry-After"), r.Outcome()), "5031ServiceFailure")
	})
	Equal(t, "readyz", f.Call("", survivor, "GET /readyz").Status, 503)
	f.Ok("", survivor, "GET /healthz")
	Equal(t, "stale", f.Ok("", survivor, "GET resolve/open?consistency=stale").Status, 303)
	f.Want("NotAuthorized", f.Alice, survivor, "GET resolve/closed?consistency=stale")
	Has(t, "a command's error", f.Cairn(6, "resolve", "open", "--cn", survivor.URL()+",http://"+f.NewAddress()), "quorum")
	Has(t, "the status", f.Cairn(6, "status"), "Only 1 of 3 voters are up")
}

func TestStatusSaysWhatALoneFounderWaitsFor(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	f.CNs[0].Wipe().Expect = 3
	f.CNs[0].Start()
	Has(t, "the status", f.Cairn(6, "status"), "as --expect says")
}

func TestPowerLossLosesNoAcknowledgedWrite(t *testing.T) {
	f := Start(t, Options{CNs: 3, Prepare: func(n *Node) {
		disk := vfs.NewCrashableMem()
		Must(t, disk.MkdirAll(n.Dir, 0o700))
		for dir := n.Dir; dir != "/"; dir = filepath.Dir(dir) { // as durable as a mount point
			parent, err := disk.OpenDir(filepath.Dir(dir))
			Must(t, errors.Join(err, parent.Sync(), parent.Close()))
		}
		n.CN = func(c *node.CNConfig) {
			c.FS, c.Cluster.SnapshotEvery = disk, 10
			// What closing the state then flushes goes to the disk that is left behind.
			c.Halted = func() { disk = disk.CrashClone(vfs.CrashCloneCfg{}) }
		}
	}})
	for round := range 4 {
		behind := f.Running(f.Leader())[0] // it will need a snapshot
		behind.Kill()
		l := f.LoadOn(f.Running()...)
		before, _ := f.Status(f.Leader())
		Eventually(t, "the log to be cut", func() error {
			now, err := f.Status(f.Leader())
			return errors.Join(err, Expect(now.SnapshotIndex > before.AppliedIndex+30, true))
		})
		f.Ready(behind.Start())
		for range round {
			l.Advance()
		}
		l.Halt()
		for _, n := range f.CNs {
			n.Kill()
		}
		for _, n := range f.CNs {
			n.Start()
		}
		f.Ready(f.CNs...)
		for _, n := range f.CNs {
			l.Survived(n)
		}
	}
	f.SameState()
}

// The CN's answer to create is lost, or the request never arrives.
func TestMemberNodeSettlesACreateOfUnknownOutcome(t *testing.T) {
	const pass, loseAnswer, loseRequest = 0, 1, 2
	var mode atomic.Int32
	f := Start(t, Options{CNs: 1, MNs: 1, Prepare: func(n *Node) {
		n.CN = func(c *node.CNConfig) {
			c.Wrap = func(next http.Handler) http.Handler {
				return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
					if mode.Load() == pass || r.Method != http.MethodPost || !strings.HasSuffix(r.URL.Path, mnproto.PathRegister) && !strings.HasSuffix(r.URL.Path, "/compare") {
						next.ServeHTTP(w, r)
						return
					}
					if mode.Load() == loseAnswer && strings.HasSuffix(r.URL.Path, mnproto.PathRegister) {
						next.ServeHTTP(httptest.NewRecorder(), r)
					}
					panic(http.ErrAbortHandler)
				})
			}
		}
	}})
	mn := f.MNs[0]
	for pid, fault := range map[string]int32{"registered": loseAnswer, "never": loseRequest} {
		mode.Store(fault)
		Has(t, pid, fmt.Sprint(f.TryCreate(f.Alice, mn, pid)), "may or may not be registered")
		Equal(t, "the bytes are kept meanwhile", Exists(BlobPath(mn, pid)), true)
	}
	mn.Kill()
	mode.Store(pass)
	f.Ready(mn.Start())
	Eventually(t, "the unregistered bytes to go", func() error { return Expect(Exists(BlobPath(mn, "never")), false) })
	Must(t, f.Reads(f.Alice, mn, "registered"))
	Is(t, "the other", f.Reads(f.Alice, mn, "never"), dataone.NotFound)
	f.Create("never")
}
