package search

import (
	"cmp"
	"context"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/concurrent/feed"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// linger is how long changes gather while no search waits. A new object changes several times in that.
const linger = 500 * time.Millisecond

// While changes keep coming and nobody has searched for a minute, they gather for longer, up to about a second's work.
const (
	longLinger  = 10 * time.Second
	longBacklog = 8192
)

// follower is the one goroutine that changes an open index.
type follower struct {
	*Service
	index    *index.Index
	batch    *index.Batch
	readers  *readers
	chores   chores
	waves    waves
	followed uint64
	// compared is set once the index is known to lack only what the feed has.
	compared bool
}

func newFollower(s *Service, x *index.Index) *follower {
	return &follower{Service: s, index: x, batch: index.NewBatch(), readers: newReaders(s), chores: chores{byTask: map[task]*chore{}}}
}

func (f *follower) run(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	defer f.readers.running.Wait()
	defer cancel()
	for arrived := []*reading(nil); ; arrived = f.wait(ctx) {
		if err := f.round(ctx, arrived); err != nil {
			return err
		}
		for !f.compared {
			if err := f.compare(ctx); err != nil {
				return err
			}
		}
		if err := f.publish(ctx); err != nil {
			return err
		}
	}
}

// wait returns when there is work, with any readings that have ended.
func (f *follower) wait(ctx context.Context) []*reading {
	if !f.chores.isEmpty() {
		return f.readers.arrived(nil)
	}
	pause := notify.OnBeat(linger)
	if len(f.waves) > 0 {
		pause = min(pause, time.Until(f.waves[0].deadline))
	}
	timer := time.NewTimer(pause)
	defer timer.Stop()
	for began, seen := time.Now(), f.feed.Sequence(); ; {
		select {
		case job := <-f.readers.arrivals:
			return f.readers.arrived([]*reading{job})
		case <-f.hurry:
			if f.feed.Sequence() == f.followed { // the search waits for bytes
				continue
			}
		case <-timer.C:
			if now := f.feed.Sequence(); now != seen && f.mayLingerOn(began) {
				seen = now
				timer.Reset(linger)
				continue
			}
		case <-ctx.Done():
		}
		return nil
	}
}

func (f *follower) mayLingerOn(since time.Time) bool {
	unasked := time.Since(time.Unix(f.searched.Load(), 0)) > time.Minute
	return unasked && len(f.waves) == 0 && time.Since(since) < longLinger && f.feed.Waiting() < longBacklog
}

// round takes in the feed's changes, what has been read, and a share of the chores.
func (f *follower) round(ctx context.Context, arrived []*reading) error {
	defer f.readers.start(ctx)
	return f.cn.Store.ReadChanges(func(v *fsm.View, changes feed.Changes) error {
		var newest *wave
		if changes.Sequence > f.followed {
			newest = f.waves.begin(f.followed)
		}
		f.followed, f.compared = changes.Sequence, f.compared && !changes.Everything
		return f.write(ctx, v, f.batch, func(w *writer) {
			w.hurried = true
			f.takeArrivals(w, arrived)
			w.awaited = newest
			for pid := range changes.PIDs {
				w.putChanged(pid)
			}
			if changes.Rules {
				w.leave(task{rules: true})
			}
			w.awaited, w.hurried, w.heavy = nil, false, 0
			f.doChores(w)
			f.readers.sweep(w)
		})
	})
}

func (f *follower) takeArrivals(w *writer, arrived []*reading) {
	for _, job := range arrived {
		if w.awaited = job.wave; job.content.bytes != "" {
			w.read[job.pid] = job.content
			w.put(job.pid)
			delete(w.read, job.pid)
		}
		f.readers.finish(job)
	}
}

// doChores takes up what the writer has left only afterwards, since its snapshot lacks its own changes.
func (f *follower) doChores(w *writer) {
	finished := f.chores.advance(w)
	f.takeUp(w.left)
	for _, c := range finished {
		if c.resourceMap != "" && !f.chores.isDue(c.task) && !f.chores.isDue(task{succession: c.resourceMap}) {
			w.batch.Delete(linkingName(c.resourceMap))
		}
		for _, awaited := range c.waves {
			awaited.release()
		}
	}
}

func (f *follower) takeUp(left []leftover) {
	for _, work := range left {
		if work.unread != nil {
			f.readers.ask(work.unread, work.awaited)
		} else {
			f.chores.add(work.task, work.awaited)
		}
	}
}

// publish shows searches all that was applied. Until then they see none of it, so what was one
// change to the state is one to them.
func (f *follower) publish(ctx context.Context) error {
	status := api.SearchStatus{State: api.SearchReady, Percent: 100}
	err := f.index.Read(ctx, func(s *index.Snapshot) error {
		status.Counts = &api.SearchCounts{
			Objects:    s.Count(schema.Marks, index.Object),
			Unread:     s.Count(schema.Marks, unread),
			Unreadable: s.Count(schema.Marks, unreadable),
		}
		return cmp.Or(ctx.Err(), f.index.Damage())
	})
	if err != nil {
		return err
	}
	f.index.Publish()
	settled := f.waves.settled(f.followed)
	f.update(func(p *progress) {
		*p = progress{index: f.index, followed: f.followed, settled: settled, SearchStatus: status}
	})
	return nil
}
