// Package feed tells one follower which objects have changed. It is kept in memory, and so is
// no part of the replicated state.
package feed

import (
	"math"
	"sync"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// maxBytes bounds what waits for the follower. Past it, the follower must look at everything.
const maxBytes = 16 << 20

// Changes is what has happened since the follower last looked.
type Changes struct {
	// Sequence counts all changes so far.
	Sequence uint64
	// PIDs are of objects that were saved, also as deleted.
	PIDs map[string]bool
	// Rules is set if formats, nodes, accounts or groups may have changed.
	Rules bool
	// Everything is set if any object may have.
	Everything bool
}

// Feed is ready to use as it is.
type Feed struct {
	mu      sync.Mutex
	waiting Changes
	bytes   int
	added   notify.Signal
}

// Add notes one commit.
func (f *Feed) Add(pids []string, rules, everything bool) {
	if len(pids) == 0 && !rules && !everything {
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	w := &f.waiting
	w.Sequence++
	w.Rules = w.Rules || rules
	w.Everything = w.Everything || everything || f.bytes > maxBytes
	if w.Everything {
		w.PIDs, pids = nil, nil
	}
	for _, pid := range pids {
		if w.PIDs == nil {
			w.PIDs = map[string]bool{}
		}
		w.PIDs[pid] = true
		f.bytes += len(pid) + 48
	}
	f.added.Broadcast()
}

// Take returns the changes, and forgets them.
func (f *Feed) Take() Changes {
	f.mu.Lock()
	defer f.mu.Unlock()
	taken := f.waiting
	f.waiting, f.bytes = Changes{Sequence: taken.Sequence}, 0
	return taken
}

// Sequence returns that of the last change.
func (f *Feed) Sequence() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.waiting.Sequence
}

// Waiting returns how many objects have changed, or a great many if any may have.
func (f *Feed) Waiting() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.waiting.Everything {
		return math.MaxInt
	}
	return len(f.waiting.PIDs)
}

// Next returns a channel that closes at the next change.
func (f *Feed) Next() <-chan struct{} { return f.added.Next() }
