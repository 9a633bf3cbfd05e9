package node

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// Running is a CN or an MN that has been started.
type Running interface {
	// Failed ends, with the reason as its cause, when the node cannot go on.
	Failed() context.Context
	// Stop hands over any leadership, lets requests finish, and closes the node.
	Stop() error
	// Close stops the node at once, as its peers would see a crash.
	Close() error
}

// CN is a running Coordinating Node. To mend a damaged log, it closes all its parts and opens them again.
type CN struct {
	current atomic.Pointer[cnRun]
	failed  context.Context
	fail    context.CancelCauseFunc
	cancel  context.CancelFunc
	mending sync.WaitGroup
}

// StartCN starts a CN. It returns before the CN has joined its cluster.
func StartCN(cfg CNConfig) (*CN, error) {
	first, err := startRun(cfg)
	if err != nil {
		return nil, err
	}
	n := new(CN)
	n.current.Store(first)
	n.failed, n.fail = context.WithCancelCause(context.Background())
	var ctx context.Context
	ctx, n.cancel = context.WithCancel(context.Background())
	n.mending.Go(func() { n.fail(n.restartWhenAsked(ctx, cfg)) })
	return n, nil
}

// restartWhenAsked returns why the CN cannot go on.
func (n *CN) restartWhenAsked(ctx context.Context, cfg CNConfig) error {
	for {
		run, began := n.current.Load(), time.Now()
		select {
		case <-run.Failed().Done():
		case <-ctx.Done():
			return ctx.Err()
		}
		if cause := context.Cause(run.Failed()); !errors.Is(cause, cluster.ErrRestart) {
			return cause
		}
		run.coordinator.Cluster.Checkpoint()
		if err := run.Close(); err != nil {
			cfg.Log.Warn("the damaged files did not close cleanly", "error", err)
		}
		if err := run.coordinator.Cluster.Reset(); err != nil {
			return err
		}
		if !notify.Sleep(ctx, time.Second-time.Since(began)) { // a disk that fails at once must not make it spin
			return ctx.Err()
		}
		next, err := startRun(cfg)
		if err != nil {
			return err
		}
		n.current.Store(next)
	}
}

// CountObjects returns how many objects the local state has, if that can be read.
func (n *CN) CountObjects() (count int64, known bool) {
	n.current.Load().coordinator.ReadLocal(func(v *fsm.View) { count, known = v.Health().Objects, true })
	return count, known
}

// Failed implements Running.
func (n *CN) Failed() context.Context { return n.failed }

// Stop implements Running.
func (n *CN) Stop() error { return n.lastRun().Stop() }

// Close implements Running.
func (n *CN) Close() error { return n.lastRun().Close() }

// lastRun makes sure that no other run follows.
func (n *CN) lastRun() *cnRun {
	n.cancel()
	n.mending.Wait()
	return n.current.Load()
}
