package cluster

import (
	"context"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

// applier feeds committed entries to the state machine, each exactly once.
// Entries come from Raft and from catchUp, whichever is first, and a restart or
// a snapshot may leave the state ahead of both.
type applier struct {
	state StateMachine
	fail  func(error)
	// index is the last entry whose effects are visible. Raft's own
	// AppliedIndex runs ahead of that.
	index atomic.Uint64
	bytes atomic.Uint64 // of all entries applied since the start
	// progress fires when index or the log grows.
	progress notify.Signal

	// read gives an entry of the log, and quarantine keeps the files of a damaged state.
	read       func(uint64, *raft.Log) error
	quarantine func() error
	// damagedAt, unless zero, is the first entry that could not be read.
	damagedAt atomic.Uint64

	mu     sync.Mutex // serialises changes to the state
	broken bool
	// committed is the last entry that was handed over. While the state is damaged, index stays behind.
	committed uint64
}

func (a *applier) Apply(entry *raft.Log) any { return a.ApplyBatch([]*raft.Log{entry})[0] }

// ApplyBatch answers each entry with its results, or nil if they are unknown.
func (a *applier) ApplyBatch(entries []*raft.Log) []any {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.committed = max(a.committed, entries[len(entries)-1].Index)
	return a.applyLocked(entries)
}

func (a *applier) applyLocked(entries []*raft.Log) []any {
	answers, last := make([]any, len(entries)), entries[len(entries)-1].Index
	if damaged := a.damagedAt.Load(); damaged > a.index.Load() && damaged <= last {
		a.broken = true
	}
	if a.broken || last <= a.index.Load() || a.state.Damage() != nil {
		return answers
	}
	if err := a.applyAll(entries, answers); err != nil {
		if a.state.Damage() == nil {
			a.broken = true
			a.fail(err)
		}
		return make([]any, len(entries))
	}
	a.advance()
	return answers
}

// stopBefore keeps the state from passing over an entry that is damaged.
func (a *applier) stopBefore(index uint64) {
	for first := a.damagedAt.Load(); index > a.index.Load() && (first == 0 || index < first); first = a.damagedAt.Load() {
		a.damagedAt.CompareAndSwap(first, index)
	}
}

func (a *applier) applyAll(entries []*raft.Log, answers []any) (err error) {
	for i, entry := range entries {
		if entry.Index <= a.index.Load() {
			continue
		}
		var at int64
		var commands [][]byte
		if err = raftlog.Verify(entry); err == nil && entry.Type == raft.LogCommand {
			at, commands, err = decodeEntry(entry.Data)
		}
		if err == nil {
			answers[i], err = a.state.Apply(entry.Index, at, commands)
		}
		if err != nil {
			return fmt.Errorf("cannot apply log entry %d: %w", entry.Index, err)
		}
		a.bytes.Add(uint64(len(entry.Data)))
	}
	return a.state.Commit()
}

func (a *applier) advance() {
	a.index.Store(a.state.AppliedIndex())
	a.progress.Broadcast()
}

func (a *applier) install(swap func() error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.state.Damage() != nil {
		if err := a.quarantine(); err != nil {
			return err
		}
		a.index.Store(0) // the new state may be older, and no read may take it for the old one
	}
	err := swap()
	a.advance()
	if err != nil {
		return err
	}
	return a.replay()
}

// replay applies the entries that were committed while the state was damaged.
func (a *applier) replay() error {
	for next := a.index.Load() + 1; next <= a.committed && !a.broken && a.state.Damage() == nil; next++ {
		entry := new(raft.Log)
		if err := a.read(next, entry); err != nil {
			a.broken = true
			a.fail(fmt.Errorf("%w: its new state needs entry %d: %w", ErrRestart, next, err))
			return err
		}
		a.applyLocked([]*raft.Log{entry})
	}
	return nil
}

// Snapshot copies nothing: the state on disk is the snapshot, once flushed.
func (a *applier) Snapshot() (raft.FSMSnapshot, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.broken || a.state.Damage() != nil {
		return nil, errClosed // the log holds entries that the state lacks
	}
	return flush{a.state}, nil
}

// Restore has nothing left to do: the snapshot store installed the state as it arrived.
func (*applier) Restore(io.ReadCloser) error { return nil }

type flush struct{ state StateMachine }

func (f flush) Persist(raft.SnapshotSink) error { return f.state.Flush() }
func (flush) Release()                          {}

// catchUp waits until a committed entry is applied. A follower would hear of
// the commit only with the leader's next message, so once its log holds that
// very entry it applies the log itself. The leader leaves this to Raft, which
// must collect the results.
func (c *Cluster) catchUp(ctx context.Context, index, term uint64) error {
	for c.applier.index.Load() < index {
		if err := c.Fit(); err != nil {
			return err
		}
		progress := c.applier.progress.Next()
		if c.applier.index.Load() >= index || c.raft.State() != raft.Leader && c.applyFromLog(index, term) {
			continue
		}
		select {
		case <-progress:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (c *Cluster) applyFromLog(index, term uint64) (progressed bool) {
	var target raft.Log
	if c.logs.GetLog(index, &target) != nil || target.Term != term {
		return false
	}
	before := c.applier.index.Load()
	var entries []*raft.Log
	for i := before + 1; i <= index && len(entries) < 64; i++ {
		entry := new(raft.Log)
		if c.logs.GetLog(i, entry) != nil {
			return false
		}
		entries = append(entries, entry)
	}
	if len(entries) > 0 {
		c.applier.ApplyBatch(entries)
	}
	return c.applier.index.Load() > before
}
