package raftlog

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Salvaged is what can be read of a log that may be damaged.
type Salvaged struct {
	// Entries follow the index that was asked for, up to the first that is damaged or missing.
	Entries []*raft.Log
	// Damage is the first fault that was found anywhere in the log, or nil.
	Damage error
	// Whole is set if Entries reach the log's end, and the votes are intact.
	Whole  bool
	values values
}

// Salvage reads the entries after an index from a log that is not open.
func Salvage(dir string, past Past, after uint64) Salvaged {
	var entries []*raft.Log
	found := takeSurvey(vfs.Default, dir, past, func(e *raft.Log) {
		if e.Index == after+uint64(len(entries))+1 {
			entries = append(entries, e)
		}
	})
	whole := found.onlyEntries && after+uint64(len(entries)) >= found.last
	return Salvaged{Entries: entries, Damage: found.damage, Whole: whole, values: found.values}
}

// Replace makes what was salvaged the whole of the log in dir, in one durable step.
func (s Salvaged) Replace(dir string) error {
	scratch := filepath.Join(dir, "salvaged")
	defer func() { _ = os.RemoveAll(scratch) }() // the next salvage removes what is left
	if err := errors.Join(os.RemoveAll(scratch), os.Mkdir(scratch, 0o700)); err != nil {
		return err
	}
	store, err := Open(scratch, Past{})
	if err != nil {
		return err
	}
	for name, value := range s.values {
		if name != passKey {
			err = errors.Join(err, store.Set([]byte(name), value))
		}
	}
	if err := errors.Join(err, store.StoreLogs(s.Entries), store.Drain(), store.Close()); err != nil {
		return err
	}
	// The new file has a pass of its own, so the old journal counts as empty.
	if err := os.Rename(filepath.Join(scratch, boltFile), filepath.Join(dir, boltFile)); err != nil {
		return err
	}
	return disk.Sync(dir)
}
