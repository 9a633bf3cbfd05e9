package cluster

import (
	"encoding/binary"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

// logStore is the Raft log, kept in step with the snapshots.
//
// Raft panics if it cannot read an entry or store a term. So at the first such failure the
// store has the node cut off from its peers, and from then on it only keeps Raft quiet.
type logStore struct {
	backend
	snapshots *snapshotStore
	// disk is the backend, unless the log on the disk was found damaged at the start.
	disk    *raftlog.Store
	failure atomic.Pointer[error]
	// failed is called with the first failure, and must have cut the node off when it returns.
	failed func(error)
	cutOff sync.Once
	// needsFollower reports whether this node leads, and can commit nothing without another voter.
	needsFollower func() bool
	// deleting is held while entries are deleted.
	deleting sync.Mutex
}

type backend interface {
	raft.LogStore
	raft.StableStore
}

// damage returns the reason why the log cannot be used, or nil.
func (s *logStore) damage() error {
	if failure := s.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}

func (s *logStore) fail(err error) {
	s.cutOff.Do(func() {
		s.failure.Store(&err)
		s.failed(err)
	})
}

// noteDamage returns the error that it is given.
func (s *logStore) noteDamage(err error) error {
	if errors.Is(err, disk.ErrDamaged) {
		s.fail(err)
	}
	return err
}

func (s *logStore) FirstIndex() (uint64, error) {
	first, err := s.backend.FirstIndex()
	return first, s.noteDamage(err)
}

func (s *logStore) scrub(keep keepDamaged) error { return s.noteDamage(s.disk.Scrub(keep)) }

// Set reports no failure: once the node is cut off, no peer hears of the term or the vote.
func (s *logStore) Set(key, value []byte) error {
	if s.failure.Load() != nil {
		return nil
	}
	if err := s.backend.Set(key, value); err != nil {
		s.fail(fmt.Errorf("cannot store a vote: %w", err))
	}
	return nil
}

func (s *logStore) SetUint64(key []byte, value uint64) error {
	return s.Set(key, binary.BigEndian.AppendUint64(nil, value))
}

func (s *logStore) DeleteRange(from, to uint64) error {
	if damage := s.damage(); damage != nil {
		return damage
	}
	s.deleting.Lock()
	defer s.deleting.Unlock()
	return s.noteDamage(s.backend.DeleteRange(from, to))
}

// IsMonotonic makes Raft clear the log when it installs a snapshot. Otherwise
// entries that diverged stay, and the leader sends snapshots for ever.
func (*logStore) IsMonotonic() bool { return true }

// GetLog gives a cleared log one entry, of no term, where the snapshot ends.
// The leader's endOfLog conflicts with it, which makes Raft forget the old end.
func (s *logStore) GetLog(index uint64, entry *raft.Log) error {
	err := s.backend.GetLog(index, entry)
	if errors.Is(err, raft.ErrLogNotFound) && s.shouldHold(index) {
		err = fmt.Errorf("the log %w: it lacks entry %d", disk.ErrDamaged, index)
	}
	if errors.Is(err, disk.ErrDamaged) {
		s.snapshots.applier.stopBefore(index)
		s.fail(err)
		*entry = raft.Log{Index: index, Type: raft.LogNoop}
		return nil
	}
	if errors.Is(err, raft.ErrLogNotFound) && index == s.snapshots.latest().Index {
		if last, unreadable := s.LastIndex(); unreadable == nil && last == 0 {
			*entry, err = raft.Log{Index: index, Type: raft.LogNoop}, nil
		}
	}
	return err
}

// shouldHold reports whether an entry that was not found is one that nothing can have deleted.
func (s *logStore) shouldHold(index uint64) bool {
	if index <= s.snapshots.latest().Index {
		return false
	}
	s.deleting.Lock()
	defer s.deleting.Unlock()
	last, err := s.LastIndex()
	inRange := err == nil && index > s.snapshots.latest().Index && index <= last
	return inRange && errors.Is(s.backend.GetLog(index, new(raft.Log)), raft.ErrLogNotFound)
}

func (s *logStore) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

func (s *logStore) StoreLogs(entries []*raft.Log) error {
	defer s.snapshots.applier.progress.Broadcast()
	if damage := s.damage(); damage != nil {
		return damage
	}
	if s.mayStoreEarly(entries) {
		return s.noteDamage(s.disk.StoreEarly(entries, func(err error) { s.fail(fmt.Errorf("cannot sync the log: %w", err)) }))
	}
	return s.noteDamage(s.backend.StoreLogs(entries))
}

// dropIfSuperseded finishes an installation that a crash interrupted between
// saving the snapshot and clearing the log.
func (s *logStore) dropIfSuperseded() error {
	snapshot := s.snapshots.latest()
	first, err1 := s.FirstIndex()
	last, err2 := s.LastIndex()
	if err := errors.Join(err1, err2); err != nil || last == 0 || first > snapshot.Index {
		return err
	}
	if last >= snapshot.Index {
		var entry raft.Log
		if err := s.GetLog(snapshot.Index, &entry); err != nil || entry.Term == snapshot.Term {
			return err
		}
	}
	return s.DeleteRange(first, last)
}
