package selfcheck

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/notify"
)

// steadyFor is how long the clocks must agree that the log is ahead. A clock that is
// wrong for a moment, as at a boot, then takes nothing back.
const steadyFor = 10 * time.Second

// AwaitRewind is for the leader. It returns once it has taken back a log's time that
// a wrong clock left in the future, or when ctx ends.
func AwaitRewind(ctx context.Context, store *fsm.Store, peers *cluster.Cluster, propose Propose, log hclog.Logger) {
	for inStep := time.Now(); notify.Pace(ctx, time.Second); {
		now := peers.Now()
		ahead := store.Time().Std().Sub(now)
		if ahead <= fsm.RewindFrom || !peers.ClocksAgree() {
			inStep = time.Now()
		}
		if time.Since(inStep) < steadyFor {
			continue
		}
		err := propose(ctx, &fsm.Rewind{To: dataone.TimeOf(now)})
		if err == nil {
			log.Warn("the log's time was ahead of the CNs' clocks, and is taken back", "by", ahead.Round(time.Second))
			return
		}
		log.Error("the log's time is ahead of the CNs' clocks, and cannot be taken back yet", "by", ahead.Round(time.Second), "error", err)
		inStep = time.Now()
	}
}
