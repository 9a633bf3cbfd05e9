package coordinator

import (
	"context"
	"errors"
	"strings"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// oldestServedFormat is the format that a cluster raises itself to before it serves anything.
// A state is in format 1 while it is empty, or when it comes from an old directory or backup.
const oldestServedFormat = 2

// Begin makes sure that the cluster has a format that is served, and its settings, before anything
// depends on them. After a restore it returns only once the local state knows that it was restored.
func (c *Coordinator) Begin(ctx context.Context) error {
	if c.begun.Load() {
		return nil
	}
	epoch := c.epoch()
	if epoch == "" || epoch != c.Cluster.ClusterID() || c.Store.ClusterFormat() < oldestServedFormat {
		if err := c.beginEpoch(ctx); err != nil {
			return err
		}
	}
	c.begun.Store(true)
	return nil
}

// Gathering reports whether the local state holds users back after a restore.
func (c *Coordinator) Gathering() bool { return c.Store.Gathering() }

func (c *Coordinator) epoch() (epoch string) {
	c.ReadLocal(func(v *fsm.View) { epoch = v.Epoch() })
	return epoch
}

func (c *Coordinator) beginEpoch(ctx context.Context) error {
	// Only a member knows its cluster's name, and only one that has caught up
	// can tell a new cluster from one that it has just joined.
	if err := c.Cluster.Barrier(ctx); err != nil {
		return Exception(err, "")
	}
	var founding bool // a new cluster, on an empty state or a restored one
	err := c.Store.Read(func(v *fsm.View) error {
		founding = v.Epoch() != c.Cluster.ClusterID() || v.Epoch() == ""
		return nil
	})
	if err == nil && founding {
		err = c.raiseNewCluster(ctx)
	}
	if err == nil {
		err = c.leaveFormat1(ctx)
	}
	if err == nil && founding {
		err = c.listAddedFormats(ctx)
	}
	if err != nil {
		return err
	}
	if _, err := c.propose(ctx, c.Self(), "", &fsm.Begin{Epoch: c.Cluster.ClusterID(), Settings: c.Seed}); err != nil {
		return err
	}
	return Exception(c.Cluster.Barrier(ctx), "")
}

// raiseNewCluster gives a new cluster the newest format that all its founders read.
func (c *Coordinator) raiseNewCluster(ctx context.Context) error {
	for format := fsm.NewestFormat(); format > c.Store.ClusterFormat(); format-- {
		if err := c.raise(ctx, format, cluster.AbsentIsAsLastHeard); !errors.Is(err, cluster.ErrFormat) {
			return Exception(err, "")
		}
	}
	return nil
}

// leaveFormat1 raises a cluster in format 1 to the oldest format that is served. It goes
// no further, so that the operator can still put the last release back.
func (c *Coordinator) leaveFormat1(ctx context.Context) error {
	if c.Store.ClusterFormat() >= oldestServedFormat {
		return nil
	}
	err := c.raise(ctx, oldestServedFormat, cluster.AbsentIsLeftBehind)
	if errors.Is(err, cluster.ErrFormat) {
		return c.explainFormat1()
	}
	if err != nil {
		return Exception(err, "")
	}
	c.Log.Info("raised the cluster's format, since format 1 is not served", "format", oldestServedFormat)
	return nil
}

// readServed runs a query on the local state, unless that is in format 1.
func (c *Coordinator) readServed(query func(*fsm.View) error) error {
	if err := c.CheckServed(); err != nil {
		return err
	}
	return c.Store.Read(query)
}

// CheckServed returns an error while the local state is empty or in format 1.
func (c *Coordinator) CheckServed() error {
	if c.Store.ClusterFormat() < oldestServedFormat {
		return c.explainFormat1()
	}
	return nil
}

// explainFormat1 says why a state in format 1 has not been raised, and what to do about it.
func (c *Coordinator) explainFormat1() error {
	var tooOld []string
	for _, m := range c.Cluster.Status().Members {
		if m.Alive && m.Format < oldestServedFormat {
			tooOld = append(tooOld, m.ID)
		}
	}
	if len(tooOld) == 0 {
		return dataone.Unavailable("this CN's state is empty or in format 1, which is not served; " +
			"that ends once it reaches a quorum of CNs, so start the others and see `cairn status`")
	}
	return dataone.Unavailable("the cluster is in format 1, which is not served, and cannot leave it while "+
		"a release that reads no other runs on %s; stop that release, and start this one in its place",
		strings.Join(tooOld, ", "))
}
