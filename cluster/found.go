package cluster

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
)

// callers are members of a cluster that called this node in the belief that it is one of them.
type callers struct {
	mu     sync.Mutex
	called bool
	gossip []string // their addresses
}

func (c *Cluster) noteCaller(h hello) {
	c.stopIfSecondCluster(h)
	k := &c.callers
	k.mu.Lock()
	defer k.mu.Unlock()
	if !k.called && c.ClusterID() == "" {
		c.log.Info("a running cluster had a member at this address, so this node joins that one and founds none")
	}
	k.called = true
	if h.Gossip != "" && !slices.Contains(k.gossip, h.Gossip) {
		k.gossip = append(k.gossip, h.Gossip)
		c.gossip.changed.Broadcast()
	}
}

// stopIfSecondCluster is for an emptied member whose old cluster was out of reach while it listened.
func (c *Cluster) stopIfSecondCluster(h hello) {
	id := c.identity.get()
	if id.FoundedAlone && h.Cluster != id.Cluster && nodeID(h.To) == c.cfg.ID && len(c.servers()) == 1 {
		c.fail(errors.Join(c.errSecondCluster(), c.identity.update(func(id *identity) { id.Second = true })))
	}
}

func (c *Cluster) errSecondCluster() error {
	return fmt.Errorf("this node founded a cluster of its own, but an older cluster has a member %s at this address; "+
		"to join that one, move this data directory aside and start again; "+
		"to keep this one, stop the older one's CNs and run `cairn recover` here", c.cfg.ID)
}

func (k *callers) heard() bool {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.called
}

func (k *callers) addresses() []string {
	k.mu.Lock()
	defer k.mu.Unlock()
	return slices.Clone(k.gossip)
}

// checkNoEarlierCluster keeps a member whose disk was emptied from founding a second cluster.
// The members of the first keep calling its address, so one that could found alone listens first.
func (c *Cluster) checkNoEarlierCluster(started time.Time) error {
	switch {
	case c.logs.damage() != nil || c.applier.state.Damage() != nil:
		return errors.New("the node's files are damaged")
	case c.callers.heard():
		return errors.New("a running cluster had a member at this address")
	case c.cfg.Expect == 1 && time.Since(started) < c.cfg.Timing.Listen:
		return errors.New("listening for an earlier cluster")
	}
	return nil
}

// tryFounding bootstraps if this is the first of Expect empty nodes, and each of
// the others promises to follow no other founder.
func (c *Cluster) tryFounding(started time.Time) error {
	if err := c.checkNoEarlierCluster(started); err != nil {
		return err
	}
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
	if err := c.identity.update(func(id *identity) { id.FoundedAlone = len(founders) == 1 }); err != nil {
		return err
	}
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
