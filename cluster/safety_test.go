package cluster

import (
	"io"
	"sync"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

// Each of these tests sets up the rare moment in which one check alone stands
// between a node and a stale read, a dead entry or a log that it cannot use.

const (
	acknowledged   = "acknowledged"
	neverCommitted = "never committed"
)

func TestADeposedLeaderServesNoStaleRead(t *testing.T) {
	c := newSettledCluster(t)
	old, heir := c.nodes[0], c.nodes[1]
	c.electUnknownTo(old, heir)
	c.must(heir.propose(t.Context(), acknowledged))

	// The other voters answer it, so only their terms give it away.
	c.wantNoStaleRead(old)
	if !old.IsLeader() {
		t.Error("the old leader stepped down, so the read failed for another reason")
	}
}

// The asker and the old leader would make a quorum, with no third voter asked.
func TestAFollowerInALaterTermConfirmsNoReadForTheOldLeader(t *testing.T) {
	c := newSettledCluster(t)
	old, heir, asker := c.nodes[0], c.nodes[1], c.nodes[2]
	before := asker.leadership.Load()
	c.electUnknownTo(old, heir)
	c.must(heir.propose(t.Context(), acknowledged))
	c.lagBehindRaft(asker, before, heir)

	c.wantNoStaleRead(asker)
	if !old.IsLeader() {
		t.Error("the old leader stepped down, so the read failed for another reason")
	}
}

// The asker is still in the old term, so only the old leader's own term tells.
func TestALeaderThatVotedForItsHeirConfirmsNoRead(t *testing.T) {
	c := newSettledCluster(t)
	old, heir, asker := c.nodes[0], c.nodes[1], c.nodes[2]
	before := old.leadership.Load()
	last := old.raft.LastIndex()
	heir.cutFrom.Store(asker)

	// The write must be among the first entries that the heir commits. If the old
	// leader heard of an earlier commit, the asker would wait for that one, and
	// the wait would hide the fault. So the answer to the heir's first message is lost.
	stalled, resume := old.stallOnHearingFrom(heir)
	defer resume()
	c.winVote(heir)
	c.eventually("the heir's first message", func() bool { return len(stalled) > 0 })
	outcome := make(chan error, 1)
	go func() { outcome <- heir.propose(t.Context(), acknowledged) }()
	c.eventually("the write to join the term's two opening entries", func() bool { return heir.raft.LastIndex() >= last+3 })
	heir.conns.closeAll()
	resume()
	c.eventually("the write to commit", func() bool {
		heir.redial()
		return len(outcome) > 0
	})
	c.must(<-outcome)
	c.lagBehindRaft(old, before, heir)

	c.wantNoStaleRead(asker)
	if asker.raft.CurrentTerm() != before.term {
		t.Error("the asker heard of the new term, so the read failed for another reason")
	}
}

func TestAReadAppliesNoEntryThatNeverCommitted(t *testing.T) {
	c := newSettledCluster(t)
	old, heir := c.nodes[0], c.nodes[1]
	const dead = 8 // more than the heir will write
	last := old.raft.LastIndex()
	old.mute.Store(true)
	for range dead {
		old.raft.Apply(entryOf(neverCommitted), 0) // Propose would send it again, to the heir
	}
	c.eventually("the dead entries to be stored", func() bool { return old.raft.LastIndex() == last+dead })
	c.electUnknownTo(old, heir)
	c.must(heir.propose(t.Context(), acknowledged))
	c.probeLog(old, heir)
	old.mute.Store(false)

	// The heir's commit index now names one of the dead entries.
	c.wantNoStaleRead(old)
	if n := old.state.seen(neverCommitted); n > 0 {
		t.Fatalf("%s applied %d entries that never committed", old.cfg.ID, n)
	}

	heir.cutFrom.Store(nil)
	c.awaitCatchUp(old, heir)
	if n := old.state.seen(acknowledged); n != 1 {
		t.Errorf("with its log repaired, %s has the acknowledged write %d times", old.cfg.ID, n)
	}
}

// If the log stayed, the node would refuse the entries that follow the snapshot
// until the leader sent the whole state again.
func TestADivergedLogLeftByACrashCostsNoSecondSnapshot(t *testing.T) {
	c := newSettledCluster(t)
	old, heir, leader := c.nodes[0], c.nodes[1], c.nodes[2]
	c.electUnknownTo(old, heir)
	c.must(old.Close())
	c.cutLogOf(leader)
	defer leader.snapshots.hold()() // so that only the old log can cause a second snapshot
	c.elect(leader)                 // the heir would start from entries that are gone, and send one anyway
	c.storeDeadEntries(old, leader.snapshots.latest().Index+4)
	c.saveSnapshot(old, leader)

	back := c.restart(old)
	c.awaitCatchUp(back, leader)
	if n := back.state.imports.Load(); n != 1 {
		t.Errorf("%s could not go on from the snapshot that it had saved, and took %d in all", back.cfg.ID, n)
	}
}

// If the log stayed, the node would catch up all the same, past a gap. Once it
// led, it would hand out what lies before the gap as committed.
func TestAShortLogLeftByACrashIsNotPassedOn(t *testing.T) {
	c := newSettledCluster(t)
	old, heir, leader := c.nodes[0], c.nodes[1], c.nodes[2]
	const end = 64 // a whole message: Raft sends a snapshot in place of one that meets the gap
	c.electUnknownTo(old, heir)
	c.must(old.Close())
	heir.cutFrom.Store(nil)
	c.storeDeadEntries(old, end)
	for range end {
		c.must(heir.propose(t.Context(), "filler"))
	}
	c.cutLogOf(leader)
	defer leader.snapshots.hold()() // a second snapshot would clear the old log
	c.elect(leader)                 // the heir would start from entries that are gone, and send one anyway
	c.saveSnapshot(old, leader)

	back := c.restart(old)
	defer back.snapshots.hold()() // and so would one of its own
	c.awaitCatchUp(back, leader)
	c.must(back.Barrier(t.Context())) // only a node with the whole log wins the vote
	c.elect(back)
	newcomer := c.addLearner(nil)
	c.must(newcomer.Barrier(t.Context()))
	if n := newcomer.state.seen(neverCommitted); n > 0 {
		t.Errorf("a new member applied %d entries that never committed", n)
	}
}

// newSettledCluster returns once every node has applied the whole log, which
// leaves the leader nothing to send, and so no way to hear of a later term.
func newSettledCluster(t *testing.T) *testCluster {
	c := newCluster(t)
	for _, n := range c.nodes {
		c.must(n.Barrier(t.Context()))
	}
	return c
}

// electUnknownTo replaces a leader without its knowledge.
func (c *testCluster) electUnknownTo(old, heir *testNode) {
	c.Helper()
	heir.cutFrom.Store(old)
	c.elect(heir)
}

func (c *testCluster) wantNoStaleRead(n *testNode) {
	c.Helper()
	err := n.Barrier(briefly(c.T))
	if err == nil && n.state.seen(acknowledged) == 0 {
		c.Errorf("%s served a read that lacks an acknowledged write", n.cfg.ID)
	}
}

// lagBehindRaft puts a node back in the moment when Raft follows the heir but
// followLeader has yet to notice. That moment is too short to meet by timing.
func (c *testCluster) lagBehindRaft(n *testNode, before *leadership, heir *testNode) {
	c.Helper()
	c.eventually("it to follow the heir", func() bool { return n.leadership.Load().leader == heir.self })
	r := n.newLeadership(before.leader, before.address, before.term)
	r.established = before.established
	n.leadership.Store(r)
}

// stallOnHearingFrom stops a node's Raft before it answers a new leader's first
// message. Raft runs an observer's filter in its own loop.
func (n *testNode) stallOnHearingFrom(leader *testNode) (stalled <-chan struct{}, resume func()) {
	reached := make(chan struct{}, 1)
	resumed := make(chan struct{})
	stall := sync.OnceFunc(func() {
		reached <- struct{}{}
		<-resumed
	})
	n.raft.RegisterObserver(raft.NewObserver(nil, false, func(o *raft.Observation) bool {
		if change, ok := o.Data.(raft.LeaderObservation); ok && change.LeaderID == leader.self {
			stall()
		}
		return false
	}))
	return reached, sync.OnceFunc(func() { close(resumed) })
}

// probeLog delivers the message with which a leader finds that a log differs
// from its own. The node learns who leads, and its log is not yet repaired.
func (c *testCluster) probeLog(n, leader *testNode) {
	c.Helper()
	term := leader.raft.CurrentTerm()
	header := raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax, ID: []byte(leader.self), Addr: []byte(leader.address)}
	request := &raft.AppendEntriesRequest{RPCHeader: header, Term: term, PrevLogEntry: leader.raft.LastIndex(), PrevLogTerm: term}
	c.must(n.transport.AppendEntries(n.self, n.address, request, new(raft.AppendEntriesResponse)))
	c.eventually("it to follow the leader", func() bool { return n.leadership.Load().leader == leader.self })
}

// redial ends a leader's wait for followers that it could not reach.
func (n *testNode) redial() { n.gossip.changed.Broadcast() }

// awaitCatchUp writes until a follower applies an entry that came through its log.
func (c *testCluster) awaitCatchUp(n, leader *testNode) {
	c.Helper()
	target := leader.raft.LastIndex() + 1
	c.eventually("it to catch up", func() bool {
		c.must(leader.propose(c.Context(), "after"))
		leader.redial()
		return n.raft.CommitIndex() >= target && n.state.AppliedIndex() >= target
	})
}

// storeDeadEntries extends a closed node's log with what it might have taken in
// as a leader that was cut off.
func (c *testCluster) storeDeadEntries(n *testNode, through uint64) {
	c.Helper()
	var entries []*raft.Log
	for index := n.raft.LastIndex() + 1; index <= through; index++ {
		entries = append(entries, &raft.Log{Index: index, Term: n.raft.CurrentTerm(), Data: entryOf(neverCommitted)})
	}
	logs, err := raftlog.Open(n.cfg.Dir, n.identity.past())
	c.must(err)
	c.must(logs.StoreLogs(entries))
	c.must(logs.Close())
}

// saveSnapshot does to a closed node what Raft does to install the leader's
// snapshot, up to the point where it would clear the log.
func (c *testCluster) saveSnapshot(n, leader *testNode) {
	c.Helper()
	meta, state, err := leader.snapshots.Open("")
	c.must(err)
	sink, err := n.snapshots.Create(meta.Version, meta.Index, meta.Term, meta.Configuration, meta.ConfigurationIndex, nil)
	c.must(err)
	_, err = io.Copy(sink, state)
	c.must(err)
	c.must(state.Close())
	c.must(sink.Close())
}

func entryOf(command string) []byte { return encodeEntry(0, [][]byte{[]byte("\x01" + command)}) }
