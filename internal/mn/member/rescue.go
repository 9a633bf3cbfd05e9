package member

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/mn/trash"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// rescueEvery is for when one object is lost just as another is found.
const rescueEvery = 15 * time.Second

// keepRescuing goes through the files that the CNs do not count, whenever an object is
// lost or deleted: to bring the one back, and to destroy the other.
func (m *Member) keepRescuing(ctx context.Context) {
	type losses struct {
		epoch, run    string
		lost, deleted int64
	}
	var covered losses
	var due time.Time
	for pause := time.Second; notify.Sleep(ctx, pause); {
		s := m.working()
		if s == nil || s.Lost+s.Deleted == 0 {
			covered, pause = losses{}, time.Second
			continue
		}
		now, began := losses{s.Epoch, s.run, s.Lost, s.Deleted}, time.Now()
		if now != covered || s.Lost > 0 && began.After(due) {
			covered, due = now, began.Add(rescueEvery)
			if err := m.rescueAll(ctx); err != nil {
				m.Log.Debug("cannot look for lost and deleted objects yet", "error", err)
				covered = losses{}
			}
		}
		pause = time.Second + min(10*time.Since(began), max(time.Since(began), 10*time.Second))
	}
}

func (m *Member) rescueAll(ctx context.Context) error {
	var names []string
	var unlisted error
	for name, err := range m.uncounted(ctx) {
		if err != nil {
			unlisted = err
			continue
		}
		names = append(names, name)
		if len(names) == mnproto.MaxNames {
			if err := m.rescueAmong(ctx, names); err != nil {
				return err
			}
			names = nil
		}
	}
	return cmp.Or(m.rescueAmong(ctx, names), unlisted)
}

// uncounted yields the names of the files that are spare, partial, set aside or in the trash.
func (m *Member) uncounted(ctx context.Context) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for pid := range m.catalog.pids(marksBucket) {
			if m.catalog.get(pid).marks&spare != 0 && !yield(blob.NameOf(pid), nil) {
				return
			}
		}
		for _, name := range m.Blobs.Partials() {
			if !yield(name, nil) {
				return
			}
		}
		for _, area := range trash.Areas {
			for e, err := range m.bin.Entries(ctx, area, "") {
				if !yield(e.Object, err) {
					return
				}
			}
		}
	}
}

func (m *Member) rescueAmong(ctx context.Context, names []string) error {
	if len(names) == 0 {
		return nil
	}
	pids, err := m.identify(ctx, mnproto.Names{Names: names})
	if err != nil {
		return err
	}
	_, err = m.forEach(ctx, slices.Values(pids), func(ctx context.Context, pid string) error {
		return m.withSlot(ctx, pid, func(s *slot) error { return s.rescue(ctx) })
	})
	return err
}

// rescue also purges, since settling does.
func (s *slot) rescue(ctx context.Context) error {
	verdict, err := s.settle(ctx)
	if err != nil || s.good() || !verdict.Welcome {
		return err
	}
	kept, err := s.bin.Of(ctx, s.pid)
	if err != nil {
		return s.storeFailure(err, s.pid)
	}
	for _, e := range kept {
		if s.useless.Contains(e.String()) {
			continue
		}
		matches, err := s.matches(ctx, e, verdict.Algorithm)
		if err != nil {
			return err
		}
		if matches {
			s.Log.Info("taking a lost object back from the trash", "identifier", s.pid, "entry", e.String())
			return s.takeBack(ctx, e)
		}
		s.useless.Add(e.String(), true)
	}
	return nil
}

// matches reports whether a kept file has the bytes of the object that has the PID now.
func (s *slot) matches(ctx context.Context, e trash.Entry, algorithm string) (bool, error) {
	if err := s.hashing.Acquire(ctx, 1); err != nil {
		return false, err
	}
	sum, err := blob.Checksum(ctx, s.Blobs, e.Path, algorithm)
	s.hashing.Release(1)
	if blob.IsDamage(err) || errors.Is(err, blob.ErrNotFound) { // it may have just expired
		return false, nil
	}
	if err != nil {
		return false, s.storeFailure(err, s.pid)
	}
	return s.isRegistered(ctx, sum)
}

// isRegistered reports whether a checksum is that of the object, deleted or not, that has the PID.
func (s *slot) isRegistered(ctx context.Context, sum dataone.Checksum) (bool, error) {
	verdict, err := s.compare(ctx, mnproto.Holding{PID: s.pid, Checksum: sum})
	if err == nil && verdict.Receipt != nil {
		err = s.catalog.keepReceipt(*verdict.Receipt)
	}
	return verdict.Known && !verdict.Other, err
}

func (s *slot) takeBack(ctx context.Context, e trash.Entry) error {
	if err := s.makeWay(ctx); err != nil {
		return err
	}
	s.label.changed.Store(true)
	if err := s.bin.TakeBack(ctx, e); err != nil {
		s.later.add(s.pid, false)
		return s.storeFailure(err, s.pid)
	}
	if err := s.look(ctx); err != nil {
		return s.storeFailure(err, s.pid)
	}
	_, err := s.settle(ctx)
	return err
}

// restore puts a kept file back at an administrator's request.
func (s *slot) restore(ctx context.Context, e trash.Entry) error {
	const otherWay = "save its bytes with --output, and publish them under another identifier"
	s.verify = true
	verdict, err := s.settle(ctx)
	switch {
	case err != nil:
		return err
	case !verdict.Known || verdict.Deleted:
		return dataone.InvalidRequest.Errorf("the federation has no object under that identifier; %s", otherWay).About(s.pid)
	}
	matches, err := s.matches(ctx, e, verdict.Algorithm)
	switch {
	case err != nil:
		return err
	case !matches:
		return dataone.InvalidRequest.Errorf("the file does not have the bytes that are registered under its identifier; %s", otherWay).About(s.pid)
	case !verdict.Welcome && verdict.Status == "":
		return dataone.InvalidRequest.Errorf("the CNs would not count a copy on this node now; change the object's replication policy, or %s", otherWay).About(s.pid)
	case s.good():
		return dataone.IdentifierNotUnique.Errorf("the node has a good copy of the object already").About(s.pid)
	}
	return s.takeBack(ctx, e)
}
