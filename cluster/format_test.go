package cluster

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
)

const raiseTo2 = "\x02raise"

// format is 2 once the state has seen the command that raises it.
func (s *tally) format() byte { return byte(1 + min(s.seen(raiseTo2[1:]), 1)) }

func oldRelease(cfg *Config) { cfg.Format = 1 }

func TestNothingIsProposedThatAMemberCannotApply(t *testing.T) {
	c := newCluster(t)
	leader := c.nodes[0]
	_, err := leader.Propose(t.Context(), []byte("\x02new"))
	c.must(err)
	c.must(c.addLearner(oldRelease).Barrier(t.Context()))
	before := leader.raft.LastIndex()
	for _, n := range c.nodes[:2] {
		if _, err := n.Propose(t.Context(), []byte("\x02new")); !errors.Is(err, ErrFormat) {
			t.Errorf("a proposal on %s: got %v", n.cfg.ID, err)
		}
		if _, err := n.Raise(t.Context(), []byte(raiseTo2), AbsentIsTooOld); !errors.Is(err, ErrFormat) {
			t.Errorf("a raise on %s: got %v", n.cfg.ID, err)
		}
	}
	if status := leader.Survey(t.Context()); leader.raft.LastIndex() != before || status.Format != 1 || status.UpgradeTo != 0 {
		t.Errorf("the log grew from %d to %d, or the status is wrong: %+v", before, leader.raft.LastIndex(), status)
	}
	c.must(leader.propose(t.Context(), "old"))
}

// misinform makes gossip say that a peer reads a format, as it may after a restart.
func (n *testNode) misinform(peer *testNode, format byte) {
	n.gossip.mu.Lock()
	defer n.gossip.mu.Unlock()
	m := peer.nodeMeta()
	m.Format = format
	m.Boots++ // so that no late news undoes this
	n.gossip.nodes[peer.self] = m
}

func TestARaiseGoesByWhatMembersSayNow(t *testing.T) {
	c := newCluster(t)
	leader, old := c.nodes[0], c.addLearner(oldRelease)
	c.must(old.Barrier(t.Context()))
	leader.misinform(old, 2)
	raise := func(absent Absent) error {
		_, err := leader.Raise(t.Context(), []byte(raiseTo2), absent)
		return err
	}
	if err := raise(AbsentIsAsLastHeard); !errors.Is(err, ErrFormat) {
		t.Fatalf("while it answers that it is old: %v", err)
	}
	c.must(old.Close())
	if err := raise(AbsentIsTooOld); !errors.Is(err, ErrFormat) {
		t.Fatalf("while it is down: %v", err)
	}
	c.must(raise(AbsentIsAsLastHeard))
}

func TestARaiseMayLeaveBehindAMemberThatIsDown(t *testing.T) {
	c := newCluster(t)
	leader, old := c.nodes[0], c.addLearner(oldRelease)
	c.must(old.Barrier(t.Context()))
	if _, err := leader.Raise(t.Context(), []byte(raiseTo2), AbsentIsLeftBehind); !errors.Is(err, ErrFormat) {
		t.Fatalf("while it answers that it is old: %v", err)
	}
	c.must(old.Close())
	_, err := leader.Raise(t.Context(), []byte(raiseTo2), AbsentIsLeftBehind)
	c.must(err)
}

func TestNobodyJoinsBetweenARaisesCheckAndItsEffect(t *testing.T) {
	c := newCluster(t)
	leader := c.nodes[0]
	leader.state.applying.Lock()
	before, raised := leader.raft.LastIndex(), make(chan error)
	go func() {
		_, err := leader.Raise(t.Context(), []byte(raiseTo2), AbsentIsTooOld)
		raised <- err
	}()
	c.eventually("the command to be in the log", func() bool { return leader.raft.LastIndex() > before })
	old := c.addLearner(oldRelease)
	joined := old.Barrier(briefly(t)) == nil || len(leader.servers()) > 3
	leader.state.applying.Unlock()
	c.must(<-raised)
	if joined {
		t.Fatal("an old node was admitted while the format was being raised")
	}
	c.eventually("it to be stopped", func() bool { return old.Failed().Err() != nil })
}

func TestAfterARaiseNoAbsentMemberHoldsUpItsCommands(t *testing.T) {
	c := newCluster(t)
	leader, follower, absent := c.nodes[0], c.nodes[1], c.nodes[2]
	c.must(errors.Join(follower.Barrier(t.Context()), absent.Barrier(t.Context())))
	if status := follower.Survey(t.Context()); status.Format != 1 || status.UpgradeTo != 2 {
		t.Errorf("before: %+v", status)
	}
	_, err := follower.Raise(t.Context(), []byte(raiseTo2), AbsentIsTooOld)
	c.must(errors.Join(err, absent.Close()))
	if status := follower.Survey(t.Context()); status.Format != 2 || status.UpgradeTo != 0 {
		t.Errorf("after: %+v", status)
	}
	for _, n := range []*testNode{follower, leader} {
		n.misinform(absent, 0)
		_, err := n.Propose(t.Context(), []byte("\x02new"))
		c.must(err)
	}
}

func TestANodeTooOldForTheStateIsStoppedAndNotHeard(t *testing.T) {
	c := newCluster(t)
	leader := c.nodes[0]
	_, err := leader.Raise(t.Context(), []byte(raiseTo2), AbsentIsTooOld)
	c.must(err)
	old := c.addLearner(oldRelease)
	c.eventually("it to be stopped", func() bool { return old.Failed().Err() != nil })
	_, unheard := old.dial(t.Context(), leader.address, forCalls)
	for _, err := range []error{context.Cause(old.Failed()), unheard} {
		if !strings.Contains(fmt.Sprint(err), "run a newer release") {
			t.Errorf("got %v", err)
		}
	}
	if len(leader.servers()) != 3 || old.ClusterID() != "" {
		t.Error("it joined")
	}
}
