package cluster

import (
	"context"
	"encoding/json"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// report is a node's account of itself, given on request.
type report struct {
	Applied uint64 `json:"applied"`
	// Format is the newest that it reads, and StateFormat that of its state.
	Format      byte `json:"format,omitempty"`
	StateFormat byte `json:"stateFormat,omitempty"`
	// Roomy is set if it has the disk to lead.
	Roomy bool `json:"roomy,omitempty"`

	// A node that reads only format 2 reports none of the rest.

	// Clock is its own, in milliseconds.
	Clock  int64  `json:"clock,omitempty"`
	Damage string `json:"damage,omitempty"`
	// Quarantined counts the sets of damaged files that it keeps.
	Quarantined int    `json:"quarantined,omitempty"`
	Digest      digest `json:"digest,omitzero"`
	Outvoted    bool   `json:"outvoted,omitempty"`
	Naming      string `json:"naming,omitempty"`
}

func (r *report) fit() bool        { return r.Damage == "" && !r.Outvoted }
func (r *report) sendsState() bool { return r.Clock != 0 }

func (c *Cluster) report() report {
	r := report{
		Applied: c.applier.index.Load(), Format: c.cfg.Format, StateFormat: c.stateFormat(), Roomy: !c.diskFull.Load(),
		Naming: c.cfg.Naming,
		Clock:  c.cfg.Now().UnixMilli(), Quarantined: int(c.quarantined.Load()), Digest: c.digests.latest(),
		Outvoted: c.digests.outvoted.Load(),
	}
	if damage := c.Damage(); damage != nil {
		r.Damage = damage.Error()
	}
	return r
}

func (c *Cluster) askReport(ctx context.Context, to raft.ServerAddress) (r report, err error) {
	ctx, cancel := context.WithTimeout(ctx, 2*c.cfg.Timing.Heartbeat)
	defer cancel()
	asked := time.Now()
	answer, err := c.call(ctx, to, callReport, nil)
	if err == nil {
		err = json.Unmarshal(answer, &r)
	}
	if server, _ := splitAddress(to); err == nil {
		c.clock.note(server, r.Clock, asked)
	}
	return r, err
}

// askAll returns each server's report, or nil where none came.
func (c *Cluster) askAll(ctx context.Context, servers []raft.Server) []*report {
	reports := make([]*report, len(servers))
	var asking sync.WaitGroup
	for i, s := range servers {
		asking.Go(func() {
			if r, err := c.askReport(ctx, s.Address); err == nil {
				reports[i] = &r
			}
		})
	}
	asking.Wait()
	return reports
}

func (c *Cluster) reachable(ctx context.Context, to raft.ServerAddress) bool {
	_, err := c.askReport(ctx, to)
	return err == nil
}

// watchPeers asks each member for its report every few heartbeats, and so follows their
// clocks and digests. A member that is slow to answer holds up no other.
func (c *Cluster) watchPeers() {
	var asking sync.WaitGroup
	defer asking.Wait()
	var busy sync.Map // the members whose answer is awaited
	for {
		wake := c.askPeers.Next()
		c.quarantined.Store(int64(len(c.cfg.Quarantine.Sets())))
		for _, s := range c.servers() {
			if _, waiting := busy.LoadOrStore(s.ID, true); !waiting {
				asking.Go(func() {
					defer busy.Delete(s.ID)
					c.hearFrom(s)
				})
			}
		}
		if !notify.Wait(c.ctx, wake, notify.OnBeat(3*c.cfg.Timing.Heartbeat)) {
			return
		}
	}
}

func (c *Cluster) hearFrom(s raft.Server) {
	r, err := c.askReport(c.ctx, s.Address)
	if err != nil {
		c.reports.Delete(s.ID)
		return
	}
	c.reports.Store(s.ID, &r)
	c.clock.count(c.self, c.voters())
	c.compareDigests()
	skew := c.skewOf(c.self)
	if wrong := skew.Abs() > MaxSkew; c.skewed.Swap(wrong) != wrong && wrong {
		c.log.Error("this CN's clock is wrong; it goes by the other CNs' until that is corrected", "ahead by",
			skew.Round(time.Second))
	}
}

// lastReport returns a member's answer when watchPeers last asked, or nil if it gave none.
func (c *Cluster) lastReport(member raft.ServerID) *report {
	if member == c.self {
		return new(c.report())
	}
	if r, answered := c.reports.Load(member); answered {
		return r.(*report)
	}
	return nil
}
