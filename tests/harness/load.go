package harness

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
)

// Load is clients that write and read without retrying, and without pause unless the tests are short.
type Load struct {
	f       *Fed
	stopped atomic.Bool
	done    atomic.Int64
	workers sync.WaitGroup

	mu    sync.Mutex
	Acked []string
	errs  []error
}

var loadNumbers atomic.Int64

// restIfShort thins out requests that would otherwise take all the processor time that other tests leave.
func restIfShort(pause time.Duration) {
	if testing.Short() {
		time.Sleep(pause)
	}
}

func (f *Fed) NewLoad() *Load {
	l := &Load{f: f}
	f.T.Cleanup(l.Halt)
	return l
}

// Repeat adds a client that does its work for one new identifier after another.
func (l *Load) Repeat(work func(id string) error) {
	l.workers.Go(func() {
		for !l.stopped.Load() {
			id := fmt.Sprint("load-", loadNumbers.Add(1))
			if err := work(id); err != nil {
				l.fail(err)
			} else {
				l.mu.Lock()
				l.Acked = append(l.Acked, id)
				l.mu.Unlock()
			}
			l.done.Add(1)
			restIfShort(10 * time.Millisecond)
		}
	})
}

func (f *Fed) Load(clients ...*client.Client) *Load {
	l := f.NewLoad()
	for _, cn := range slices.Repeat(clients, 2) {
		l.Repeat(func(id string) error {
			err := cn.Reserve(Ctx, id)
			if _, unseen := cn.Resolve(Ctx, id); !errors.Is(unseen, dataone.NotFound) {
				l.fail(fmt.Errorf("resolve %s: %w", id, unseen))
			}
			return err
		})
	}
	l.Advance()
	return l
}

func (l *Load) fail(err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.errs = append(l.errs, err)
}

// LoadOn gives each CN clients of its own.
func (f *Fed) LoadOn(cns ...*Node) *Load {
	var clients []*client.Client
	for _, cn := range cns {
		clients = append(clients, f.Client(f.Alice, cn))
	}
	return f.Load(clients...)
}

// Advance waits for more requests to be made.
func (l *Load) Advance() { l.AdvanceBy(40) }

func (l *Load) AdvanceBy(rounds int64) {
	target := l.done.Load() + rounds
	Eventually(l.f.T, "the load to advance", func() error { return Expect(l.done.Load() >= target, true) })
}

func (l *Load) Halt() {
	l.stopped.Store(true)
	l.workers.Wait()
}

// Finish fails the test if any request did.
func (l *Load) Finish() {
	l.f.T.Helper()
	l.Advance()
	if l.Halt(); len(l.errs) > 0 {
		l.f.T.Fatalf("%d of %d requests failed, the first with: %v", len(l.errs), l.done.Load(), l.errs[0])
	}
}

// Survived checks that a CN knows every acknowledged reservation.
func (l *Load) Survived(cn *Node) {
	l.f.T.Helper()
	conflicts := 0
	for some := range slices.Chunk(l.Acked, 10_000) {
		if refusal, ok := errors.AsType[*dataone.Error](l.f.Client(l.f.Bob, cn).ReserveAll(Ctx, some)); ok {
			conflicts += len(refusal.Conflicts)
		}
	}
	Equal(l.f.T, "reservations on "+cn.Name, conflicts, len(l.Acked))
}
