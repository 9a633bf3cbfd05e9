package cluster

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// leadership is the time during which this node believes in one leader, or in none.
type leadership struct {
	leader  raft.ServerID
	address raft.ServerAddress
	term    uint64
	// ctx ends with the leadership, and so do the calls that wait on its leader.
	ctx context.Context
	end context.CancelFunc
	// established closes, on the leader, once an entry of its own term is applied.
	established chan struct{}
}

// followLeader keeps c.leadership current.
func (c *Cluster) followLeader() {
	events := make(chan raft.Observation, 1)
	c.raft.RegisterObserver(raft.NewObserver(events, false, func(o *raft.Observation) bool {
		switch o.Data.(type) {
		case raft.LeaderObservation, raft.RaftState:
			return true
		}
		return false
	}))
	var duties sync.WaitGroup
	defer duties.Wait()
	tick := time.NewTicker(c.cfg.Timing.Heartbeat) // a new term under the same leader raises no event
	defer tick.Stop()
	for {
		term := c.raft.CurrentTerm()
		address, leader := c.raft.LeaderWithID()
		if old := c.leadership.Load(); old.leader != leader || old.term != term {
			r := c.newLeadership(leader, address, term)
			c.leadership.Store(r)
			old.end()
			switch leader {
			case "":
			case c.self:
				duties.Go(func() { c.lead(r) })
			default:
				c.log.Info("following", "leader", nodeID(leader), "term", term)
				duties.Go(func() { c.watchLeader(r) })
			}
		}
		select {
		case <-events:
		case <-tick.C:
		case <-c.ctx.Done():
			return
		}
	}
}

func (c *Cluster) newLeadership(leader raft.ServerID, address raft.ServerAddress, term uint64) *leadership {
	r := &leadership{leader: leader, address: address, term: term, established: make(chan struct{})}
	r.ctx, r.end = context.WithCancel(c.ctx)
	return r
}

// lead starts with an empty entry. Until one of its own term commits, a leader
// does not know the commit index; and unlike Raft's no-op this one reaches the
// state machine, so a read never waits for an index that will not arrive.
func (c *Cluster) lead(r *leadership) {
	for {
		if _, err := c.append(nil); err == nil {
			break
		}
		if !notify.Sleep(r.ctx, retryPause) {
			return
		}
	}
	close(r.established)
	c.log.Info("leading", "term", r.term)
	var duties sync.WaitGroup
	defer duties.Wait()
	if c.cfg.Lead != nil {
		duties.Go(func() {
			c.leading.Lock() // one run at a time, even across leaderships
			defer c.leading.Unlock()
			c.cfg.Lead(r.ctx)
		})
	}
	c.manageMembers(r.ctx)
}

const retryPause = 20 * time.Millisecond

// withLeader runs try against each leader in turn until it succeeds, is refused
// for good or runs out of time.
func (c *Cluster) withLeader(ctx context.Context, try func(r *leadership, expired <-chan time.Time) error) error {
	deadline := time.Now().Add(c.cfg.Timing.Request)
	timer := time.NewTimer(c.cfg.Timing.Request)
	defer timer.Stop()
	for {
		if err := c.Fit(); err != nil {
			return err
		}
		r, pause := c.leadership.Load(), time.Until(deadline)
		if r.leader != "" {
			if err := try(r, timer.C); err == nil || final(err) {
				return err
			}
			pause = min(retryPause, time.Until(deadline))
		}
		if !notify.Wait(ctx, r.ctx.Done(), pause) {
			return ctx.Err()
		}
		if c.ctx.Err() != nil || !time.Now().Before(deadline) {
			return ErrNoQuorum
		}
	}
}

func final(err error) bool {
	_, refused := errors.AsType[Refusal](err)
	return refused || errors.Is(err, ErrBusy) || errors.Is(err, ErrDiskFull) || errors.Is(err, ErrFormat)
}

// IsLeader reports whether this node believes that it leads.
func (c *Cluster) IsLeader() bool { return c.leadership.Load().leader == c.self }
