package cluster

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"syscall"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// watchLeader shortens the election after a leader's process dies. Its host
// then refuses connections, which a busy leader never does, so there is no need
// to wait for a timeout. Raft's votes still decide.
func (c *Cluster) watchLeader(r *leadership) {
	for ok := true; ok; ok = notify.Sleep(r.ctx, 5*time.Millisecond) {
		p, err := c.peer(r.ctx, r.address)
		switch {
		case err == nil:
			select {
			case <-p.link.closed:
			case <-r.ctx.Done():
			}
		case gone(err) && c.bestSuccessor(r):
			c.log.Info("the leader's process is gone; standing for election", "leader", nodeID(r.leader))
			c.standForElection()
			return
		default:
			notify.Sleep(r.ctx, c.cfg.Timing.Heartbeat/20)
		}
	}
}

// standForElection makes this node a candidate at once, without waiting for Raft's election timeout.
func (c *Cluster) standForElection() {
	request := &raft.TimeoutNowRequest{RPCHeader: raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax}}
	if err := c.transport.TimeoutNow(c.self, c.address, request, new(raft.TimeoutNowResponse)); err != nil {
		c.log.Warn("cannot start an election", "error", err)
	}
}

// electIfAlone spares the only voter the wait for a leader that cannot exist.
func (c *Cluster) electIfAlone() {
	if voters := c.voters(); len(voters) == 1 && voters[0].ID == c.self && c.raft.State() == raft.Follower {
		c.standForElection()
	}
}

func gone(err error) bool {
	return errors.Is(err, syscall.ECONNREFUSED) || errors.Is(err, errRefused)
}

// bestSuccessor reports whether a quorum finds the leader gone, and among them
// this node has the longest log.
func (c *Cluster) bestSuccessor(r *leadership) bool {
	ctx, cancel := context.WithTimeout(r.ctx, c.cfg.Timing.Heartbeat/2)
	defer cancel()
	voters, mine := c.voters(), c.raft.LastIndex()
	var mu sync.Mutex
	var asking sync.WaitGroup
	agreed, voting, outranked := 0, false, false
	for _, v := range voters {
		voting = voting || v.ID == c.self
		if v.ID == r.leader || v.ID == c.self {
			continue
		}
		asking.Go(func() {
			var term, theirs uint64
			answer, err := c.call(ctx, v.Address, callLeaderGone, []byte(r.address))
			if err == nil {
				_, err = readNumbers(answer, &term, &theirs)
			}
			mu.Lock()
			defer mu.Unlock()
			if err == nil {
				agreed++
				outranked = outranked || cmp.Or(cmp.Compare(term, r.term), cmp.Compare(theirs, mine), cmp.Compare(c.self, v.ID)) > 0
			}
		})
	}
	asking.Wait()
	return voting && !outranked && agreed+1 > len(voters)/2 && r.ctx.Err() == nil
}

func (c *Cluster) handleLeaderGone(leader raft.ServerAddress) ([]byte, error) {
	conn, err := c.dial(c.ctx, leader, forCalls)
	if err == nil {
		_ = conn.Close()
	}
	if !gone(err) {
		return nil, errors.New("the leader may be alive")
	}
	return appendNumbers(nil, c.raft.CurrentTerm(), c.raft.LastIndex()), nil
}
