// Package selfcheck has the loops by which the CNs watch over their own state and clocks.
package selfcheck

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// Propose applies one of the CN's own commands through the cluster.
type Propose func(context.Context, fsm.Op) error

// Digests has every CN hash its state at one log entry, again and again. The cluster compares the hashes.
type Digests struct {
	Store   *fsm.Store
	Cluster *cluster.Cluster
	Propose Propose
	// Every is the least pause between two comparisons.
	Every time.Duration

	took atomic.Int64 // by the last hash
}

const (
	// hashingShare keeps hashing to a two-hundredth of the time.
	hashingShare = 200
	// longestPause also holds for a state that has not changed.
	longestPause = 24 * time.Hour
	// firstFormat is the oldest in which every CN hashes a scheduled mark.
	firstFormat = 3
)

// KeepMarking is the leader's loop that proposes the entries at which the CNs hash their states.
func (d *Digests) KeepMarking(ctx context.Context) {
	var compared uint64
	for last := time.Now(); notify.Pace(ctx, min(d.Every, 5*time.Second)); {
		pause := longestPause
		if d.Store.AppliedIndex() > compared {
			pause = min(pause, d.Every+hashingShare*time.Duration(d.took.Load()))
		}
		if time.Since(last) < pause || d.Store.ClusterFormat() < firstFormat {
			continue
		}
		if d.Propose(ctx, fsm.ScheduledMark()) == nil {
			compared, last = d.Store.AppliedIndex(), time.Now()
		}
	}
}

// KeepHashing is every CN's loop that hashes its state at each such entry.
func (d *Digests) KeepHashing(ctx context.Context) {
	for notify.Pace(ctx, min(d.Every, time.Second)) {
		began := time.Now()
		if digest, marked := d.Store.ScheduledDigest(); marked {
			d.took.Store(int64(time.Since(began)))
			d.Cluster.NoteDigest(digest.Index, digest.SHA256)
		}
	}
}
