package raftlog

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Scrub reads the open log back, and returns a disk.ErrDamaged if a start would not find it whole.
func (s *Store) Scrub() error {
	if err := s.checkFiles(); err != nil {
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

// checkFiles notices a file that was removed, replaced or cut. Writes to it would still succeed.
func (s *Store) checkFiles() error {
	if now, err := os.Stat(s.path); err != nil {
		return disk.AsDamage(boltFile, err)
	} else if !os.SameFile(now, s.opened) || now.Size() < s.opened.Size() {
		return fmt.Errorf("%s %w: it was replaced or cut while in use", boltFile, disk.ErrDamaged)
	}
	s.writing.Lock()
	defer s.writing.Unlock()
	entries, err := readJournal(s.fs, filepath.Dir(s.path), s.journal.pass)
	if err == nil && len(entries) < len(s.tail) {
		err = errors.New("it has lost entries")
	}
	if err == nil {
		return nil
	}
	if info, missing := s.fs.Stat(filepath.Join(filepath.Dir(s.path), journalFile)); missing != nil || info.Size() < journalSize {
		return disk.AsDamage("the journal", err)
	}
	return s.drain() // memory has all that the journal has lost
}
