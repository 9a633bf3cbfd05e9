package cluster

import (
	"sync"
	"sync/atomic"

	"github.com/hashicorp/raft"
)

// Every node hashes its state at the same log entry now and then, and compares with its peers.
// If they differ though every file passes its checksums, nothing shows which is right: most
// of them may share one fault. So a node that is outvoted stops answering, which can be undone,
// but it keeps its state, and only an operator may decide to replace that.

type digest struct {
	Index uint64 `json:"index"`
	Sum   string `json:"sum"`
}

type digests struct {
	own atomic.Pointer[digest]
	// diverged is set if any peer's digest differs from this node's, and outvoted if a quorum agrees on another.
	diverged, outvoted atomic.Bool
	comparing          sync.Mutex
}

func (d *digests) latest() digest {
	if own := d.own.Load(); own != nil {
		return *own
	}
	return digest{}
}

// NoteDigest has this node compare a hash of its state at a log index with its peers' hashes there.
func (c *Cluster) NoteDigest(index uint64, sum string) {
	if index > c.digests.latest().Index {
		c.digests.own.Store(&digest{index, sum})
		c.askPeers.Broadcast()
	}
}

func (c *Cluster) compareDigests() {
	d := &c.digests
	d.comparing.Lock()
	defer d.comparing.Unlock()
	own, votes, voters := d.latest(), map[string]int{}, 0
	for _, s := range c.servers() {
		vote := 0
		if s.Suffrage == raft.Voter {
			vote, voters = 1, voters+1
		}
		if r := c.lastReport(s.ID); r != nil && r.Damage == "" && r.Digest.Index == own.Index {
			votes[r.Digest.Sum] += vote
		}
	}
	if own.Index == 0 {
		return
	}
	if diverged := len(votes) > 1; d.diverged.Swap(diverged) != diverged && diverged {
		c.log.Error("the CNs' states differ; see `cairn status`", "index", own.Index)
	}
	for sum, count := range votes {
		if outvoted := sum != own.Sum; count > voters/2 && d.outvoted.Swap(outvoted) != outvoted {
			if err := c.identity.update(func(id *identity) { id.Outvoted = outvoted }); err != nil {
				c.log.Warn("cannot note the outcome of the comparison", "error", err)
			}
		}
	}
}
