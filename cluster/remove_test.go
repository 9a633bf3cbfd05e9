package cluster

import (
	"context"
	"errors"
	"testing"
)

func TestTheNextLeaderDoesNotAdmitARemovedNodeThatIsStillStopping(t *testing.T) {
	c := newCluster(t)
	leader, heir, learner := c.nodes[0], c.nodes[1], c.addLearner(nil)
	c.must(learner.Barrier(t.Context()))
	c.must(leader.Remove(t.Context(), "learner"))
	c.must(heir.Barrier(t.Context()))
	c.elect(heir)

	heir.membership.Lock()
	defer heir.membership.Unlock()
	c.must(heir.reconcile(t.Context(), learner.nodeMeta(), 0))
	if _, member := heir.server(learner.self); member {
		t.Error("the removed node is a member again, and will be a dead one")
	}
}

func TestARemovalThatAnEarlierLeaderBeganStopsTheNode(t *testing.T) {
	c := newCluster(t)
	leader, learner := c.nodes[0], c.addLearner(nil)
	c.must(learner.Barrier(t.Context()))
	c.eventually("gossip to settle", func() bool {
		m, _ := leader.gossip.find(learner.self)
		return m.Cluster != ""
	})
	leader.membership.Lock()
	err := leader.raft.RemoveServer(learner.self, 0, 0).Error()
	leader.membership.Unlock()
	c.must(err)

	c.must(leader.handleRemove("learner"))
	if !errors.Is(context.Cause(learner.Failed()), ErrRemoved) {
		t.Error("the removal succeeded, but the node runs on and will join again")
	}
}
