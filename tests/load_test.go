package tests

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

// load is clients that write and read without pause and without retrying.
type load struct {
	f       *fed
	stopped atomic.Bool
	done    atomic.Int64
	workers sync.WaitGroup

	mu    sync.Mutex
	acked []string
	errs  []error
}

var loadNumbers atomic.Int64

func (f *fed) newLoad() *load {
	l := &load{f: f}
	f.t.Cleanup(l.halt)
	return l
}

// repeat adds a client that does its work for one new identifier after another.
func (l *load) repeat(work func(id string) error) {
	l.workers.Go(func() {
		for !l.stopped.Load() {
			id := fmt.Sprint("load-", loadNumbers.Add(1))
			if err := work(id); err != nil {
				l.fail(err)
			} else {
				l.mu.Lock()
				l.acked = append(l.acked, id)
				l.mu.Unlock()
			}
			l.done.Add(1)
		}
	})
}

func (f *fed) load(clients ...*client.Client) *load {
	l := f.newLoad()
	for _, cn := range slices.Repeat(clients, 2) {
		l.repeat(func(id string) error {
			err := cn.Reserve(ctx, id)
			if _, unseen := cn.Resolve(ctx, id); !errors.Is(unseen, dataone.NotFound) {
				l.fail(fmt.Errorf("resolve %s: %w", id, unseen))
			}
			return err
		})
	}
	l.advance()
	return l
}

func (l *load) fail(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.errs = append(l.errs, err)
}

// loadOn gives each CN clients of its own.
func (f *fed) loadOn(cns ...*peer) *load {
	var clients []*client.Client
	for _, cn := range cns {
		clients = append(clients, f.Client(f.alice, cn))
	}
	return f.load(clients...)
}

// advance waits for more requests to be made.
func (l *load) advance() { l.advanceBy(40) }

func (l *load) advanceBy(rounds int64) {
	target := l.done.Load() + rounds
	eventually(l.f.t, "the load to advance", func() error { return expect(l.done.Load() >= target, true) })
}

func (l *load) halt() {
	l.stopped.Store(true)
	l.workers.Wait()
}

// finish fails the test if any request did.
func (l *load) finish() {
	l.f.t.Helper()
	l.advance()
	if l.halt(); len(l.errs) > 0 {
		l.f.t.Fatalf("%d of %d requests failed, the first with: %v", len(l.errs), l.done.Load(), l.errs[0])
	}
}

// survived checks that a CN knows every acknowledged reservation.
func (l *load) survived(cn *peer) {
	l.f.t.Helper()
	conflicts := 0
	for some := range slices.Chunk(l.acked, 10_000) {
		if refusal, ok := errors.AsType[*dataone.Error](l.f.Client(l.f.bob, cn).ReserveAll(ctx, some)); ok {
			conflicts += len(refusal.Conflicts)
		}
	}
	equal(l.f.t, "reservations on "+cn.Name, conflicts, len(l.acked))
}
