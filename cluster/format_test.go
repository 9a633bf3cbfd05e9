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
		if _, err := n.Raise(t.Context(), []byte(raiseTo2)); !errors.Is(err, ErrFormat) {
			t.Errorf("a raise on %s: got %v", n.cfg.ID, err)
		}
	}
	if status := leader.Survey(t.Context()); leader.raft.LastIndex() != before || status.Format != 1 || status.UpgradeTo != 0 {
		t.Errorf("the log grew from %d to %d, or the status is wrong: %+v", before, leader.raft.LastIndex(), status)
	}
	c.must(leader.propose(t.Context(), "old"))
}

// forget makes gossip know as little of a peer as it does after a restart.
func (n *testNode) forget(peer *testNode) {
	n.gossip.mu.Lock()
	defer n.gossip.mu.Unlock()
	m := n.gossip.nodes[peer.self]
	m.Format = 0
	m.Boots++ // so that no late news undoes this
	n.gossip.nodes[peer.self] = m
}

func TestAfterARaiseNoAbsentMemberHoldsUpItsCommands(t *testing.T) {
	c := newCluster(t)
	leader, follower, absent := c.nodes[0], c.nodes[1], c.nodes[2]
	c.must(errors.Join(follower.Barrier(t.Context()), absent.Barrier(t.Context())))
	if status := follower.Survey(t.Context()); status.Format != 1 || status.UpgradeTo != 2 {
		t.Errorf("before: %+v", status)
	}
	_, err := follower.Raise(t.Context(), []byte(raiseTo2))
	c.must(errors.Join(err, absent.Close()))
	if status := follower.Survey(t.Context()); status.Format != 2 || status.UpgradeTo != 0 {
		t.Errorf("after: %+v", status)
	}
	for _, n := range []*testNode{follower, leader} {
		n.forget(absent)
		_, err := n.Propose(t.Context(), []byte("\x02new"))
		c.must(err)
	}
}

func TestANodeTooOldForTheStateIsStoppedAndNotHeard(t *testing.T) {
	c := newCluster(t)
	leader := c.nodes[0]
	_, err := leader.Raise(t.Context(), []byte(raiseTo2))
	c.must(err)
	old := c.addLearner(oldRelease)
	c.eventually("it to be stopped", func() bool { return old.Failed().Err() != nil })
	_, unheard := old.dial(t.Context(), leader.address, false)
	for _, err := range []error{context.Cause(old.Failed()), unheard} {
		if !strings.Contains(fmt.Sprint(err), "run a newer release") {
			t.Errorf("got %v", err)
		}
	}
	if len(leader.servers()) != 3 || old.ClusterID() != "" {
		t.Error("it joined")
	}
}
