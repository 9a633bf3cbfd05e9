package cluster

import (
	"errors"
	"fmt"
	"path/filepath"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"

	"github.com/cairn-federation/cairn/internal/notify"
)

const cachedEntries = 128

// logStore is the Raft log: bolt behind a cache of the newest entries.
type logStore struct {
	*raft.LogCache
	bolt *raftboltdb.BoltStore
	grew *notify.Signal
}

func openLogStore(dir string, grew *notify.Signal) (*logStore, error) {
	bolt, err := raftboltdb.New(raftboltdb.Options{
		Path: filepath.Join(dir, "log.db"),
		// Writing the freelist at each commit costs more than the entries do.
		BoltOptions:             &bbolt.Options{NoFreelistSync: true, FreelistType: bbolt.FreelistMapType, Timeout: time.Second},
		MsgpackUseNewTimeFormat: true,
	})
	if err != nil {
		return nil, fmt.Errorf("open the Raft log: %w", err)
	}
	cache, err := raft.NewLogCache(cachedEntries, bolt)
	if err != nil {
		return nil, errors.Join(err, bolt.Close())
	}
	return &logStore{cache, bolt, grew}, nil
}

// IsMonotonic makes Raft clear the log when it installs a snapshot. Otherwise
// entries that diverged stay, and the leader sends snapshots for ever.
func (*logStore) IsMonotonic() bool { return true }

func (s *logStore) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

func (s *logStore) StoreLogs(entries []*raft.Log) error {
	defer s.grew.Broadcast()
	return s.LogCache.StoreLogs(entries)
}

// dropIfSuperseded finishes an installation that a crash interrupted between
// saving the snapshot and clearing the log.
func (s *logStore) dropIfSuperseded(snapshot raft.SnapshotMeta) error {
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
