// Package raftlog stores a Raft log in bolt, behind a journal. A bolt
// transaction syncs twice and rewrites its pages, and a write waits for the
// leader's and then a follower's. So an append goes to the journal, with one
// sync, and bolt takes a journal's worth at a time.
//
// Everything that is stored has a checksum. A fault in it is reported as
// disk.ErrDamaged, and is never taken for the end of the log.
package raftlog

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

const boltFile = "log.db"

// Bolt maps its file, so whatever is read or deleted stays resident, and a log
// that is held for a joining node can be gigabytes. It is shed every so often.
const (
	shedBytes  = 16 << 20
	deleteStep = 512 // entries
)

// FS is the file system that holds the journal.
type FS = vfs.FS

// Disk is the operating system's FS.
var Disk FS = vfs.Default

// Store is a raft.LogStore and a raft.StableStore.
type Store struct {
	bolt   guardedBolt
	path   string       // bolt's
	opened os.FileInfo  // bolt's
	read   atomic.Int64 // bytes, from bolt
	fs     vfs.FS       // the journal's

	valuesMu sync.Mutex
	values   values

	writing sync.Mutex // guards journal, and is held to change tail
	journal journal
	// lostSync is why an early append did not become durable.
	lostSync error
	early    atomic.Pointer[earlyAppend]

	mu   sync.RWMutex
	tail []*raft.Log // the journal's entries, in sequence
}

// Open reads the whole log in dir and opens it, or creates one. It leaves a damaged log as it is.
func Open(dir string, past Past) (*Store, error) { return OpenOn(Disk, dir, past) }

// OpenOn is Open with the journal on a given file system.
func OpenOn(fs FS, dir string, past Past) (s *Store, err error) {
	found := takeSurvey(fs, dir, past, func(*raft.Log) {})
	if found.damage != nil {
		return nil, found.damage
	}
	s = &Store{path: filepath.Join(dir, boltFile), fs: fs, values: values{}, tail: found.tail}
	if err := s.bolt.open(s.path); err != nil {
		return nil, fmt.Errorf("open the Raft log: %w", err)
	}
	if err := s.prepare(dir, found.values); err != nil {
		return nil, errors.Join(fmt.Errorf("open the Raft log: %w", err), s.Close())
	}
	return s, nil
}

// prepare writes each value in both of its forms, and begins a pass of the journal.
func (s *Store) prepare(dir string, found values) (err error) {
	if s.opened, err = os.Stat(s.path); err != nil {
		return err
	}
	if s.journal.file, err = s.fs.OpenReadWrite(filepath.Join(dir, journalFile), vfs.WriteCategoryUnspecified); err != nil {
		return err
	}
	if s.journal.end, err = s.fs.OpenReadWrite(filepath.Join(dir, endFile), vfs.WriteCategoryUnspecified); err != nil {
		return err
	}
	parent, err := s.fs.OpenDir(dir)
	if err != nil {
		return err
	}
	if err := errors.Join(s.journal.allocate(), parent.Sync(), parent.Close()); err != nil {
		return err
	}
	for name, value := range found {
		if err := s.Set([]byte(name), value); err != nil {
			return err
		}
	}
	return s.drain()
}

// Drain empties the journal into bolt, so that no damage to the journal can cost an entry.
func (s *Store) Drain() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	return s.drain()
}

func (s *Store) drain() error { return s.drainUpTo(math.MaxUint64) }

// drainUpTo moves the journal's entries to bolt and begins a pass. After a crash in between
// they are only stored again. From then on, bolt must hold its entries up to keep.
func (s *Store) drainUpTo(keep uint64) error {
	s.journal.used = journalSize // after a failure nobody knows which pass bolt has
	if len(s.tail) > 0 {
		if err := s.bolt.storeLogs(s.tail); err != nil {
			return err
		}
	}
	end, err := s.bolt.index((*raftboltdb.BoltStore).LastIndex)
	if err != nil {
		return err
	}
	var random [8]byte
	_, _ = rand.Read(random[:]) // never fails
	pass := binary.BigEndian.Uint64(random[:]) | 1
	record := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, pass), min(end, keep))
	if err := s.Set([]byte(passKey), record); err != nil {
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

// StoreLogs makes consecutive entries durable. It refuses one that fails its checksum,
// which is no fault of this log's.
func (s *Store) StoreLogs(received []*raft.Log) error {
	entries, err := withFullChecksums(received)
	if err != nil || len(entries) == 0 {
		return err
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	return s.store(entries)
}

func withFullChecksums(received []*raft.Log) (entries []*raft.Log, err error) {
	entries = make([]*raft.Log, len(received))
	for i, e := range received {
		if entries[i], err = withFullChecksum(e); err != nil {
			return nil, fmt.Errorf("entry %d arrived with the wrong checksum, and was not stored", e.Index)
		}
	}
	return entries, nil
}

// fitsInPass reports whether entries can follow those that the journal has.
func (s *Store) fitsInPass(entries []*raft.Log) bool {
	follows := len(s.tail) == 0 || entries[0].Index == s.tail[len(s.tail)-1].Index+1
	return follows && s.journal.used+recordSize(entries) <= journalSize
}

func (s *Store) store(entries []*raft.Log) error {
	if s.lostSync != nil {
		return s.lostSync
	}
	if !s.fitsInPass(entries) {
		if err := s.drain(); err != nil {
			return err
		}
	}
	if recordSize(entries) > journalSize {
		if err := s.bolt.storeLogs(entries); err != nil {
			return err
		}
		return s.drain() // which notes the new end
	}
	if err := s.write(entries); err != nil {
		return err
	}
	if err := s.sync(entries); err != nil {
		return err
	}
	s.extendTail(entries)
	return nil
}

func (s *Store) write(entries []*raft.Log) error { return s.endPassAfter(s.journal.write(entries)) }

func (s *Store) sync(entries []*raft.Log) error {
	return s.endPassAfter(s.journal.sync(entries[len(entries)-1].Index))
}

// endPassAfter returns the error that it is given. After one the record may be there, so this pass takes no other.
func (s *Store) endPassAfter(err error) error {
	if err != nil {
		s.journal.used = journalSize
	}
	return err
}

func (s *Store) extendTail(entries []*raft.Log) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.tail = append(s.tail, entries...)
}

// DeleteRange removes entries, both ends included. Appends go on meanwhile.
// The log's start goes in steps; its end, which a crash must not leave apart
// from the rest, goes at once.
func (s *Store) DeleteRange(from, to uint64) error {
	first, err1 := s.FirstIndex()
	last, err2 := s.LastIndex()
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	if to >= last {
		return s.deleteEnd(from, to)
	}
	if err := s.Drain(); err != nil { // or a restart would bring them back
		return err
	}
	for ; from == first && from+deleteStep <= to; from, first = from+deleteStep, first+deleteStep {
		if err := s.deleteAndShed(from, from+deleteStep-1); err != nil {
			return err
		}
	}
	return s.deleteAndShed(from, to)
}

// deleteEnd first withdraws the note of where bolt ends, and makes a new one afterwards.
func (s *Store) deleteEnd(from, to uint64) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.drainUpTo(0); err != nil {
		return err
	}
	if err := s.deleteAndShed(from, to); err != nil {
		return err
	}
	return s.drain()
}

func (s *Store) deleteAndShed(from, to uint64) error {
	defer disk.Shed(s.path)
	return s.bolt.use(func(b *raftboltdb.BoltStore) error { return b.DeleteRange(from, to) })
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
	*entry = raft.Log{}
	err := s.bolt.use(func(b *raftboltdb.BoltStore) error { return b.GetLog(index, entry) })
	if size := int64(len(entry.Data)); s.read.Add(size)%shedBytes < size {
		disk.Shed(s.path)
	}
	switch {
	case errors.Is(err, raft.ErrLogNotFound), errors.Is(err, bolterrors.ErrDatabaseNotOpen):
		return err
	case err != nil || entry.Index != index:
		return fmt.Errorf("log entry %d %w: it cannot be read", index, disk.ErrDamaged)
	}
	return Verify(entry)
}

// FirstIndex returns 0 for an empty log.
func (s *Store) FirstIndex() (uint64, error) {
	tail := s.newest()
	first, err := s.bolt.index((*raftboltdb.BoltStore).FirstIndex)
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
	return s.bolt.index((*raftboltdb.BoltStore).LastIndex)
}

// Close writes nothing: every start reads the journal, as after a crash.
func (s *Store) Close() (err error) {
	s.writing.Lock() // after any sync
	defer s.writing.Unlock()
	for _, file := range []vfs.File{s.journal.file, s.journal.end} {
		if file != nil {
			err = errors.Join(err, file.Close())
		}
	}
	return errors.Join(err, s.bolt.close())
}
