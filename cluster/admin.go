package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// describeTrouble fills in what a member has said is wrong with it.
func (c *Cluster) describeTrouble(member *api.ClusterMember, server raft.ServerID, r *report) {
	if r == nil {
		isDamaged := func(m nodeMeta) bool { return m.LogDamaged && nodeID(m.Server) == member.ID }
		if slices.ContainsFunc(c.gossip.living(), isDamaged) {
			member.Damage = "its log is damaged"
		}
		return
	}
	member.Damage, member.Quarantined, member.Outvoted, member.DiskFull = r.Damage, r.Quarantined, r.Outvoted, !r.Roomy
	member.Naming = r.Naming
	if skew := c.skewOf(server); skew.Abs() > MaxSkew {
		member.SkewSeconds = int64(skew.Round(time.Second) / time.Second)
	}
}

// Status describes the cluster from what this node knows already.
func (c *Cluster) Status() api.ClusterStatus { return c.status(c.servers(), nil) }

// Survey is Status after asking each member how it is.
func (c *Cluster) Survey(ctx context.Context) api.ClusterStatus {
	ctx, cancel := context.WithTimeout(ctx, c.cfg.Timing.Heartbeat)
	defer cancel()
	servers := c.servers()
	return c.status(servers, c.askAll(ctx, servers))
}

func (c *Cluster) status(servers []raft.Server, reports []*report) api.ClusterStatus {
	r := c.leadership.Load()
	status := api.ClusterStatus{ID: c.cfg.ID, Cluster: c.ClusterID(), Leader: nodeID(r.leader), Term: r.term,
		Members:      []api.ClusterMember{},
		AppliedIndex: c.applier.index.Load(), CommitIndex: c.raft.CommitIndex(), SnapshotIndex: c.snapshots.latest().Index}
	for i, s := range servers {
		m, known := c.gossip.find(s.ID)
		member := api.ClusterMember{
			ID: nodeID(s.ID), URL: m.URL, Voter: s.Suffrage == raft.Voter, Alive: known && m.alive(), Format: m.Format,
			Subject: m.Subject,
		}
		if reports != nil {
			member.Alive = reports[i] != nil
			if member.Alive {
				member.AppliedIndex, member.Format = reports[i].Applied, orFirst(reports[i].Format)
			}
		}
		last := c.lastReport(s.ID)
		if reports != nil {
			last = reports[i]
		}
		c.describeTrouble(&member, s.ID, last)
		status.Members = append(status.Members, member)
		status.Diverged = status.Diverged || member.Outvoted
	}
	status.Diverged = status.Diverged || c.digests.diverged.Load()
	status.ClocksDiffer = !c.ClocksAgree() && slices.ContainsFunc(status.Members,
		func(m api.ClusterMember) bool { return m.SkewSeconds != 0 })
	if ahead := c.clock.logTime().Sub(c.Now()); ahead > MaxSkew {
		status.LogAheadSeconds = int64(ahead / time.Second)
	}
	c.describeFormats(&status, servers, reports)
	slices.SortFunc(status.Members, func(a, b api.ClusterMember) int { return cmp.Compare(a.ID, b.ID) })
	return status
}

// Transfer hands the leadership to the voter with this ID or, given none, to
// the one that is furthest along.
func (c *Cluster) Transfer(ctx context.Context, id string) error {
	from := c.leadership.Load().leader
	return c.withLeader(ctx, func(r *leadership, _ <-chan time.Time) error {
		if nodeID(r.leader) == id || id == "" && from != "" && r.leader != from {
			return nil
		}
		_, err := c.call(ctx, r.address, callTransfer, []byte(id))
		return cmp.Or(err, errNotLeader) // done only once the new leader is known here
	})
}

func (c *Cluster) handleTransfer(id string) error {
	if !c.IsLeader() {
		return errNotLeader
	}
	candidates := slices.DeleteFunc(c.voters(), func(s raft.Server) bool { return s.ID == c.self || id != "" && nodeID(s.ID) != id })
	var best *report
	var heir raft.Server
	for i, r := range c.askAll(c.ctx, candidates) {
		if r != nil && r.fit() && (best == nil || r.Applied > best.Applied) {
			best, heir = r, candidates[i]
		}
	}
	if best == nil {
		return Refusal(fmt.Sprintf("no other voter %s answers and is sound; `cairn status` lists the members",
			cmp.Or(id, "at all")))
	}
	if err := c.transferTo(heir); err != nil {
		return errNotLeader
	}
	return nil
}

// Remove takes a member out of the cluster, unless that would cost the quorum.
// If the member is running it stops, and will not start again on its old data.
func (c *Cluster) Remove(ctx context.Context, id string) error {
	if _, ok := c.findServer(func(s raft.Server) bool { return nodeID(s.ID) == id }); !ok {
		return Refusal(fmt.Sprintf("the cluster has no member %q; `cairn status` lists them", id))
	}
	return c.withLeader(ctx, func(r *leadership, _ <-chan time.Time) error {
		_, err := c.call(ctx, r.address, callRemove, []byte(id))
		return err
	})
}

func (c *Cluster) handleRemove(id string) error {
	if id == c.cfg.ID {
		return cmp.Or(c.handleTransfer(""), errNotLeader)
	}
	c.membership.Lock()
	defer c.membership.Unlock()
	if !c.IsLeader() {
		return errNotLeader
	}
	s, ok := c.findServer(func(s raft.Server) bool { return nodeID(s.ID) == id })
	if !ok {
		return c.finishRemoval(id)
	}
	if err := c.removeSafely(c.ctx, s); final(err) {
		return err
	} else if err != nil {
		return errNotLeader
	}
	c.dismiss(s.ID, s.Address)
	return nil
}

// finishRemoval stops a node that an earlier leader may have taken out of the log without telling it.
func (c *Cluster) finishRemoval(id string) error {
	if c.Barrier(c.ctx) != nil || !c.IsLeader() { // the removal may not be committed yet
		return errNotLeader
	}
	for _, m := range c.gossip.living() {
		if nodeID(m.Server) == id && m.Cluster != "" {
			c.dismiss(m.Server, m.address())
		}
	}
	return nil
}

func (c *Cluster) dismiss(server raft.ServerID, address raft.ServerAddress) {
	c.dismissed[server] = true
	ctx, cancel := context.WithTimeout(c.ctx, 2*c.cfg.Timing.Heartbeat)
	defer cancel()
	_, _ = c.call(ctx, address, callDismiss, nil) // a dead member hears nothing
}

// handleDismiss stops this node: for good, or for the reason given.
func (c *Cluster) handleDismiss(reason string) error {
	if reason != "" {
		c.fail(errors.New(reason))
		return nil
	}
	defer c.fail(ErrRemoved)
	return c.identity.update(func(id *identity) { id.Removed = true })
}
