package raftlog

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Scrub reads the open log back, and returns a disk.ErrDamaged if a start would not find it whole.
// It writes again what memory still holds, after calling keep with the damaged file.
func (s *Store) Scrub(keep func(path string, damage error) error) error {
	if err := s.checkFile(); err != nil {
		return err
	}
	if err := s.scrubValues(keep); err != nil {
		return err
	}
	if err := s.scrubJournal(keep); err != nil {
		return err
	}
	first, err1 := s.FirstIndex()
	last, err2 := s.LastIndex()
	if err := errors.Join(err1, err2); err != nil {
		return err
	}
	for index := max(first, 1); index <= last; index++ {
		if err := s.GetLog(index, new(raft.Log)); errors.Is(err, disk.ErrDamaged) {
			return err
		}
	}
	return nil
}

// checkFile notices that bolt's file was removed, replaced or cut. Writes to it would still succeed.
func (s *Store) checkFile() error {
	now, err := os.Stat(s.path)
	if err != nil {
		return disk.AsDamage(boltFile, err)
	}
	if !os.SameFile(now, s.opened) || now.Size() < s.opened.Size() {
		return fmt.Errorf("%s %w: it was replaced or cut while in use", boltFile, disk.ErrDamaged)
	}
	return nil
}

func (s *Store) scrubValues(keep func(path string, damage error) error) error {
	s.valuesMu.Lock()
	defer s.valuesMu.Unlock()
	damage, err := s.compareValues()
	if damage == nil {
		return err
	}
	if err := keep(s.path, damage); err != nil {
		return err
	}
	for name, value := range s.values {
		if err := s.storeValue(name, value); err != nil {
			return err
		}
	}
	damage, err = s.compareValues()
	return cmp.Or(damage, err)
}

// compareValues returns as damage how the stored values differ from those in
// memory, and as err any fault in the pages that lead to them.
func (s *Store) compareValues() (damage, err error) {
	stored := values{}
	reader := pageReader{skipped: logsBucket}
	reader.visit = func(_ string, key, value []byte) { stored[string(key)] = bytes.Clone(value) }
	reader.damaged = func(_ string, fault error) { err = cmp.Or(err, fault) }
	unread := s.bolt.use(func(*raftboltdb.BoltStore) error { return reader.read(s.path) })
	if err = cmp.Or(unread, err); err != nil {
		return nil, err
	}
	trusted, damage := trustedValues(stored, true)
	if damage == nil && !maps.EqualFunc(trusted, s.values, bytes.Equal) {
		damage = fmt.Errorf("the log %w: it has lost a value", disk.ErrDamaged)
	}
	return damage, nil
}

func (s *Store) scrubJournal(keep func(path string, damage error) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	dir := filepath.Dir(s.path)
	entries, err := readJournal(s.fs, dir, s.journal.pass)
	if err == nil && len(entries) < len(s.tail) {
		err = errors.New("it has lost entries")
	}
	if err == nil {
		return nil
	}
	path, damage := filepath.Join(dir, journalFile), disk.AsDamage("the journal", err)
	if info, missing := s.fs.Stat(path); missing != nil || info.Size() < journalSize || !errors.Is(damage, disk.ErrDamaged) {
		return damage
	}
	return errors.Join(keep(path, damage), s.drain()) // memory has all that the journal has lost
}
