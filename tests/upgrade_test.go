package tests

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// today is the Program of a node that runs this source.
const today = ""

// restartAs is one step of a rolling upgrade, as the manual gives it.
func (f *fed) restartAs(n *peer, program string) {
	f.t.Helper()
	must(f.t, n.Stop())
	n.Program = program
	f.Ready(n.Start())
}

func (f *fed) format() byte {
	f.t.Helper()
	status, err := f.Status(f.Running()[0])
	must(f.t, err)
	return status.Format
}

// publishing keeps each MN creating, changing and serving objects, and being
// refused, since a refusal is part of the state too.
func (f *fed) publishing() *load {
	l := f.newLoad()
	for _, mn := range f.MNs {
		l.repeat(func(pid string) error {
			if err := errors.Join(f.tryCreate(f.alice, mn, pid), f.reads(f.alice, mn, pid)); err != nil {
				return err
			}
			if _, err := f.Client(f.bob, mn).Archive(ctx, pid); !errors.Is(err, dataone.NotAuthorized) {
				return fmt.Errorf("a stranger archived %s: %w", pid, err)
			}
			_, err := f.Client(f.alice, mn).Archive(ctx, pid)
			return err
		})
	}
	return l
}

func TestARollingUpgradeFailsNoRequest(t *testing.T) {
	release := testenv.ReleaseBinary(t)
	f := start(t, options{CNs: 3, MNs: 2, Processes: true, Prepare: func(n *peer) {
		if n.Name != "mn2" { // which has the other mix: a new MN under old CNs
			n.Program = release
		}
		if n.Peer != "" {
			n.Flags = []string{"--snapshot-every", "64"}
		}
	}})
	cn1, cn2, cn3 := f.CNs[0], f.CNs[1], f.CNs[2]
	reserving, publishing := f.load(f.Client(f.alice)), f.publishing()
	agree := func(leader *peer) {
		t.Helper()
		f.Members(3, 0)
		f.cairn(0, "cluster", "transfer", leader.ID)
		reserving.advance()
		publishing.advanceBy(4)
		f.cairn(0, "verify")
	}
	rebuild := func(n *peer) { // from the leader's snapshot
		t.Helper()
		must(t, n.Stop())
		eventually(t, "the log to be cut", func() error {
			status, err := f.Status(f.Leader())
			return errors.Join(err, expect(status.SnapshotIndex > 200, true))
		})
		f.Ready(n.Wipe().Start())
		eventually(t, n.Name+" to have replaced its state", func() error { return expect(exists(filepath.Join(n.Dir, "state", "db-1")), false) })
	}
	agree(cn2)
	has(t, "with no new CN", f.cairn(0, "cluster", "upgrade"), "format 2 already")
	minted := f.ok(f.alice, cn1, "POST generate", "scheme", "UUID", "Idempotency-Key:", "across releases").body

	f.restartAs(cn1, today)
	equal(t, "a request repeated on the new release", f.ok(f.alice, cn1, "POST generate", "scheme", "UUID", "Idempotency-Key:", "across releases").body, minted)
	agree(cn2)
	has(t, "with one new CN", f.cairn(5, "cluster", "upgrade"), "cn2 reads only format 2")
	has(t, "the status", f.cairn(0, "status"), "waiting for the new release on cn2, cn3")
	has(t, "the metrics", f.ok("", cn1, "GET /metrics").body, "cairn_upgrade_waiting 1")
	agree(cn1)
	rebuild(cn3)
	agree(cn3)
	rebuild(cn1)
	agree(cn1)

	f.restartAs(cn2, today)
	agree(cn2)
	f.restartAs(cn3, today)
	agree(cn3)
	has(t, "the status", f.cairn(0, "status"), "Format 2. An upgrade is waiting: every CN reads format 3")
	f.want("NotAuthorized", f.alice, cn2, "POST /cluster/upgrade") // which must leave nothing in the log

	f.restartAs(cn2, release)
	agree(cn2)
	has(t, "with one put back", f.cairn(5, "cluster", "upgrade"), "cn2 reads only format 2")
	must(t, cn2.Stop())
	has(t, "with one down", f.cairn(5, "cluster", "upgrade"), "cn2 does not answer")
	cn2.Program = today
	f.Ready(cn2.Start())
	agree(cn1)

	equal(t, "the format before the command", f.format(), 2)
	has(t, "the upgrade", f.cairn(0, "cluster", "upgrade"), "raised from 2 to 3")
	equal(t, "the format after it", f.format(), 3)
	agree(cn2)
	has(t, "a second upgrade", f.cairn(0, "cluster", "upgrade"), "format 3 already")
	eventually(t, "the metric", func() error { return contains(f.ok("", cn1, "GET /metrics").body, "cairn_upgrade_waiting 0") })
	rebuild(cn3)
	agree(cn3)

	reserving.finish()
	publishing.finish()
	reserving.survived(cn3)
	for _, pid := range publishing.acked {
		f.holders(pid, "mn1 mn2")
		must(t, errors.Join(f.reads(f.alice, f.MNs[0], pid), f.reads(f.alice, f.MNs[1], pid)))
	}
	last := publishing.acked[len(publishing.acked)-1]
	for _, mn := range f.MNs {
		has(t, "the log of "+mn.Name, f.ok(f.alice, mn, "GET log?event=read&idFilter="+last).body, "<identifier>"+last+"<")
	}
	f.ok(f.Admin, cn1, "DELETE object/"+last)
	eventually(t, "both MNs to remove an object", func() error {
		return expect(exists(blobPath(f.MNs[0], last)) || exists(blobPath(f.MNs[1], last)), false)
	})
	t.Logf("%d reservations and %d objects, and none failed", len(reserving.acked), len(publishing.acked))
}

func TestACNThatIsTooOldIsTurnedAway(t *testing.T) {
	release := testenv.ReleaseBinary(t)
	f := start(t, options{CNs: 3, Processes: true, Prepare: func(n *peer) {
		if n.Name == "cn3" {
			n.Program = release
		}
	}})
	equal(t, "the format of a cluster with an old founder", f.format(), 2)
	f.ok(f.alice, f.CNs[0], "POST reserve", "id", "before")
	member := f.CNs[2]
	must(t, member.Stop())
	must(t, os.CopyFS(member.Dir+".before", os.DirFS(member.Dir)))
	member.Program = today
	f.Ready(member.Start())
	has(t, "the backup", f.cairn(0, "backup", "before-upgrade"), "format 2")
	must(t, f.CNs[1].Stop())
	has(t, "the status", f.cairn(0, "status"), "waiting for cn2 to answer")
	f.Ready(f.CNs[1].Start())
	f.cairn(0, "cluster", "upgrade")
	has(t, "the backup", f.cairn(0, "backup", "after-upgrade"), "format 3")
	f.cairn(0, "cluster", "transfer", "cn1")
	f.SameState()
	must(t, member.Stop())

	l := f.loadOn(f.CNs[0], f.CNs[1])
	before, err := f.Status(f.CNs[0])
	must(t, err)
	turnedAway := func(what string, n *peer, reason string) {
		t.Helper()
		logged := len(n.Log())
		n.Program = release
		n.Start()
		eventually(t, what+" to stop", func() error { return expect(n.Exited(), true) })
		has(t, what, n.Log()[logged:], reason)
		equal(t, what+" fails", n.Wait() != nil, true)
		l.advance()
	}
	turnedAway("a member put back", member, "it has format 3 and this release reads up to 2; run a newer one")
	const reason = "the cluster is in format 3 and this node reads up to 2; run a newer release"
	upgradedDir := member.Dir
	member.Dir += ".before"
	turnedAway("a member with its data from before", member, "; run a newer") // told so, or at the entry that it cannot read
	member.Dir = upgradedDir + ".empty"
	turnedAway("a member with a new disk", member, reason)
	member.Dir = upgradedDir
	newcomer := f.NewCN()
	turnedAway("a newcomer", newcomer, reason)
	after, err := f.Status(f.CNs[0])
	must(t, err)
	equal(t, "the term and the members", fmt.Sprint(after.Term, len(after.Members)), fmt.Sprint(before.Term, 3))

	member.Program, newcomer.Program = today, today
	f.Ready(member.Start(), newcomer.Start())
	f.Members(4, 0)
	l.finish()
	f.SameState()

	// The way back is the backup from before.
	for _, n := range f.CNs {
		n.Wipe()
	}
	seed := f.CNs[0]
	output, err := exec.Command(release, "restore", "--data", seed.Dir, "--secret-file", f.SecretFile, filepath.Join(f.Dir, "before-upgrade")).CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	seed.Program, seed.Expect = release, 1
	f.Ready(seed.Start())
	f.ok(f.alice, seed, "GET reserve/before")
}

func TestANewClusterStartsInTheNewestFormat(t *testing.T) {
	f := start(t, options{CNs: 3})
	for _, cn := range f.CNs {
		has(t, cn.Name, f.ok("", cn, "GET /cluster/status").body, fmt.Sprintf(`],"format":%d}`, fsm.NewestFormat()))
	}
}

func TestOneCNsGODEBUGSplitsNoState(t *testing.T) {
	f := start(t, options{CNs: 3, Processes: true, Prepare: func(n *peer) {
		if n.Name == "cn2" {
			n.Env = []string{"GODEBUG=urlstrictcolons=0"}
		}
	}})
	f.Configure(map[string]string{"webhook-hosts": "127.0.0.1:1"})
	const address = "http://127.0.0.1:1:2/mn"
	for _, cn := range f.CNs {
		f.want("InvalidRequest", f.alice, cn, "POST node", "node", xmlOf(standardNode("urn:node:odd", address)))
		f.want("InvalidRequest", f.alice, cn, "POST watches", "webhook", address)
	}
	f.SameState()
}
