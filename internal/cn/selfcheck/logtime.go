package selfcheck

import (
	"context"
	"errors"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// steadyFor is how long the clocks must agree that the log is ahead. A clock that is
// wrong for a moment, as at a boot, then takes nothing back.
const steadyFor = 10 * time.Second

// LogTime is the leader's watch over the log's time.
type LogTime struct {
	Store     *fsm.Store
	Cluster   *cluster.Cluster
	Propose   Propose
	Witnesses *Witnesses
	Log       hclog.Logger
}

// AwaitRewind returns once it has taken back a log's time that a wrong clock left in the
// future, or when ctx ends.
func (w *LogTime) AwaitRewind(ctx context.Context) {
	seen := w.Store.Time().Std()
	for inStep := time.Now(); notify.Pace(ctx, time.Second); {
		now := w.Cluster.Now()
		// The log learns of a jump at once, since a rewind takes the time before that entry for unused.
		if now.Sub(seen) <= fsm.RewindFrom || w.Propose(ctx, &fsm.Tick{}) == nil {
			seen = now
		}
		ahead := w.Store.Time().Std().Sub(now)
		if ahead <= fsm.RewindFrom || !w.Cluster.ClocksAgree() {
			inStep = time.Now()
		}
		if time.Since(inStep) < steadyFor {
			continue
		}
		ahead = ahead.Round(time.Second)
		err := w.rewind(ctx)
		if err == nil {
			w.Log.Warn("the log's time was ahead of the CNs' clocks, and is taken back", "by", ahead)
			return
		}
		w.Log.Error("the log's time is ahead of the CNs' clocks, and is not taken back yet", "by", ahead, "error", err)
		inStep = time.Now()
	}
}

func (w *LogTime) rewind(ctx context.Context) error {
	if w.Witnesses.Ahead(ctx) < 0 {
		return errors.New("most member nodes' clocks are ahead of the CNs' too; correct whichever are wrong")
	}
	return w.Propose(ctx, &fsm.Rewind{To: dataone.TimeOf(w.Cluster.Now())})
}
