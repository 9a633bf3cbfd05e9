package cluster

import (
	"testing"
	"time"

	"github.com/hashicorp/raft"
)

// Raft stops reading a pipeline's answers at the first refusal, while it may still be sending.
func TestARefusalLeavesNoSenderWaitingInThePipeline(t *testing.T) {
	c := newCluster(t)
	leader, follower := c.nodes[0], c.nodes[1]
	c.must(follower.Barrier(t.Context()))
	pipeline, err := leader.transport.AppendEntriesPipeline(follower.self, follower.address)
	c.must(err)
	defer func() { _ = pipeline.Close() }()

	stale := &raft.AppendEntriesRequest{RPCHeader: raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax}, Term: 1, PrevLogEntry: 1}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for {
			if _, err := pipeline.AppendEntries(stale, new(raft.AppendEntriesResponse)); err != nil {
				return
			}
		}
	}()
	if answer := (<-pipeline.Consumer()).Response(); answer.Success || answer.Term <= stale.Term {
		t.Fatalf("a request from an earlier term was answered with %+v", answer)
	}
	select {
	case <-ended:
	case <-time.After(leader.cfg.Timing.Request):
		t.Fatal("the sender still waits, so the follower gets no more entries and Raft cannot shut down")
	}
}
