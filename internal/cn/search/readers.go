package search

import (
	"context"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// readers fetch and read objects' bytes beside the follower, whose goroutine owns all but arrivals.
type readers struct {
	*Service
	// New small documents wait neither for large ones, nor for those that have failed before.
	prompt, large, late lane
	// asked has the PIDs that are in a lane.
	asked    map[string]bool
	arrivals chan *reading
	running  sync.WaitGroup
	// A sweep asks again for all that is unread, and has unswept left.
	unswept   []string
	nextSweep time.Time
	pause     time.Duration
}

type lane struct {
	queue         []*reading
	running, most int
	timeout       time.Duration
	supply        supply
}

// maxQueue bounds a lane. A sweep finds what it had no room for.
const maxQueue = 1 << 14

// reading is the job of reading one object, and then its result.
type reading struct {
	pid     string
	lane    *lane
	wave    *wave
	content content // without bytes after a failure
	// indexed closes once the content's memory is free.
	indexed chan struct{}
}

func newReaders(s *Service) *readers {
	small, large := supply{s.cn.Open, budget.New(smallRoom)}, supply{s.cn.Open, s.cn.ParsingRoom()}
	return &readers{Service: s, asked: map[string]bool{}, arrivals: make(chan *reading, 64),
		prompt: lane{most: 16, timeout: 2 * contentPatience, supply: small},
		large:  lane{most: 2, timeout: 10 * time.Minute, supply: large},
		late:   lane{most: 32, timeout: time.Minute, supply: small}}
}

// ask takes up an object whose document says that it is unread.
func (r *readers) ask(o *fsm.Object, awaited *wave) {
	if o.Harvested { // no caller has been told that it is there
		awaited = nil
	}
	l := &r.prompt
	if o.Meta.Size > smallDocument {
		l = &r.large
	} else if awaited == nil {
		l = &r.late
	}
	if pid := o.Meta.Identifier; !r.asked[pid] && len(l.queue) < maxQueue {
		r.asked[pid] = true
		l.queue = append(l.queue, &reading{pid: pid, lane: l, wave: awaited.hold(), indexed: make(chan struct{})})
	}
}

// start begins as many readings as the lanes allow.
func (r *readers) start(ctx context.Context) {
	for _, l := range []*lane{&r.prompt, &r.large, &r.late} {
		for ; len(l.queue) > 0 && l.running < l.most; l.running++ {
			job := l.queue[0]
			l.queue = l.queue[1:]
			r.running.Go(func() { r.run(ctx, job) })
		}
	}
}

func (r *readers) run(ctx context.Context, job *reading) {
	deliver := func(c content) {
		job.content = c
		r.arrivals <- job // which has room for all that run
		select {
		case <-job.indexed:
		case <-ctx.Done():
		}
	}
	var o *fsm.Object
	kind := dataone.FormatData
	r.cn.ReadLocal(func(v *fsm.View) {
		if o, _ = v.Find(job.pid); o != nil {
			kind = formatType(v, o.Meta.FormatID)
		}
	})
	if kind == dataone.FormatData {
		deliver(content{})
		return
	}
	timed, cancel := context.WithTimeout(ctx, job.lane.timeout)
	defer cancel()
	if err := r.read(timed, job.lane.supply, o, kind, deliver); err != nil {
		r.cn.Log.Debug("cannot read an object for search yet", "identifier", job.pid, "error", err)
		deliver(content{})
	}
}

// arrived adds the readings that have ended.
func (r *readers) arrived(jobs []*reading) []*reading {
	for len(r.arrivals) > 0 {
		jobs = append(jobs, <-r.arrivals)
	}
	return jobs
}

func (r *readers) finish(job *reading) {
	delete(r.asked, job.pid)
	job.lane.running--
	job.wave.release()
	job.content = content{}
	close(job.indexed)
}

// sweep goes on with the sweep, or begins one that is due. The more are unread, and the longer, the rarer they are.
func (r *readers) sweep(w *writer) {
	if len(r.unswept) == 0 && len(r.late.queue) == 0 && time.Now().After(r.nextSweep) {
		for ref := range w.snapshot.With(schema.Marks, unread) {
			r.unswept = append(r.unswept, ref.Name())
		}
		if r.pause = min(r.pause+time.Second, 15*time.Second); len(r.unswept) == 0 {
			r.pause = time.Second
		}
		r.nextSweep = time.Now().Add(min(r.pause+time.Duration(len(r.unswept))*10*time.Millisecond, 5*time.Minute))
	}
	for ; len(r.unswept) > 0 && len(r.late.queue) < 4*r.late.most; r.unswept = r.unswept[1:] {
		if o := w.view.Object(r.unswept[0]); o != nil && w.stored(&o.Meta, formatType(w.view, o.Meta.FormatID)).bytes == "" {
			r.ask(o, nil)
		}
	}
}
