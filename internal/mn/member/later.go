package member

import (
	"context"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// maxLater bounds the list. Past it, a reconciliation finds the rest.
const maxLater = 10_000

// todo is the PIDs that are to be settled soon, and whether each is to be hashed.
type todo struct {
	mu       sync.Mutex
	verify   map[string]bool
	overflow bool
	added    notify.Signal
}

func (t *todo) add(pid string, verify bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.verify == nil {
		t.verify = map[string]bool{}
	}
	if len(t.verify) == maxLater {
		t.overflow = true
		return
	}
	t.verify[pid] = t.verify[pid] || verify
	t.added.Broadcast()
}

func (t *todo) take() (verify map[string]bool, overflow bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	verify, overflow = t.verify, t.overflow
	t.verify, t.overflow = nil, false
	return verify, overflow
}

// keepSettling works through that list, and the attempts that are open.
func (m *Member) keepSettling(ctx context.Context) {
	var batches errgroup.Group // several, so that hashing one large file holds up no other
	batches.SetLimit(8)
	defer func() { _ = batches.Wait() }() // none fails
	for added := m.later.added.Next(); notify.Wait(ctx, added, 500*time.Millisecond); {
		if m.working() == nil {
			added = nil
			continue
		}
		for pid := range m.catalog.pids(attemptsBucket) {
			if !m.locks.Held(blob.NameOf(pid)) { // or its request is under way
				m.later.add(pid, false)
			}
		}
		m.Notes.giveWay(ctx)
		added = m.later.added.Next()
		verify, overflow := m.later.take()
		if overflow {
			m.doubted.Store(true)
		}
		if len(verify) > 0 {
			batches.Go(func() error {
				m.settleListed(ctx, verify)
				return nil
			})
		}
	}
}

func (m *Member) settleListed(ctx context.Context, verify map[string]bool) {
	_, err := m.forEach(ctx, maps.Keys(verify), func(ctx context.Context, pid string) error {
		return m.withSlot(ctx, pid, func(s *slot) error {
			s.verify, s.retried = verify[pid], true
			_, err := s.settle(ctx)
			return err
		})
	})
	if err != nil && notify.Sleep(ctx, time.Second) {
		m.Log.Debug("cannot settle an object yet", "error", err)
		for pid, hash := range verify {
			m.later.add(pid, hash)
		}
	}
}

// keepReviewing asks again about the files whose fate hangs on other nodes: spare ones, drafts,
// and those of objects that restored CNs have yet to hear of. It takes a hundredth of the time,
// and starts afresh after a reconciliation, since restored CNs may have kept the last review waiting.
func (m *Member) keepReviewing(ctx context.Context) {
	undecided := func(yield func(string) bool) {
		for pid := range m.catalog.pids(marksBucket, draftsBucket) {
			if e := m.catalog.get(pid); (e.marks&(spare|unregistered) != 0 || e.isDraft()) && !yield(pid) {
				return
			}
		}
	}
	agreed := m.agreed.Next()
	for took := time.Duration(0); notify.Wait(ctx, agreed, 100*took) && notify.Sleep(ctx, 2*time.Second); {
		agreed = m.agreed.Next()
		began := time.Now()
		took = 0
		if m.working() == nil {
			continue
		}
		if _, err := m.forEach(ctx, undecided, m.Refresh); err != nil {
			m.Log.Debug("cannot review the spare files yet", "error", err)
		} else {
			took = time.Since(began)
		}
	}
}
