package coordinator

import (
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// clockReading is the cluster's time at a moment of this machine's monotonic clock.
type clockReading struct{ cluster, monotonic time.Time }

// SetClock gives the CN the cluster's time.
func (c *Coordinator) SetClock(now func() time.Time) {
	c.Now, c.started = now, clockReading{now().Round(0), time.Now()}
}

// SteadySince returns when this CN started, if the cluster's time has not jumped since then. Otherwise it returns zero.
func (c *Coordinator) SteadySince() dataone.Time {
	jump := c.Now().Sub(c.started.cluster) - time.Since(c.started.monotonic)
	if jump.Abs() > fsm.RewindFrom/2 {
		return 0
	}
	return dataone.TimeOf(c.started.cluster)
}
