package search

import (
	"cmp"
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/index"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/domain/ore"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

const (
	// stride is how many records a comparison looks at between two rounds.
	stride = 50_000
	// Each of the builders takes a handful of objects at a time, and reads their bytes together.
	builders = 2
	handful  = 64
	// localPatience is for this CN's own store, which may be a bucket.
	localPatience = 30 * time.Second
)

// comparison finds the objects whose documents are missing or out of date. With an empty index,
// that builds it.
type comparison struct {
	*follower
	// stamps are the documents', in order, and seen says which of them a record still has.
	stamps []int64
	seen   []bool
	// early has the stamps of resource maps, which go first so that their members are written once.
	early            map[int64]bool
	scanned, written int
	batches          [builders]*index.Batch
	local            supply
}

func (f *follower) compare(ctx context.Context) error {
	began := time.Now()
	f.compared = true
	f.update(func(p *progress) {
		*p = progress{comparing: began, SearchStatus: api.SearchStatus{State: api.SearchBuilding}}
	})
	c := &comparison{follower: f, early: map[int64]bool{}, local: supply{f.cn.OpenLocal, budget.New(smallRoom)}}
	for i := range c.batches {
		c.batches[i] = index.NewBatch()
	}
	steps := []func(context.Context) error{c.loadStamps, c.passOver(ore.Format), c.passOver(""), c.dropUnseen, c.settle}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return err
		}
	}
	f.cn.Log.Info("the search index is ready", "objects", c.scanned, "written", c.written, "took", time.Since(began).Round(time.Millisecond))
	return nil
}

func (c *comparison) loadStamps(ctx context.Context) error {
	return c.index.Read(ctx, func(s *index.Snapshot) error {
		for stamp := range s.Numbers(schema.Stamp) {
			c.stamps = append(c.stamps, stamp)
		}
		slices.Sort(c.stamps)
		c.seen = make([]bool, len(c.stamps))
		return nil
	})
}

// passOver returns a step for the records that mention a format, or for all.
func (c *comparison) passOver(format string) func(context.Context) error {
	return func(ctx context.Context) (err error) {
		for after, more := "", true; more && err == nil; {
			var differing []string
			err = c.cn.Store.Read(func(v *fsm.View) error {
				differing, after = c.scan(v, after, format)
				return nil
			})
			more = after != ""
			if err == nil {
				err = c.build(ctx, differing)
			}
			if err == nil {
				err = c.settle(ctx)
			}
		}
		return err
	}
}

// scan goes one stride. It returns the last PID, or "" at the end.
func (c *comparison) scan(v *fsm.View, after, format string) (differing []string, last string) {
	percent := min(99, 100*c.scanned/max(1, int(v.Health().Objects)))
	c.update(func(p *progress) { p.Percent = percent })
	n := 0
	for pid, stamp := range v.Stamps(after, format) {
		if i, known := slices.BinarySearch(c.stamps, stamp); known {
			c.seen[i] = true
		} else if !c.early[stamp] {
			differing = append(differing, pid)
		}
		if format == "" {
			c.scanned++
		} else {
			c.early[stamp] = true
		}
		if n++; n == stride {
			return differing, pid
		}
	}
	return differing, ""
}

// build writes some objects' documents, with the bytes that this CN has at hand.
func (c *comparison) build(ctx context.Context, pids []string) error {
	c.written += len(pids)
	handfuls := make(chan []string, len(pids)/handful+1)
	for some := range slices.Chunk(pids, handful) {
		handfuls <- some
	}
	close(handfuls)
	var group errgroup.Group
	var left [builders][]leftover
	for i, batch := range c.batches {
		group.Go(func() error {
			return c.cn.Store.Read(func(v *fsm.View) error {
				return c.write(ctx, v, batch, func(w *writer) {
					for some := range handfuls {
						w.putWithBytes(some, c.local)
					}
					left[i] = w.left
				})
			})
		})
	}
	err := group.Wait()
	c.takeUp(slices.Concat(left[:]...))
	return err
}

func (w *writer) putWithBytes(pids []string, from supply) {
	if w.err = cmp.Or(w.err, w.ctx.Err()); w.err != nil {
		return
	}
	ctx, cancel := context.WithTimeout(w.ctx, localPatience)
	defer cancel()
	var reading errgroup.Group
	reading.SetLimit(8)
	objects, stamps, contents := make([]*fsm.Object, len(pids)), make([]int64, len(pids)), make([]content, len(pids))
	for i, pid := range pids {
		o, stamp := w.view.Stamped(pid)
		if objects[i], stamps[i] = o, stamp; o == nil || !o.Kept || o.Deleted || o.Meta.Size > smallDocument {
			continue
		}
		if kind := formatType(w.view, o.Meta.FormatID); kind != dataone.FormatData && w.stored(&o.Meta, kind).bytes == "" {
			reading.Go(func() error { return w.Service.read(ctx, from, o, kind, func(c content) { contents[i] = c }) })
		}
	}
	_ = reading.Wait() // what could not be read is marked as unread
	for i, pid := range pids {
		w.read[pid] = contents[i]
		w.putStamped(pid, objects[i], stamps[i])
	}
	clear(w.read)
}

// dropUnseen writes again the documents that match no record, as after a restore. It also asks
// for the chores that may have been lost.
func (c *comparison) dropUnseen(ctx context.Context) error {
	return c.cn.Store.Read(func(v *fsm.View) error {
		return c.write(ctx, v, c.batch, func(w *writer) {
			for stamp, ref := range w.snapshot.Numbers(schema.Stamp) {
				if i, known := slices.BinarySearch(c.stamps, stamp); known && !c.seen[i] {
					w.put(ref.Name())
				}
			}
			w.leaveUnfinished()
			c.takeUp(w.left)
		})
	})
}

// settle follows the feed until the chores that were due are done.
func (c *comparison) settle(ctx context.Context) error {
	due := &wave{}
	for _, chore := range slices.Concat(c.chores.waiting, c.chores.active) {
		chore.waves = append(chore.waves, due.hold())
	}
	for {
		if err := cmp.Or(ctx.Err(), c.round(ctx, c.readers.arrived(nil))); err != nil || due.open == 0 {
			return err
		}
	}
}
