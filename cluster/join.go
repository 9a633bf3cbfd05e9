package cluster

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/notify"
)

// keepGossiping introduces this node to its peers, and again whenever some are
// missing: memberlist forgets the far side of a long partition.
func (c *Cluster) keepGossiping() {
	var announced, complaint string
	for first := true; ; first = false {
		changed := c.gossip.changed.Next()
		if cluster := c.ClusterID(); cluster != announced {
			announced = cluster
			_ = c.memberlist.UpdateNode(time.Millisecond) // the broadcast goes on without us
		}
		pause := 10 * c.cfg.Timing.Heartbeat
		if first || c.peersMissing() {
			if err := c.contactPeers(); err != nil && err.Error() != complaint {
				complaint = err.Error()
				c.log.Warn("cannot join a peer", "error", complaint)
			}
			pause = c.cfg.Timing.Heartbeat
		}
		if c.ClusterID() == "" {
			pause = c.cfg.Timing.Heartbeat / 4
			if err := c.tryFounding(); err != nil {
				c.log.Debug("not founding a cluster yet", "reason", err)
			}
		} else {
			c.rememberPeers()
		}
		if !notify.Wait(c.ctx, changed, pause) {
			return
		}
	}
}

func (c *Cluster) peersMissing() bool {
	_, member := c.server(c.self)
	return !member || c.leadership.Load().leader == "" || slices.ContainsFunc(c.servers(), func(s raft.Server) bool {
		m, known := c.gossip.find(s.ID)
		return !known || !m.alive()
	})
}

// contactPeers reports an error if a peer turned this node away. One that is
// merely not there yet is no news.
func (c *Cluster) contactPeers() error {
	addresses := slices.Concat(c.cfg.Join, c.identity.get().Peers)
	slices.Sort(addresses)
	addresses = slices.Compact(addresses)
	errs := make([]error, len(addresses))
	var joining sync.WaitGroup
	for i, address := range addresses {
		joining.Go(func() {
			_, err := c.memberlist.Join([]string{address})
			if err == nil {
				return
			}
			// memberlist flattens its errors to text.
			_, text, _ := strings.Cut(strings.Join(strings.Fields(err.Error()), " "), "* ")
			if strings.Contains(text, "decrypt") {
				text += ": " + errWrongSecret.Error()
			}
			if !strings.Contains(text, "dial tcp") {
				errs[i] = errors.New(text)
			}
		})
	}
	joining.Wait()
	return errors.Join(errs...)
}

// rememberPeers lets a restart find the members even if Config.Join is out of date.
func (c *Cluster) rememberPeers() {
	var peers []string
	for _, s := range c.servers() {
		m, known := c.gossip.find(s.ID)
		if !known {
			return
		}
		if s.ID != c.self {
			peers = append(peers, m.gossipAddr)
		}
	}
	if len(peers) > 0 && !slices.Equal(peers, c.identity.get().Peers) {
		if err := c.identity.update(func(id *identity) { id.Peers = peers }); err != nil {
			c.log.Warn("cannot save the peers' addresses", "error", err)
		}
	}
}

// tryFounding bootstraps if this is the first of Expect empty nodes, and each of
// the others promises to follow no other founder.
func (c *Cluster) tryFounding() error {
	var founders []raft.Server
	for _, m := range c.gossip.living() {
		if m.Cluster != "" {
			return fmt.Errorf("%s has a cluster already", nodeID(m.Server))
		}
		twin := len(founders) > 0 && nodeID(founders[len(founders)-1].ID) == nodeID(m.Server)
		if !m.ReadOnly && !twin && (m.Expect == c.cfg.Expect || m.Expect == 0) {
			founders = append(founders, raft.Server{ID: m.Server, Address: m.address()})
		}
	}
	first := slices.IndexFunc(founders, func(s raft.Server) bool {
		m, _ := c.gossip.find(s.ID)
		return m.Expect > 0
	})
	if first < 0 || founders[first].ID != c.self || len(founders) < c.cfg.Expect {
		return fmt.Errorf("%d of %d nodes are here, or another founds", len(founders), c.cfg.Expect)
	}
	founders[0], founders[first] = founders[first], founders[0]
	founders = founders[:c.cfg.Expect]
	for _, s := range founders {
		if _, err := c.call(c.ctx, s.Address, callPromise, []byte(c.self)); err != nil {
			return err
		}
	}
	if err := c.raft.BootstrapCluster(raft.Configuration{Servers: founders}).Error(); err != nil {
		return err
	}
	c.log.Info("founded a cluster", "voters", len(founders))
	return c.enter(randomName())
}

// enter records the cluster that this node belongs to from now on.
func (c *Cluster) enter(cluster string) error {
	defer c.gossip.changed.Broadcast()
	return c.identity.update(func(id *identity) {
		if id.Cluster == "" {
			id.Cluster = cluster
		}
	})
}

// promise binds an empty node to one founder for a while.
type promise struct {
	mu      sync.Mutex
	founder raft.ServerID
	until   time.Time
}

func (p *promise) give(founder raft.ServerID, cluster string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if cluster != "" || p.founder != founder && time.Now().Before(p.until) {
		return errors.New("the node follows another founder")
	}
	p.founder, p.until = founder, time.Now().Add(10*time.Second)
	return nil
}

// adoptState gives a node without a cluster one of its own if it has data. That
// is a founder that crashed before it chose a name, or state that was restored
// or recovered, which becomes the new cluster's first snapshot.
func (c *Cluster) adoptState() error {
	last, err := c.logs.LastIndex()
	applied := c.applier.index.Load()
	if err != nil || c.ClusterID() != "" || last == 0 && applied == 0 {
		return err
	}
	if last == 0 {
		if c.cfg.Expect != 1 || c.cfg.ReadOnly {
			return errors.New("this data directory was restored or recovered; start it with --expect 1, then join empty nodes to it")
		}
		members := raft.Configuration{Servers: []raft.Server{{ID: c.self, Address: c.address}}}
		err := errors.Join(
			c.logs.SetUint64([]byte("CurrentTerm"), 1),
			c.snapshots.save(raft.SnapshotMeta{Version: raft.SnapshotVersionMax, Index: applied, Term: 1, Configuration: members, ConfigurationIndex: applied}, false))
		if err != nil {
			return err
		}
	}
	return c.enter(randomName())
}
