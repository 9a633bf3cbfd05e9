package cluster

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// keepGossiping introduces this node to its peers, and again whenever some are
// missing: memberlist forgets the far side of a long partition.
func (c *Cluster) keepGossiping() {
	var announced, complaint string
	started := time.Now()
	for first := true; ; first = false {
		changed := c.gossip.changed.Next()
		if cluster := c.ClusterID(); cluster != announced {
			announced = cluster
			c.electIfAlone()
			_ = c.memberlist.UpdateNode(time.Millisecond) // the broadcast goes on without us
		}
		pause := 10 * c.cfg.Timing.Heartbeat
		if first || c.peersMissing() {
			addresses := slices.Concat(c.cfg.Join, c.identity.get().Peers, c.callers.addresses())
			if err := c.contactPeers(addresses); err != nil && err.Error() != complaint {
				complaint = err.Error()
				c.log.Warn("cannot join a peer", "error", complaint)
			}
			pause = c.cfg.Timing.Heartbeat
		} else if vacated := c.gossip.vacated(); len(vacated) > 0 && c.IsLeader() {
			_ = c.contactPeers(vacated) // a member that was removed as dead may come back empty, and must not found a cluster
			pause = c.cfg.Timing.Heartbeat
		}
		if c.ClusterID() == "" {
			pause = c.cfg.Timing.Heartbeat / 4
			if err := c.tryFounding(started); err != nil {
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
func (c *Cluster) contactPeers(addresses []string) error {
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
	if _, member := c.server(c.self); member && !slices.Equal(peers, c.identity.get().Peers) {
		if err := c.identity.update(func(id *identity) { id.Peers = peers }); err != nil {
			c.log.Warn("cannot save the peers' addresses", "error", err)
		}
	}
}
