package coordinator

import (
	"context"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// clockReading is the cluster's time at a moment of this machine's monotonic clock.
type clockReading struct{ cluster, monotonic time.Time }

// Now returns the cluster's time.
func (c *Coordinator) Now() time.Time { return c.Cluster.Now() }

// StartClock notes the cluster's time as this CN starts, for SteadySince.
func (c *Coordinator) StartClock() { c.started = clockReading{c.Now().Round(0), time.Now()} }

// SteadySince returns when this CN started, if the cluster's time has not jumped since then. Otherwise it returns zero.
func (c *Coordinator) SteadySince() dataone.Time {
	jump := c.Now().Sub(c.started.cluster) - time.Since(c.started.monotonic)
	if jump.Abs() > fsm.RewindFrom/2 {
		return 0
	}
	return dataone.TimeOf(c.started.cluster)
}

// KeepTime is the leader's loop that proposes a tick whenever something is due.
// An idle cluster writes nothing. A long backlog gets a quarter of the time:
// given all of it, it starves requests, and a CN that is behind never catches up.
func (c *Coordinator) KeepTime(ctx context.Context) {
	for {
		var due bool
		c.ReadLocal(func(v *fsm.View) { due = v.Due(dataone.TimeOf(c.Now())) })
		began, pause := time.Now(), 250*time.Millisecond
		if due && c.Do(ctx, &fsm.Tick{}) == nil {
			pause = min(pause, 3*time.Since(began))
		}
		if !notify.Pace(ctx, pause) {
			return
		}
	}
}
