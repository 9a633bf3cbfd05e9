// Package raftlog stores a Raft log in bolt, behind a journal. A bolt
// transaction syncs twice and rewrites its pages, and a write waits for the
// leader's and then a follower's. So an append goes to the journal, with one
// sync, and bolt takes a journal's worth at a time.
package raftlog

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// passKey holds, in bolt, the journal's pass, and names the journal's format.
// Changing the pass empties the journal in one step.
var passKey = []byte("Journal1Pass")

// Bolt maps its file, so whatever is read or deleted stays resident, and a log
// that is held for a joining node can be gigabytes. It is shed every so often.
const (
	shedBytes  = 16 << 20
	deleteStep = 512 // entries
)

// Store is a raft.LogStore and a raft.StableStore.
type Store struct {
	raft.StableStore
	bolt *raftboltdb.BoltStore
	path string       // bolt's
	read atomic.Int64 // bytes, from bolt

	writing sync.Mutex // guards journal, and is held to change tail
	journal journal

	mu   sync.RWMutex
	tail []*raft.Log // the journal's entries, in sequence
}

// Open opens the log in dir, creating it if need be.
func Open(dir string) (*Store, error) { return open(vfs.Default, dir) }

// open keeps the journal on fs.
func open(fs vfs.FS, dir string) (*Store, error) {
	boltPath := filepath.Join(dir, "log.db")
	bolt, err := raftboltdb.New(raftboltdb.Options{
		Path: boltPath,
		// Writing the freelist at each commit costs more than the entries do.
		BoltOptions:             &bbolt.Options{NoFreelistSync: true, FreelistType: bbolt.FreelistMapType, Timeout: time.Second},
		MsgpackUseNewTimeFormat: true,
	})
	if err != nil {
		return nil, fmt.Errorf("open the Raft log: %w", err)
	}
	s, path := &Store{StableStore: bolt, bolt: bolt, path: boltPath}, filepath.Join(dir, "journal")
	if s.journal.file, err = fs.OpenReadWrite(path, vfs.WriteCategoryUnspecified); err != nil {
		return nil, errors.Join(fmt.Errorf("open the Raft log: %w", err), bolt.Close())
	}
	if err = s.recover(fs, dir); errors.Is(err, errDamaged) {
		err = fmt.Errorf("%w or was lost, and may have held acknowledged writes; empty the data directory and let the node join again, or restore a backup", err)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open %s: %w", path, err), s.Close())
	}
	return s, nil
}

func (s *Store) recover(fs vfs.FS, dir string) (err error) {
	switch s.journal.pass, err = s.bolt.GetUint64(passKey); {
	case err == nil:
		s.tail, err = s.journal.read()
	case errors.Is(err, raftboltdb.ErrKeyNotFound):
		var d vfs.File
		if d, err = fs.OpenDir(dir); err == nil {
			err = errors.Join(s.journal.allocate(), d.Sync(), d.Close())
		}
	}
	if err != nil {
		return err
	}
	return s.drain()
}

// drain moves the journal's entries to bolt and begins a pass. After a crash in
// between they are only stored again.
func (s *Store) drain() error {
	s.journal.used = journalSize // after a failure nobody knows which pass bolt has
	if len(s.tail) > 0 {
		if err := s.bolt.StoreLogs(s.tail); err != nil {
			return err
		}
	}
	var random [8]byte
	_, _ = rand.Read(random[:]) // never fails
	pass := binary.BigEndian.Uint64(random[:]) | 1
	if err := s.bolt.SetUint64(passKey, pass); err != nil {
		return err
	}
	s.journal.pass, s.journal.used = pass, 0
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tail = nil
	return nil
}

// StoreLog is StoreLogs for one entry.
func (s *Store) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

// StoreLogs makes consecutive entries durable.
func (s *Store) StoreLogs(entries []*raft.Log) error {
	if len(entries) == 0 {
		return nil
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	size := recordSize(entries)
	if s.journal.used+size > journalSize || len(s.tail) > 0 && entries[0].Index != s.tail[len(s.tail)-1].Index+1 {
		if err := s.drain(); err != nil {
			return err
		}
	}
	if size > journalSize {
		return s.bolt.StoreLogs(entries)
	}
	if err := s.journal.append(entries); err != nil {
		s.journal.used = journalSize // the record may be there, so this pass takes no other
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, e := range entries {
		s.tail = append(s.tail, new(*e)) // the original is part of a future, with its results
	}
	return nil
}

// DeleteRange removes entries, both ends included. Appends go on meanwhile.
// The log's start goes in steps; its end, which a crash must not leave apart
// from the rest, goes at once.
func (s *Store) DeleteRange(from, to uint64) (err error) {
	s.writing.Lock()
	if s.journal.used > 0 { // or a restart would bring them back
		err = s.drain()
	}
	s.writing.Unlock()
	first, err1 := s.FirstIndex()
	last, err2 := s.LastIndex()
	if err := errors.Join(err, err1, err2); err != nil {
		return err
	}
	for ; from == first && to < last && from+deleteStep <= to; from, first = from+deleteStep, first+deleteStep {
		if err := s.deleteAndShed(from, from+deleteStep-1); err != nil {
			return err
		}
	}
	return s.deleteAndShed(from, to)
}

func (s *Store) deleteAndShed(from, to uint64) error {
	defer disk.Shed(s.path)
	return s.bolt.DeleteRange(from, to)
}

// newest returns the entries that bolt lacks. Look here first: they reach bolt
// before they leave.
func (s *Store) newest() []*raft.Log {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.tail
}

// GetLog reads an entry.
func (s *Store) GetLog(index uint64, entry *raft.Log) error {
	if tail := s.newest(); len(tail) > 0 && index >= tail[0].Index && index-tail[0].Index < uint64(len(tail)) {
		*entry = *tail[index-tail[0].Index]
		return nil
	}
	err := s.bolt.GetLog(index, entry)
	if size := int64(len(entry.Data)); s.read.Add(size)%shedBytes < size {
		disk.Shed(s.path)
	}
	return err
}

// FirstIndex returns 0 for an empty log.
func (s *Store) FirstIndex() (uint64, error) {
	tail := s.newest()
	first, err := s.bolt.FirstIndex()
	if err == nil && first == 0 && len(tail) > 0 {
		first = tail[0].Index
	}
	return first, err
}

// LastIndex returns 0 for an empty log.
func (s *Store) LastIndex() (uint64, error) {
	if tail := s.newest(); len(tail) > 0 {
		return tail[len(tail)-1].Index, nil
	}
	return s.bolt.LastIndex()
}

// Close writes nothing: every start reads the journal, as after a crash.
func (s *Store) Close() error { return errors.Join(s.journal.file.Close(), s.bolt.Close()) }
