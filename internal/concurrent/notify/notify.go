// Package notify lets goroutines wait for a change without polling.
package notify

import (
	"context"
	"sync"
	"time"
)

// Signal wakes every waiter at once. The zero value is ready to use.
type Signal struct {
	mu sync.Mutex
	ch chan struct{}
}

// Next returns a channel that closes at the next Broadcast. Take it before
// looking at the condition, or a change in between is missed.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ch == nil {
		s.ch = make(chan struct{})
	}
	return s.ch
}

// Broadcast wakes all who called Next.
func (s *Signal) Broadcast() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ch != nil {
		close(s.ch)
		s.ch = nil
	}
}

// Wait returns when wake fires or d has passed, and reports whether ctx is
// still alive. With a nil wake it is a sleep that can be cancelled.
func Wait(ctx context.Context, wake <-chan struct{}, d time.Duration) bool {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-wake:
	case <-timer.C:
	}
	return ctx.Err() == nil
}

// Sleep waits for d and reports whether ctx is still alive.
func Sleep(ctx context.Context, d time.Duration) bool { return Wait(ctx, nil, d) }

// Supervise keeps one goroutine running for each key that list returns, and
// looks again whenever changed fires, at most once a pause. It returns when
// ctx has ended and so have they.
func Supervise[Key comparable](ctx context.Context, changed func() <-chan struct{}, pause time.Duration, list func() []Key, run func(context.Context, Key)) {
	var workers sync.WaitGroup
	defer workers.Wait()
	running := map[Key]context.CancelFunc{}
	for {
		wake, wanted := changed(), map[Key]bool{}
		for _, key := range list() {
			wanted[key] = true
			if running[key] == nil {
				worker, stop := context.WithCancel(ctx)
				running[key] = stop
				workers.Go(func() { run(worker, key) })
			}
		}
		for key, stop := range running {
			if !wanted[key] {
				stop()
				delete(running, key)
			}
		}
		if !Sleep(ctx, pause) || !Wait(ctx, wake, time.Minute) {
			return
		}
	}
}

// beat is the grid on which polling loops wake.
const beat = 250 * time.Millisecond

// OnBeat returns about d, so that it ends when other loops' pauses do. Waking an idle process costs far more than they do.
func OnBeat(d time.Duration) time.Duration {
	if d < beat {
		return d
	}
	return time.Until(time.Now().Add(d).Round(beat))
}

// Pace is Sleep for a loop that polls.
func Pace(ctx context.Context, d time.Duration) bool { return Sleep(ctx, OnBeat(d)) }
