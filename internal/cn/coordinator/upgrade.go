package coordinator

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Upgrade raises the cluster's format to the newest that every CN reads. A CN
// that does not answer may have been put back to an older release, so it is in
// the way too.
func (c *Coordinator) Upgrade(ctx context.Context) (api.Upgraded, error) {
	done, err := c.raiseToNewest(ctx)
	if err == nil {
		err = c.listAddedFormats(ctx)
	}
	if err != nil {
		return done, err
	}
	err = c.Read(ctx, c.Self(), func(v *fsm.View) error {
		done.Suspended, done.Twins = v.SuspendedGroups(), v.Twins(api.MaxTwins)
		return nil
	})
	return done, err
}

func (c *Coordinator) raiseToNewest(ctx context.Context) (api.Upgraded, error) {
	if err := c.Ready(ctx); err != nil {
		return api.Upgraded{}, err
	}
	status := c.Cluster.Survey(ctx)
	done := api.Upgraded{From: status.Format, Format: status.Format}
	if status.Format >= fsm.NewestFormat() {
		return done, nil
	}
	if obstacles := upgradeObstacles(status); len(obstacles) > 0 {
		return done, dataone.VersionMismatch.Errorf("the cluster stays in format %d: %s", status.Format,
			strings.Join(obstacles, "; "))
	}
	err := c.raise(ctx, status.UpgradeTo, cluster.AbsentIsTooOld)
	if errors.Is(err, cluster.ErrFormat) {
		return done, dataone.VersionMismatch.Errorf("the cluster stays in format %d: a CN has just stopped or changed its release; see `cairn status`", status.Format)
	}
	if err != nil {
		return done, Exception(err, "; the format may or may not be raised, so see `cairn status`")
	}
	c.Log.Info("raised the cluster's format", "from", done.From, "format", status.UpgradeTo)
	done.Format = status.UpgradeTo
	return done, nil
}

func upgradeObstacles(status api.ClusterStatus) (obstacles []string) {
	for _, m := range status.Members {
		switch {
		case !m.Alive:
			obstacles = append(obstacles, fmt.Sprintf("%s does not answer, so start it or, if it is gone for good, run `cairn cluster remove %s`", m.ID, m.ID))
		case m.Format <= status.Format:
			obstacles = append(obstacles,
				fmt.Sprintf("%s reads only format %d, so restart it with the new release", m.ID, m.Format))
		}
	}
	return obstacles
}

// raise proposes as the CN itself, whoever asked: the command must never be in
// the log of a cluster that stays in the older format, not even as a refused one.
func (c *Coordinator) raise(ctx context.Context, format byte, absent cluster.Absent) error {
	result, err := c.Cluster.Raise(ctx, fsm.Encode(newRequestID(), c.Self(), fsm.Upgrade(format)), absent)
	if err != nil {
		return err
	}
	if _, err := fsm.Result(result); err != nil {
		return err
	}
	return c.Cluster.Barrier(ctx) // so that the local state has the new format too
}
