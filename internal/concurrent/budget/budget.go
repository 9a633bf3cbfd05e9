// Package budget shares a stated amount of memory among the work that needs much of it.
package budget

import (
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/keylock"
)

// patience is how long work waits for its turn.
const patience = 30 * time.Second

// Budget lets work begin when there is room for it. Callers take turns, however many
// requests each has waiting.
type Budget struct {
	size    int64
	room    *semaphore.Weighted
	turns   keylock.Set
	waiting atomic.Int64
}

// New returns a budget of so many bytes.
func New(size int64) *Budget { return &Budget{size: size, room: semaphore.NewWeighted(size)} }

// Clip returns what work is charged. Work that needs more than there is runs alone.
func (b *Budget) Clip(bytes int64) int64 { return min(bytes, b.size) }

// Take waits for room, which the caller must Give back.
func (b *Budget) Take(ctx context.Context, caller string, bytes int64) error {
	bytes = b.Clip(bytes)
	if !b.room.TryAcquire(bytes) && b.wait(ctx, caller, bytes) != nil {
		return dataone.Unavailable("this node is busy with other large requests; try again, or make this one smaller")
	}
	return nil
}

// Give returns room that was taken, or part of it.
func (b *Budget) Give(bytes int64) { b.room.Release(b.Clip(bytes)) }

func (b *Budget) wait(ctx context.Context, caller string, bytes int64) error {
	b.waiting.Add(1)
	defer b.waiting.Add(-1)
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	unlock, err := b.turns.Lock(ctx, caller)
	if err != nil {
		return err
	}
	defer unlock()
	return b.room.Acquire(ctx, bytes)
}

// Waiting returns how many wait for room.
func (b *Budget) Waiting() int64 { return b.waiting.Load() }
