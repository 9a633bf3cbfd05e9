package tests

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
)

func TestKillingTheLeaderUnderLoadFailsNoRequest(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1, Processes: true})
	for round := range 3 {
		leader := f.Leader()
		l := f.loadOn(f.Running(leader)...)
		leader.Kill()
		f.create(fmt.Sprint("during-", round))
		l.finish()
		f.Ready(leader.Start())
		l.survived(leader)
	}
	f.SameState()
}

// That timing has many batches of writes, and of reads, under way at once.
func TestWANTimingReadsEveryWriteAndSurvivesItsLeader(t *testing.T) {
	f := start(t, options{CNs: 3, Processes: true, Prepare: func(n *peer) { n.Flags = []string{"--timing", "wan"} }})
	leader := f.Leader()
	l := f.loadOn(slices.Repeat(f.Running(leader), 4)...)
	for i := range 30 {
		id := fmt.Sprint("seen-", i)
		must(t, f.Client(f.alice, f.CNs[i%3]).Reserve(ctx, id))
		f.ok(f.alice, f.CNs[(i+1)%3], "GET reserve/"+id)
	}
	leader.Kill()
	l.finish()
	f.Ready(leader.Start())
	l.survived(leader)
}

func TestKillingEverythingLosesNoAcknowledgedWrite(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1, Processes: true, Prepare: func(n *peer) {
		if n.Peer != "" {
			n.Flags = []string{"--snapshot-every=20"}
		}
	}})
	l := f.loadOn(f.CNs...)
	inParallel(t, 100, func(i int) error { return f.tryCreate(f.alice, f.MNs[0], fmt.Sprint("acked-", i)) })
	all := slices.Concat(f.CNs, f.MNs)
	for _, n := range all {
		n.Signal(syscall.SIGKILL)
	}
	l.halt()
	for _, n := range all {
		n.Kill()
		n.Start()
	}
	f.Ready(all...)
	for _, cn := range f.CNs {
		l.survived(cn)
	}
	inParallel(t, 100, func(i int) error { return f.reads(f.alice, f.MNs[0], fmt.Sprint("acked-", i)) })
}

func TestWithoutAQuorumOnlyStaleReadsWork(t *testing.T) {
	f := start(t, options{CNs: 3, MNs: 1, Processes: true})
	f.create("open", public)
	f.create("closed")
	survivor := f.Leader()
	f.ok("", survivor, "GET resolve/open")
	for _, n := range f.Running(survivor) {
		n.Kill()
	}
	inParallel(t, 3, func(i int) error {
		r := f.call(f.alice, survivor, []string{"POST reserve", "GET resolve/open", "GET meta/absent"}[i])
		return expect(fmt.Sprint(r.status, r.header.Get("Retry-After"), r.outcome()), "5031ServiceFailure")
	})
	equal(t, "readyz", f.call("", survivor, "GET /readyz").status, 503)
	f.ok("", survivor, "GET /healthz")
	equal(t, "stale", f.ok("", survivor, "GET resolve/open?consistency=stale").status, 303)
	f.want("NotAuthorized", f.alice, survivor, "GET resolve/closed?consistency=stale")
	has(t, "a command's error", f.cairn(6, "resolve", "open", "--cn", survivor.URL()+",http://"+f.NewAddress()), "quorum")
	has(t, "the status", f.cairn(6, "status"), "Only 1 of 3 voters are up")
}

func TestStatusSaysWhatALoneFounderWaitsFor(t *testing.T) {
	f := start(t, options{CNs: 1})
	f.CNs[0].Wipe().Expect = 3
	f.CNs[0].Start()
	has(t, "the status", f.cairn(6, "status"), "as --expect says")
}

func TestPowerLossLosesNoAcknowledgedWrite(t *testing.T) {
	f := start(t, options{CNs: 3, Prepare: func(n *peer) {
		disk := vfs.NewCrashableMem()
		must(t, disk.MkdirAll(n.Dir, 0o700))
		for dir := n.Dir; dir != "/"; dir = filepath.Dir(dir) { // as durable as a mount point
			parent, err := disk.OpenDir(filepath.Dir(dir))
			must(t, errors.Join(err, parent.Sync(), parent.Close()))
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
		l := f.loadOn(f.Running()...)
		before, _ := f.Status(f.Leader())
		eventually(t, "the log to be cut", func() error {
			now, err := f.Status(f.Leader())
			return errors.Join(err, expect(now.SnapshotIndex > before.AppliedIndex+30, true))
		})
		f.Ready(behind.Start())
		for range round {
			l.advance()
		}
		l.halt()
		for _, n := range f.CNs {
			n.Kill()
		}
		for _, n := range f.CNs {
			n.Start()
		}
		f.Ready(f.CNs...)
		for _, n := range f.CNs {
			l.survived(n)
		}
	}
	f.SameState()
}

// The CN's answer to create is lost, or the request never arrives.
func TestMemberNodeSettlesACreateOfUnknownOutcome(t *testing.T) {
	const pass, loseAnswer, loseRequest = 0, 1, 2
	var mode atomic.Int32
	f := start(t, options{CNs: 1, MNs: 1, Prepare: func(n *peer) {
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
		has(t, pid, fmt.Sprint(f.tryCreate(f.alice, mn, pid)), "may or may not be registered")
		equal(t, "the bytes are kept meanwhile", exists(blobPath(mn, pid)), true)
	}
	mn.Kill()
	mode.Store(pass)
	f.Ready(mn.Start())
	eventually(t, "the unregistered bytes to go", func() error { return expect(exists(blobPath(mn, "never")), false) })
	must(t, f.reads(f.alice, mn, "registered"))
	is(t, "the other", f.reads(f.alice, mn, "never"), dataone.NotFound)
	f.create("never")
}
