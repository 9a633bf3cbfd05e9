package selfcheck

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

const (
	// largestCompacted is the size of the largest state that is rewritten whole. A larger one is
	// written to so much that the store's own compactions come round.
	largestCompacted = 512 << 20
	// compactingShare keeps compacting to a fiftieth of the time.
	compactingShare = 50
)

// KeepCompacting gives the room of deleted objects' records back to the disk.
func KeepCompacting(ctx context.Context, store *fsm.Store, peers *cluster.Cluster, log hclog.Logger) {
	const pause = 5 * time.Second
	compacted := store.DeletionCount()
	for wait := pause; notify.Pace(ctx, wait); {
		began, deletions := time.Now(), store.DeletionCount()
		if deletions != compacted {
			if err := store.Compact(ctx, min(largestCompacted, peers.FreeBytes()/2)); err != nil && ctx.Err() == nil {
				log.Warn("cannot compact the state", "error", err)
			}
		}
		compacted, wait = deletions, pause+compactingShare*time.Since(began)
	}
}
