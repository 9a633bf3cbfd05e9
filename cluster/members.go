package cluster

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

func (c *Cluster) servers() []raft.Server { return c.raft.GetConfiguration().Configuration().Servers }

func (c *Cluster) voters() []raft.Server {
	return slices.DeleteFunc(slices.Clone(c.servers()), func(s raft.Server) bool { return s.Suffrage != raft.Voter })
}

func (c *Cluster) server(id raft.ServerID) (raft.Server, bool) {
	return c.findServer(func(s raft.Server) bool { return s.ID == id })
}

func (c *Cluster) findServer(match func(raft.Server) bool) (raft.Server, bool) {
	for _, s := range c.servers() {
		if match(s) {
			return s, true
		}
	}
	return raft.Server{}, false
}

// manageMembers is the leader's loop that makes the log follow gossip.
func (c *Cluster) manageMembers(ctx context.Context) {
	began, target := time.Now(), c.raft.CommitIndex()
	for {
		changed := c.gossip.changed.Next()
		c.membership.Lock()
		for _, m := range c.gossip.living() {
			if err := c.reconcile(ctx, m, target); err != nil && ctx.Err() == nil {
				c.log.Warn("cannot change the membership", "node", nodeID(m.Server), "error", err)
			}
		}
		if err := c.reap(ctx, began); err != nil && ctx.Err() == nil {
			c.log.Warn("cannot remove a dead member", "error", err)
		}
		c.membership.Unlock()
		target = c.raft.CommitIndex()
		if !notify.Wait(ctx, changed, notify.OnBeat(c.cfg.Timing.Heartbeat/2)) {
			return
		}
	}
}

// reconcile takes one step for a live node. A non-voter has caught up when it
// has applied target, the commit index of a moment ago.
//
// The log keeps the address that a member joined with, and gossip corrects it
// when dialling: Raft changes a peer's address without the lock that guards it.
func (c *Cluster) reconcile(ctx context.Context, m nodeMeta, target uint64) error {
	s, member := c.server(m.Server)
	voter := member && s.Suffrage == raft.Voter
	if member && voter != m.ReadOnly && c.checkPeerFormat(m.Format) == nil {
		return nil
	}
	r, timeout := c.askAll(ctx, []raft.Server{{Address: m.address()}})[0], c.cfg.Timing.Request
	if r == nil { // gossip is behind the times
		return nil
	}
	switch tooOld := c.checkPeerFormat(r.Format); { // by its own word, since gossip may tell of its previous start
	case tooOld != nil:
		return c.turnAway(ctx, m, tooOld)
	case member && voter != m.ReadOnly:
		return nil
	case !member:
		return c.admitMember(ctx, m)
	case voter:
		return c.raft.DemoteVoter(m.Server, 0, timeout).Error()
	case r.Applied >= target:
		c.log.Info("promoting to voter", "node", nodeID(m.Server))
		return c.raft.AddVoter(m.Server, s.Address, 0, timeout).Error()
	}
	return nil
}

// admitMember adds a non-voter. A member with the same ID or address is its
// former self and goes first, unless it still answers.
func (c *Cluster) admitMember(ctx context.Context, m nodeMeta) error {
	if c.dismissed[m.Server] {
		_, err := c.call(ctx, m.address(), callDismiss, nil)
		return err
	}
	for _, s := range c.servers() {
		hostPort := c.whereIs(s.Address)
		twin := nodeID(s.ID) == nodeID(m.Server)
		if !twin && hostPort != m.Peer {
			continue
		}
		if !c.reachable(ctx, s.Address) {
			c.log.Info("replacing a member", "old", s.ID, "new", m.Server)
			if err := c.removeSafely(ctx, s); err != nil {
				return err
			}
		} else if twin {
			reason := fmt.Sprintf("the cluster has a running member %s already, at %s; give this node an --id of its own", nodeID(s.ID), hostPort)
			_, err := c.call(ctx, m.address(), callDismiss, []byte(reason))
			return err
		}
	}
	c.log.Info("adding as non-voter", "node", nodeID(m.Server))
	return c.raft.AddNonvoter(m.Server, m.address(), 0, c.cfg.Timing.Request).Error()
}

// reap removes members long dead, but a voter only while the cluster has its
// intended size without it.
func (c *Cluster) reap(ctx context.Context, began time.Time) error {
	for _, s := range c.servers() {
		m, known := c.gossip.find(s.ID)
		if !known {
			m.deadSince = began
		}
		if m.alive() || time.Since(m.deadSince) < c.cfg.Timing.Reap {
			continue
		}
		if s.Suffrage == raft.Voter && c.answering(ctx, c.voters()) < max(3, c.cfg.Expect) || c.reachable(ctx, s.Address) {
			continue
		}
		c.log.Info("removing a dead member", "node", nodeID(s.ID))
		return c.removeSafely(ctx, s)
	}
	return nil
}

func (c *Cluster) removeSafely(ctx context.Context, s raft.Server) error {
	rest := slices.DeleteFunc(c.voters(), func(v raft.Server) bool { return v.ID == s.ID })
	if n := c.answering(ctx, rest); n <= len(rest)/2 {
		return Refusal(fmt.Sprintf("without %s only %d of %d voters would answer, which is no quorum; bring back or remove the dead ones first", nodeID(s.ID), n, len(rest)))
	}
	return c.raft.RemoveServer(s.ID, 0, c.cfg.Timing.Request).Error()
}

func (c *Cluster) answering(ctx context.Context, servers []raft.Server) (n int) {
	for _, r := range c.askAll(ctx, servers) {
		if r != nil {
			n++
		}
	}
	return n
}
