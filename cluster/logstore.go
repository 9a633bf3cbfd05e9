package cluster

import (
	"errors"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/raftlog"
)

// logStore is the Raft log, kept in step with the snapshots.
type logStore struct {
	*raftlog.Store
	snapshots *snapshotStore
}

func openLogStore(dir string, snapshots *snapshotStore) (*logStore, error) {
	store, err := raftlog.Open(dir)
	if err != nil {
		return nil, err
	}
	return &logStore{store, snapshots}, nil
}

// IsMonotonic makes Raft clear the log when it installs a snapshot. Otherwise
// entries that diverged stay, and the leader sends snapshots for ever.
func (*logStore) IsMonotonic() bool { return true }

// GetLog gives a cleared log one entry, of no term, where the snapshot ends.
// The leader's endOfLog conflicts with it, which makes Raft forget the old end.
func (s *logStore) GetLog(index uint64, entry *raft.Log) error {
	err := s.Store.GetLog(index, entry)
	if errors.Is(err, raft.ErrLogNotFound) && index == s.snapshots.latest().Index {
		if last, unreadable := s.LastIndex(); unreadable == nil && last == 0 {
			*entry, err = raft.Log{Index: index, Type: raft.LogNoop}, nil
		}
	}
	return err
}

func (s *logStore) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

func (s *logStore) StoreLogs(entries []*raft.Log) error {
	defer s.snapshots.applier.progress.Broadcast()
	return s.Store.StoreLogs(entries)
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
