package release

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/formatlist"
	"github.com/cairn-federation/cairn/internal/testenv"
	. "github.com/cairn-federation/cairn/tests/harness"
)

// today is the Program of a node that runs this source.
const today = ""

// restartAs is one step of a rolling upgrade, as the manual gives it.
func restartAs(f *Fed, n *Node, program string) {
	f.T.Helper()
	Must(f.T, n.Stop())
	n.Program = program
	f.Ready(n.Start())
}

// publishing keeps each MN creating, changing and serving objects, and being
// refused, since a refusal is part of the state too.
func publishing(f *Fed) *Load {
	l := f.NewLoad()
	for _, mn := range f.MNs {
		l.Repeat(func(pid string) error {
			if err := errors.Join(f.TryCreate(f.Alice, mn, pid), f.Reads(f.Alice, mn, pid)); err != nil {
				return err
			}
			if _, err := f.Client(f.Bob, mn).Archive(Ctx, pid); !errors.Is(err, dataone.NotAuthorized) {
				return fmt.Errorf("a stranger archived %s: %w", pid, err)
			}
			_, err := f.Client(f.Alice, mn).Archive(Ctx, pid)
			return err
		})
	}
	return l
}

func TestARollingUpgradeFailsNoRequest(t *testing.T) {
	release := testenv.ReleaseBinary(t)
	f := Start(t, Options{CNs: 3, MNs: 2, Processes: true, Prepare: func(n *Node) {
		if n.Name != "mn2" { // which has the other mix: a new MN under old CNs
			n.Program = release
		}
		if n.Peer != "" {
			n.Flags = []string{"--snapshot-every", "64"}
		}
	}})
	cn1, cn2, cn3 := f.CNs[0], f.CNs[1], f.CNs[2]
	reserving, publishing := f.Load(f.Client(f.Alice)), publishing(f)
	agree := func(leader *Node) {
		t.Helper()
		f.Members(3, 0)
		f.Cairn(0, "cluster", "transfer", leader.ID)
		reserving.Advance()
		publishing.AdvanceBy(4)
		f.Cairn(0, "verify")
	}
	rebuild := func(n *Node) { // from the leader's snapshot
		t.Helper()
		Must(t, n.Stop())
		Eventually(t, "the log to be cut", func() error {
			status, err := f.Status(f.Leader())
			return errors.Join(err, Expect(status.SnapshotIndex > 200, true))
		})
		f.Ready(n.Wipe().Start())
		Eventually(t, n.Name+" to have replaced its state", func() error { return Expect(Exists(filepath.Join(n.Dir, "state", "db-1")), false) })
	}
	agree(cn2)
	Has(t, "with no new CN", f.Cairn(0, "cluster", "upgrade"), "format 2 already")
	minted := f.Ok(f.Alice, cn1, "POST generate", "scheme", "UUID", "Idempotency-Key:", "across releases").Body

	restartAs(f, cn1, today)
	Equal(t, "a request repeated on the new release", f.Ok(f.Alice, cn1, "POST generate", "scheme", "UUID", "Idempotency-Key:", "across releases").Body, minted)
	agree(cn2)
	Has(t, "with one new CN", f.Cairn(5, "cluster", "upgrade"), "cn2 reads only format 2")
	Has(t, "the status", f.Cairn(0, "status"), "waiting for the new release on cn2, cn3")
	Has(t, "the metrics", f.Ok("", cn1, "GET /metrics").Body, "cairn_upgrade_waiting 1")
	agree(cn1)
	rebuild(cn3)
	agree(cn3)
	rebuild(cn1)
	agree(cn1)

	restartAs(f, cn2, today)
	agree(cn2)
	restartAs(f, cn3, today)
	agree(cn3)
	Has(t, "the status", f.Cairn(0, "status"), "Format 2. An upgrade is waiting: every CN reads format 3")
	f.Want("NotAuthorized", f.Alice, cn2, "POST /cluster/upgrade") // which must leave nothing in the log

	restartAs(f, cn2, release)
	agree(cn2)
	Has(t, "with one put back", f.Cairn(5, "cluster", "upgrade"), "cn2 reads only format 2")
	Must(t, cn2.Stop())
	Has(t, "with one down", f.Cairn(5, "cluster", "upgrade"), "cn2 does not answer")
	cn2.Program = today
	f.Ready(cn2.Start())
	agree(cn1)

	Equal(t, "the format before the command", f.Format(), 2)
	f.Want("NotFound", "", cn1, "GET formats/"+Esc(formatlist.CitationFile))
	Has(t, "the upgrade", f.Cairn(0, "cluster", "upgrade"), "raised from 2 to 3")
	f.Ok("", cn1, "GET formats/"+Esc(formatlist.CitationFile))
	Equal(t, "the format after it", f.Format(), 3)
	agree(cn2)
	Has(t, "a second upgrade", f.Cairn(0, "cluster", "upgrade"), "format 3 already")
	Eventually(t, "the metric", func() error { return Contains(f.Ok("", cn1, "GET /metrics").Body, "cairn_upgrade_waiting 0") })
	rebuild(cn3)
	agree(cn3)

	reserving.Finish()
	publishing.Finish()
	reserving.Survived(cn3)
	for _, pid := range publishing.Acked {
		f.Holders(pid, "mn1 mn2")
		Must(t, errors.Join(f.Reads(f.Alice, f.MNs[0], pid), f.Reads(f.Alice, f.MNs[1], pid)))
	}
	last := publishing.Acked[len(publishing.Acked)-1]
	for _, mn := range f.MNs {
		Has(t, "the log of "+mn.Name, f.Ok(f.Alice, mn, "GET log?event=read&idFilter="+last).Body, "<identifier>"+last+"<")
	}
	f.Ok(f.Admin, cn1, "DELETE object/"+last)
	Eventually(t, "both MNs to remove an object", func() error {
		return Expect(Exists(BlobPath(f.MNs[0], last)) || Exists(BlobPath(f.MNs[1], last)), false)
	})
	t.Logf("%d reservations and %d objects, and none failed", len(reserving.Acked), len(publishing.Acked))
}

func TestACNThatIsTooOldIsTurnedAway(t *testing.T) {
	release := testenv.ReleaseBinary(t)
	f := Start(t, Options{CNs: 3, Processes: true, Prepare: func(n *Node) {
		if n.Name == "cn3" {
			n.Program = release
		}
	}})
	Equal(t, "the format of a cluster with an old founder", f.Format(), 2)
	f.Ok(f.Alice, f.CNs[0], "POST reserve", "id", "before")
	member := f.CNs[2]
	Must(t, member.Stop())
	Must(t, os.CopyFS(member.Dir+".before", os.DirFS(member.Dir)))
	member.Program = today
	f.Ready(member.Start())
	Has(t, "the backup", f.Cairn(0, "backup", "before-upgrade"), "format 2")
	Must(t, f.CNs[1].Stop())
	Has(t, "the status", f.Cairn(0, "status"), "waiting for cn2 to answer")
	f.Ready(f.CNs[1].Start())
	f.Cairn(0, "cluster", "upgrade")
	Has(t, "the backup", f.Cairn(0, "backup", "after-upgrade"), "format 3")
	f.Cairn(0, "cluster", "transfer", "cn1")
	f.SameState()
	Must(t, member.Stop())

	l := f.LoadOn(f.CNs[0], f.CNs[1])
	before, err := f.Status(f.CNs[0])
	Must(t, err)
	turnedAway := func(what string, n *Node, reason string) {
		t.Helper()
		logged := len(n.Log())
		n.Program = release
		n.Start()
		Eventually(t, what+" to stop", func() error { return Expect(n.Exited(), true) })
		Has(t, what, n.Log()[logged:], reason)
		Equal(t, what+" fails", n.Wait() != nil, true)
		l.Advance()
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
	Must(t, err)
	Equal(t, "the term and the members", fmt.Sprint(after.Term, len(after.Members)), fmt.Sprint(before.Term, 3))

	member.Program, newcomer.Program = today, today
	f.Ready(member.Start(), newcomer.Start())
	f.Members(4, 0)
	l.Finish()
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
	f.Ok(f.Alice, seed, "GET reserve/before")
}
