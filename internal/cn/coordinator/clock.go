package coordinator

import (
	"context"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// Now returns the cluster's time.
func (c *Coordinator) Now() time.Time { return c.Cluster.Now() }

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
