package cluster

import (
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

// These tests cover the places where hashicorp/raft does less than it seems to.

func TestANonVoterConfirmsNoRead(t *testing.T) {
	c := newCluster(t)
	leader, learner := c.nodes[0], c.addLearner(nil)
	c.must(learner.Barrier(t.Context()))
	leader.mute.Store(true)
	for _, n := range []*testNode{leader, learner} {
		if n.Barrier(briefly(t)) == nil {
			t.Errorf("%s served a read with no other voter in reach", n.cfg.ID)
		}
	}
	if !leader.IsLeader() {
		t.Error("the leader stepped down, so the reads failed for another reason")
	}
}

func TestAnswersFromBeforeAReadDoNotCountForIt(t *testing.T) {
	c := newCluster(t)
	leader := c.nodes[0]
	for _, v := range leader.voters()[1:] { // so that no connection is still to be made
		_, err := leader.call(t.Context(), v.Address, callTerm, nil)
		c.must(err)
	}
	leader.deaf.Store(true)
	sent, early := leader.sent.Load(), make(chan error)
	go func() { early <- leader.Barrier(t.Context()) }()
	c.eventually("the check to be under way", func() bool { return leader.sent.Load() >= sent+2 })
	leader.mute.Store(true)
	late := leader.reads.join()
	leader.deaf.Store(false)
	c.must(<-early)
	if <-late.done; late.err == nil {
		t.Error("a read was confirmed by answers given before it arrived")
	}
}

// The leader would tell the followers of a commit only minutes later.
func TestAFollowerReadsAWriteWithoutWaitingForTheLeadersTimer(t *testing.T) {
	c := newCluster(t)
	for i := range 30 {
		writer, reader := c.nodes[i%3], c.nodes[(i+1)%3]
		c.must(writer.propose(t.Context(), fmt.Sprint(i)))
		if c.must(reader.Barrier(t.Context())); reader.state.seen(fmt.Sprint(i)) != 1 {
			t.Fatalf("after the barrier %s has write %d %d times", reader.cfg.ID, i, reader.state.seen(fmt.Sprint(i)))
		}
	}
}

func TestReadsOnAnIdleClusterWaitForNoNoop(t *testing.T) {
	c := newCluster(t)
	for _, next := range c.nodes[1:] {
		for _, n := range c.nodes {
			c.must(n.Barrier(t.Context()))
		}
		c.elect(next)
	}
}

func TestReadsWaitForTheStateAndNotRaftsAppliedIndex(t *testing.T) {
	c := newCluster(t)
	leader, slow := c.nodes[0], c.nodes[1]
	c.must(slow.Barrier(t.Context()))
	slow.state.applying.Lock()
	c.must(leader.propose(t.Context(), "first"))
	first := leader.raft.LastIndex()
	c.must(leader.propose(t.Context(), "which carries the commit index"))
	c.eventually("Raft to call it applied", func() bool { return slow.raft.AppliedIndex() >= first })
	err := slow.Barrier(briefly(t))
	if slow.state.applying.Unlock(); err == nil {
		t.Error("a read ran ahead of the state")
	}
	c.must(slow.Barrier(t.Context()))
}

func TestADivergedFollowerNeedsOneSnapshot(t *testing.T) {
	c := newCluster(t)
	old, heir := c.nodes[0], c.nodes[1]
	for _, n := range c.nodes {
		c.must(n.Barrier(t.Context()))
	}
	term := old.raft.CurrentTerm()
	c.must(old.Close())
	logs, err := raftlog.Open(old.cfg.Dir, old.identity.past())
	c.must(err)
	last, err := logs.LastIndex()
	c.must(err)
	for i := range uint64(300) { // what it took in while it was cut off; more than the others will write
		c.must(logs.StoreLog(&raft.Log{Index: last + 1 + i, Term: term, Data: encodeEntry(0, [][]byte{[]byte("\x01never committed")})}))
	}
	c.must(logs.Close())
	c.eventually("an heir", func() bool { return heir.IsLeader() || c.nodes[2].IsLeader() })
	if !heir.IsLeader() {
		heir = c.nodes[2]
	}
	c.cutLogOf(heir)
	defer heir.snapshots.hold()() // so that only the divergence can cause a second snapshot

	back := c.add("voter0", func(cfg *Config) {
		cfg.Dir, cfg.PeerAddr, cfg.GossipAddr = old.cfg.Dir, old.cfg.PeerAddr, old.cfg.GossipAddr
	})
	c.eventually("it to catch up", func() bool {
		c.must(heir.propose(t.Context(), "after"))
		heir.gossip.changed.Broadcast()
		return back.state.seen("after") > 2 && back.raft.LastIndex() > heir.snapshots.latest().Index+2
	})
	if back.state.imports.Load() != 1 || back.state.seen("never committed") > 0 {
		t.Errorf("it took %d snapshots and applied %d dead entries", back.state.imports.Load(), back.state.seen("never committed"))
	}
}

func TestASlowInstallerIsNotOvertakenByTheLogsCutting(t *testing.T) {
	c := newCluster(t)
	leader := c.nodes[0]
	c.cutLogOf(leader)
	leader.membership.Lock()
	slow := c.addLearner(nil)
	slow.state.importing.Lock()
	leader.membership.Unlock()
	c.eventually("the installation to begin", func() bool { return slow.state.imports.Load() == 1 })
	for window := briefly(t); window.Err() == nil; { // two of the leader's chances to cut
		c.must(leader.propose(t.Context(), "meanwhile"))
	}
	slow.state.importing.Unlock()
	c.eventually("it to catch up", func() bool {
		c.must(leader.propose(t.Context(), "after"))
		return slow.state.seen("after") > 0
	})
	if slow.state.imports.Load() != 1 {
		t.Errorf("it took %d snapshots", slow.state.imports.Load())
	}
}

func TestLostLeadershipIsRetriedAndNotReportedAsFailure(t *testing.T) {
	c := newCluster(t)
	old, heir := c.nodes[0], c.nodes[1]
	for _, n := range c.nodes {
		c.must(n.Barrier(t.Context()))
	}
	old.deaf.Store(true)
	before, outcome := heir.raft.LastIndex(), make(chan error)
	go func() { outcome <- old.propose(t.Context(), "in doubt") }()
	c.eventually("the entry to reach the heir", func() bool { return heir.raft.LastIndex() > before })
	c.elect(heir)
	old.deaf.Store(false)
	c.must(<-outcome)
	if n := heir.state.seen("in doubt"); n < 2 {
		t.Errorf("the command committed %d times; once under each leader was expected, for the state to tell apart", n)
	}
}

func TestConcurrentCommandsShareEntries(t *testing.T) {
	c := newCluster(t)
	leader := c.nodes[0]
	before := leader.raft.LastIndex()
	leader.state.applying.Lock()
	var proposing sync.WaitGroup
	for i := range 300 {
		proposing.Go(func() {
			if err := c.nodes[i%3].propose(t.Context(), fmt.Sprintf("%03d", i)); err != nil {
				t.Error(err)
			}
		})
	}
	c.eventually("all to be waiting", func() bool {
		return c.nodes[1].waitingBytes.Load()+c.nodes[2].waitingBytes.Load() == 200*4 && leader.waitingBytes.Load() >= 100*4
	})
	leader.state.applying.Unlock()
	if proposing.Wait(); leader.raft.LastIndex()-before > 20 {
		t.Errorf("300 commands took %d entries", leader.raft.LastIndex()-before)
	}
}

func TestAnUnreadableEntryStopsTheNode(t *testing.T) {
	c := newCluster(t)
	leader := c.nodes[0]
	applied := leader.state.AppliedIndex()
	if leader.propose(briefly(t), "unreadable") == nil {
		t.Error("it was acknowledged")
	}
	<-leader.Failed().Done()
	if leader.propose(briefly(t), "next") == nil || leader.state.AppliedIndex() != applied {
		t.Error("the node went on past it")
	}
}

func TestAnEmptyDiskAnswersNoCallMeantForItsOldSelf(t *testing.T) {
	c := newCluster(t)
	leader, old := c.nodes[0], c.nodes[2]
	leader.membership.Lock()
	defer leader.membership.Unlock()
	c.must(old.Close())
	c.add(old.cfg.ID, func(cfg *Config) { cfg.PeerAddr = old.cfg.PeerAddr })
	if _, err := leader.dial(t.Context(), old.address, forRaft); !strings.Contains(fmt.Sprint(err), "refused: this is voter2/") {
		t.Errorf("got %v", err)
	}
}
