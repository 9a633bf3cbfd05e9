package member

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

const (
	// settlingAtOnce slots share calls to the CNs and syncs of the catalog.
	settlingAtOnce = 256
	hashingAtOnce  = 4
	reconcileEvery = 24 * time.Hour
)

// circumstances are what, if it changes, may have left the three records apart.
type circumstances struct {
	run, epoch, key                   string
	session, recoveries, readmissions int64
	restoring                         bool
}

func (m *Member) circumstancesOf(s *session) circumstances {
	now := circumstances{
		run: s.run, epoch: s.Epoch, session: s.Session, restoring: s.Restoring,
		recoveries: m.label.recoveries.Load(), readmissions: m.readmissions.Load(),
	}
	if len(s.Keys.Keys) > 0 { // receipts must be signed again before the old key goes
		now.key = s.Keys.Keys[0].ID
	}
	return now
}

// keepReconciled compares the disk, the catalog and the CNs: at the start, when the
// circumstances change, when a file turns out to be missing, and once a day.
func (m *Member) keepReconciled(ctx context.Context) {
	var covered circumstances
	var ended time.Time
	var took time.Duration
	for reported := m.reported.Next(); notify.Wait(ctx, reported, time.Second); {
		reported = m.reported.Next()
		s := m.working()
		if s == nil {
			continue
		}
		now, idle := m.circumstancesOf(s), time.Since(ended)
		if now == covered && idle < reconcileEvery && (idle < 10*took || !m.doubted.Load()) {
			continue
		}
		m.doubted.Store(false)
		began := time.Now()
		if err := m.reconcile(ctx, s); err != nil {
			covered = circumstances{}
			if ctx.Err() == nil {
				m.Log.Warn("cannot account for the copies yet", "error", err)
			}
			notify.Sleep(ctx, 2*time.Second)
			continue
		}
		covered, ended, took = now, time.Now(), time.Since(began)
		wasCaughtUp := m.isCaughtUp()
		m.reconciled.Store(&now)
		if !wasCaughtUp && m.isCaughtUp() {
			m.Log.Info("caught up with the CNs; public objects will be served even if none answers")
		}
		m.agreed.Broadcast()
		m.news.Broadcast()
	}
}

func (m *Member) reconcile(ctx context.Context, s *session) error {
	began, losses := time.Now(), m.losses.Load()
	m.useless.Purge() // after a restore a PID may name another object
	if known := m.catalog.fact(factEpoch); known != "" && known != s.Epoch {
		m.Log.Info("the CNs were restored; telling them what they have forgotten")
	}
	if err := m.Notes.CatchUp(ctx, s.Notes); err != nil {
		return err
	}
	if err := m.bin.Recount(ctx); err != nil {
		m.Log.Error("cannot list all of the trash", "error", err)
	}
	if err := m.repeatDeletions(ctx, s); err != nil {
		return err
	}
	recorded, err := m.settleAll(ctx, m.catalog.pids(objectsBucket, draftsBucket, marksBucket))
	if err != nil {
		return err
	}
	unrecorded, err := m.settleUnrecorded(ctx)
	if err != nil {
		return err
	}
	if err := m.settleStrays(ctx); err != nil {
		return err
	}
	if m.label.current.Load().id != s.run {
		return errors.New("the store has changed meanwhile")
	}
	m.Log.Info("the disk, the catalog and the CNs agree", "recorded", recorded, "unrecorded", unrecorded,
		"missing or damaged", m.losses.Load()-losses, "took", time.Since(began).Round(time.Millisecond))
	return errors.Join(m.catalog.setFacts(factEpoch, s.Epoch), m.label.setStale(ctx, false))
}

// forEach runs work on many PIDs at once. It stops at the first fault that is not the
// PID's own, and returns how many it saw.
func (m *Member) forEach(ctx context.Context, pids iter.Seq[string], work func(ctx context.Context, pid string) error) (seen int, err error) {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(settlingAtOnce)
	for pid := range pids {
		if running.Err() != nil {
			break
		}
		seen++
		group.Go(func() error {
			err := work(running, pid)
			_, ofTheFile := errors.AsType[fileFault](err)
			if errors.Is(err, errUnsettled) {
				m.later.add(pid, false)
			} else if !ofTheFile {
				return err
			}
			return m.label.failure()
		})
	}
	return seen, cmp.Or(group.Wait(), ctx.Err())
}

func (m *Member) settleAll(ctx context.Context, pids iter.Seq[string]) (seen int, err error) {
	return m.forEach(ctx, pids, func(ctx context.Context, pid string) error {
		return m.withSlot(ctx, pid, func(s *slot) error {
			s.sweeping, s.retried = true, true
			_, err := s.settle(ctx)
			return err
		})
	})
}

// settleUnrecorded goes through the copies that the CNs list and the catalog does not.
func (m *Member) settleUnrecorded(ctx context.Context) (seen int, err error) {
	var unlisted error
	seen, err = m.settleAll(ctx, func(yield func(string) bool) {
		for page, more := (mnproto.Copies{}), true; more; more = len(page.Next.At) > 0 {
			if page, unlisted = m.listCopies(ctx, page.Next); unlisted != nil {
				return
			}
			for _, pid := range page.PIDs {
				if m.catalog.get(pid).record == nil && !yield(pid) {
					return
				}
			}
		}
	})
	return seen, cmp.Or(err, unlisted)
}

// repeatDeletions tells restored CNs of the deletions that they have forgotten.
func (m *Member) repeatDeletions(ctx context.Context, s *session) error {
	_, err := m.forEach(ctx, m.catalog.pids(receiptsBucket), func(ctx context.Context, pid string) error {
		receipt, found := m.catalog.receipt(pid)
		if !found {
			return nil
		}
		verdict, err := m.compare(ctx, mnproto.Holding{PID: pid, Checksum: receipt.Checksum, Uploaded: receipt.Uploaded})
		switch {
		case err != nil || verdict.Other:
			return err
		case verdict.Receipt != nil:
			return m.catalog.keepReceipt(*verdict.Receipt)
		}
		return m.claim(ctx, s, mnproto.Claim{Kind: mnproto.WasDeleted, PID: pid, Receipt: &receipt})
	})
	return err
}

// noteLoss logs a copy that the CNs counted and the node does not have. A file that
// went missing by itself may not be the only one.
func (m *Member) noteLoss(pid, how string, unexpected bool) {
	m.losses.Add(1)
	m.complaints.Do(func() { m.Log.Warn("a copy "+how, "identifier", pid) })
	if unexpected {
		m.doubted.Store(true)
	}
}
