package cluster

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/memberlist"
	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// nodeMeta is what a node gossips about itself.
type nodeMeta struct {
	Server   raft.ServerID `json:"s"`
	Boots    uint64        `json:"b"`
	Cluster  string        `json:"c,omitempty"`
	Peer     string        `json:"p"`
	URL      string        `json:"u"`
	Expect   int           `json:"e,omitempty"`
	ReadOnly bool          `json:"r,omitempty"`
	Format   byte          `json:"f"`
	Subject  string        `json:"n,omitempty"`
	// LogDamaged is set while the node takes no part in Raft, and so cannot be asked for a report.
	LogDamaged bool `json:"d,omitempty"`

	gossipAddr string
	deadSince  time.Time // zero while alive
}

func (m nodeMeta) alive() bool                 { return m.deadSince.IsZero() }
func (m nodeMeta) address() raft.ServerAddress { return raftAddress(m.Server, m.Peer) }

func (c *Cluster) nodeMeta() nodeMeta {
	id := c.identity.get()
	_, peer := splitAddress(c.address)
	return nodeMeta{Server: c.self, Boots: id.Boots, Cluster: id.Cluster, Peer: peer, URL: c.cfg.URL,
		Expect: c.cfg.Expect, ReadOnly: c.cfg.ReadOnly, Format: c.cfg.Format, Subject: c.cfg.Subject, LogDamaged: c.logs.damage() != nil}
}

// directory holds the newest nodeMeta of every node heard of. It is memberlist's delegate.
type directory struct {
	c       *Cluster
	changed notify.Signal
	mu      sync.Mutex
	nodes   map[raft.ServerID]nodeMeta
}

func (d *directory) find(server raft.ServerID) (nodeMeta, bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	m, ok := d.nodes[server]
	return m, ok
}

// living returns the nodes that gossip finds alive, in order.
func (d *directory) living() []nodeMeta {
	d.mu.Lock()
	defer d.mu.Unlock()
	nodes := slices.DeleteFunc(slices.Collect(maps.Values(d.nodes)), func(m nodeMeta) bool { return !m.alive() })
	slices.SortFunc(nodes, func(a, b nodeMeta) int { return cmp.Compare(a.Server, b.Server) })
	return nodes
}

// vacated returns the gossip addresses of dead nodes at which no living one is known.
func (d *directory) vacated() (addresses []string) {
	living := d.living()
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, m := range d.nodes {
		if !slices.ContainsFunc(living, func(other nodeMeta) bool { return other.gossipAddr == m.gossipAddr }) {
			addresses = append(addresses, m.gossipAddr)
		}
	}
	return addresses
}

func (d *directory) record(node *memberlist.Node, deadSince time.Time) {
	var m nodeMeta
	if json.Unmarshal(node.Meta, &m) != nil {
		return
	}
	m.gossipAddr, m.deadSince = node.Address(), deadSince
	d.mu.Lock()
	defer d.mu.Unlock()
	if m.Boots >= d.nodes[m.Server].Boots {
		d.nodes[m.Server] = m
		d.changed.Broadcast()
	}
}

func (d *directory) NotifyJoin(node *memberlist.Node)   { d.record(node, time.Time{}) }
func (d *directory) NotifyUpdate(node *memberlist.Node) { d.record(node, time.Time{}) }
func (d *directory) NotifyLeave(node *memberlist.Node)  { d.record(node, time.Now()) }

func (d *directory) NotifyAlive(node *memberlist.Node) error {
	var m nodeMeta
	if err := json.Unmarshal(node.Meta, &m); err != nil {
		return fmt.Errorf("%s is not a Cairn node: %w", node.Name, err)
	}
	return d.c.checkSameCluster(m.Cluster)
}

func (d *directory) NotifyMerge(nodes []*memberlist.Node) error {
	for _, node := range nodes {
		if err := d.NotifyAlive(node); err != nil && node.State == memberlist.StateAlive {
			return err
		}
	}
	return nil
}

func (d *directory) NodeMeta(int) []byte {
	data, _ := json.Marshal(d.c.nodeMeta()) // strings and numbers cannot fail
	return data
}

func (*directory) NotifyMsg([]byte)                {}
func (*directory) GetBroadcasts(int, int) [][]byte { return nil }
func (*directory) LocalState(bool) []byte          { return nil }
func (*directory) MergeRemoteState([]byte, bool)   {}

func (c *Cluster) startGossip() error {
	fits := func() bool { return len(c.gossip.NodeMeta(0)) <= memberlist.MetaMaxSize-32 } // the cluster's name is yet to come
	if !fits() && c.cfg.Subject != "" {
		c.cfg.Logger.Error("the client certificate's subject is too long to gossip, so standard nodes will not know this CN; keep it, the ID, URL and address under 350 characters together")
		c.cfg.Subject = ""
	}
	if !fits() {
		return errors.New("the node's ID, URL and address together are too long to gossip; keep them under 350 characters")
	}
	bind, err := net.ResolveTCPAddr("tcp", c.cfg.GossipAddr)
	if err != nil {
		return fmt.Errorf("gossip address: %w", err)
	}
	advertise, err := net.ResolveTCPAddr("tcp", cmp.Or(c.cfg.GossipAdvertise, c.cfg.GossipAddr))
	if err != nil {
		return fmt.Errorf("advertised gossip address: %w", err)
	}
	if advertise.IP == nil || advertise.IP.IsUnspecified() {
		return fmt.Errorf("peers cannot reach %s; set --gossip-advertise", advertise)
	}
	conf := memberlist.DefaultLANConfig()
	// Each start has a name of its own, so a new address is believed at once.
	conf.Name = fmt.Sprintf("%s#%d", c.self, c.identity.get().Boots)
	if c.identity.readOnly { // such a start is not counted on the disk
		conf.Name += "#" + randomName()
	}
	conf.BindPort = bind.Port
	if bind.IP != nil {
		conf.BindAddr = bind.IP.String()
	}
	conf.AdvertiseAddr, conf.AdvertisePort = advertise.IP.String(), advertise.Port
	conf.ProbeTimeout, conf.ProbeInterval = c.cfg.Timing.Heartbeat*2/3, c.cfg.Timing.Heartbeat*5/3
	conf.TCPTimeout = c.cfg.Timing.Request / 2
	conf.Keyring = c.keyring
	conf.Delegate, conf.Events, conf.Alive, conf.Merge = c.gossip, c.gossip, c.gossip, c.gossip
	conf.Logger = c.log.Named("gossip").StandardLogger(&hclog.StandardLoggerOptions{ForceLevel: hclog.Debug})
	if c.memberlist, err = memberlist.Create(conf); err != nil {
		return fmt.Errorf("start gossip on %s: %w", c.cfg.GossipAddr, err)
	}
	return nil
}
