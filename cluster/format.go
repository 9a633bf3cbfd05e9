package cluster

import (
	"context"
	"fmt"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// The state has a format, which only rises, and each node reads the formats up
// to its Config.Format. No command enters the log before every member reads its
// format, and once the state has that format no older node stays or joins.

// stateFormat returns the format of the local state.
func (c *Cluster) stateFormat() byte {
	if c.cfg.StateFormat == nil {
		return 1
	}
	return c.cfg.StateFormat()
}

// orFirst reads a peer's format. A peer that names none is taken to read only format 1.
func orFirst(format byte) byte { return max(format, 1) }

// commonFormat is the newest format that all of the servers read, by their
// reports or else by gossip. One never heard from counts as the oldest release.
func (c *Cluster) commonFormat(servers []raft.Server, reports []*report) byte {
	common := orFirst(c.cfg.Format)
	for i, s := range servers {
		var r *report
		if reports != nil {
			r = reports[i]
		}
		common = min(common, c.formatOf(s, r))
	}
	return common
}

func (c *Cluster) formatOf(s raft.Server, r *report) byte {
	if r != nil {
		return orFirst(r.Format)
	}
	m, _ := c.gossip.find(s.ID)
	return orFirst(m.Format)
}

// checkFormat returns ErrFormat for a command that some member may not read.
func (c *Cluster) checkFormat(ctx context.Context, command []byte) error {
	if len(command) == 0 {
		return ErrFormat
	}
	format := command[0]
	if format <= c.stateFormat() || format <= c.commonFormat(c.servers(), nil) {
		return nil
	}
	if err := c.Barrier(ctx); err != nil { // the state here may be behind
		return err
	}
	if format > c.stateFormat() {
		return ErrFormat
	}
	return nil
}

// Absent says what Raise makes of a member that does not answer.
type Absent byte

const (
	// AbsentIsTooOld is for a cluster with a past: the member may be on its way
	// back to an older release.
	AbsentIsTooOld Absent = iota
	// AbsentIsAsLastHeard goes by what the member last gossiped.
	AbsentIsAsLastHeard
	// AbsentIsLeftBehind does not wait for the member. If it comes back with a
	// release that is too old, it is turned away.
	AbsentIsLeftBehind
)

// Raise is Propose for a command that raises the state's format to its own. The
// leader asks every member first, and returns ErrFormat if one is too old.
func (c *Cluster) Raise(ctx context.Context, command []byte, absent Absent) (result []byte, err error) {
	if len(command) == 0 {
		return nil, ErrFormat
	}
	err = c.withLeader(ctx, func(r *leadership, _ <-chan time.Time) error {
		if m, known := c.gossip.find(r.leader); known && m.Format < command[0] {
			return ErrFormat // it may not know the call
		}
		result, err = c.call(ctx, r.address, callRaise, append([]byte{byte(absent)}, command...))
		return err
	})
	return result, err
}

func (c *Cluster) handleRaise(payload []byte) ([]byte, error) {
	if len(payload) < 2 {
		return nil, errMalformed
	}
	absent, command := Absent(payload[0]), payload[1:]
	c.membership.Lock() // nobody joins between the asking and the applying
	defer c.membership.Unlock()
	if !c.IsLeader() {
		return nil, errNotLeader
	}
	servers := c.servers()
	for i, r := range c.askAll(c.ctx, servers) {
		if r == nil && absent == AbsentIsLeftBehind {
			continue
		}
		if r == nil && absent == AbsentIsTooOld || c.formatOf(servers[i], r) < command[0] {
			return nil, ErrFormat
		}
	}
	if c.diskFull.Load() {
		return nil, ErrDiskFull
	}
	results, err := c.append([][]byte{command})
	if err != nil {
		return nil, errNotLeader
	}
	c.gossip.changed.Broadcast() // an older node may be waiting to join
	return results[0], nil
}

// checkPeerFormat says why a node that reads up to a format has no place here.
func (c *Cluster) checkPeerFormat(format byte) error {
	if format, needed := orFirst(format), c.stateFormat(); format < needed {
		return fmt.Errorf("the cluster is in format %d and this node reads up to %d; run a newer release", needed, format)
	}
	return nil
}

// turnAway stops a node that is too old, and leaves its data and any membership
// as they are, for a newer release to take up.
func (c *Cluster) turnAway(ctx context.Context, m nodeMeta, reason error) error {
	c.log.Warn("turning away a node whose release is too old", "node", nodeID(m.Server), "format", c.stateFormat())
	_, err := c.call(ctx, m.address(), callDismiss, []byte(reason.Error()))
	return err
}

// describeFormats fills in what a status says of formats.
func (c *Cluster) describeFormats(status *api.ClusterStatus, servers []raft.Server, reports []*report) {
	status.Format = c.stateFormat()
	for _, r := range reports {
		if r != nil { // it may have applied a raise that this node is yet to hear of
			status.Format = max(status.Format, r.StateFormat)
		}
	}
	if common := c.commonFormat(servers, reports); common > status.Format && len(servers) > 0 {
		status.UpgradeTo = common
	}
}
