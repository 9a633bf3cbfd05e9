package raftlog

import "github.com/hashicorp/raft"

// A leader can send entries to its followers while it is still syncing them. One append at most is
// in that state, since every other change to the journal waits for it. So a crash can tear only the last record.

// earlyAppend is an append whose entries can be read while its sync is still under way.
type earlyAppend struct {
	first  uint64
	synced chan struct{}
	err    error
}

// StoreEarly is StoreLogs, but may return before the entries are durable. If they
// then cannot be made so, it calls failed, and the store takes no more.
func (s *Store) StoreEarly(received []*raft.Log, failed func(error)) error {
	entries, err := withFullChecksums(received)
	if err != nil || len(entries) == 0 {
		return err
	}
	s.writing.Lock()
	if s.lostSync != nil || !s.fitsInPass(entries) {
		defer s.writing.Unlock()
		return s.store(entries)
	}
	if err := s.write(entries); err != nil {
		s.writing.Unlock()
		return err
	}
	early := &earlyAppend{first: entries[0].Index, synced: make(chan struct{})}
	s.early.Store(early)
	s.extendTail(entries)
	go func() {
		early.err = s.sync(entries)
		s.lostSync = early.err
		close(early.synced)
		if s.writing.Unlock(); early.err != nil {
			failed(early.err)
		}
	}()
	return nil
}

// AwaitDurable returns once the stored entries up to an index are.
func (s *Store) AwaitDurable(index uint64) error {
	early := s.early.Load()
	if early == nil || index < early.first {
		return nil
	}
	<-early.synced
	return early.err
}
