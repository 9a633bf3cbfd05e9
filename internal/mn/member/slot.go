package member

import (
	"context"
	"errors"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// slot is one PID's place on this node, under its lock. Only a slot changes the file
// there, or the catalog's entry for it.
type slot struct {
	*Member
	pid     string
	session *session
	entry
	stored entry // as the catalog has it

	file    blob.File
	present bool
	looked  time.Time        // when the file was looked for
	sum     dataone.Checksum // of the file, once it has been hashed or written

	// verify has the file hashed, though nothing speaks against it.
	verify bool
	// refused is set if the attempt has been refused for certain.
	refused bool
	// sweeping is set for work that nobody waits for, which takes turns to hash.
	sweeping bool
	// retried is set if the caller tries again by itself.
	retried bool
}

// withSlot runs work on a PID's slot. What a passing fault interrupts is settled later.
func (m *Member) withSlot(ctx context.Context, pid string, work func(*slot) error) (err error) {
	session, err := m.accepted(ctx)
	if err != nil {
		return err
	}
	unlock, err := m.lockName(ctx, blob.NameOf(pid))
	if err != nil {
		return err
	}
	defer unlock()
	s := &slot{Member: m, pid: pid, session: session}
	s.entry = m.catalog.get(pid)
	s.stored = s.entry
	defer func() { s.noteOutcome(err) }()
	if err := s.look(ctx); err != nil {
		return s.reportUnseen(ctx, err)
	}
	err = work(s)
	_, ofTheFile := errors.AsType[fileFault](err)
	if !s.retried && !ofTheFile && (client.Temporary(err) || ctx.Err() != nil) {
		m.later.add(pid, s.verify)
	}
	return err
}

func (s *slot) look(ctx context.Context) (err error) {
	s.file, err = s.Blobs.Stat(ctx, blob.ObjectPath(s.pid))
	s.present, s.looked, s.sum = err == nil, time.Now(), dataone.Checksum{}
	if errors.Is(err, blob.ErrNotFound) {
		return nil
	}
	return err
}

// empty reports whether the node has nothing at all under the PID.
func (s *slot) empty() bool { return !s.present && s.entry == entry{} }

// good reports whether the file is its record's object, as far as the node knows.
func (s *slot) good() bool { return s.present && s.sound() && s.file.Size == s.record.Size }

// confirmMissing makes sure that it is the file that is gone, and not the store.
func (s *slot) confirmMissing(ctx context.Context) error {
	if err := s.label.check(ctx, s.looked); err != nil {
		return err
	}
	content, _, err := s.Blobs.Open(ctx, s.pid)
	if errors.Is(err, blob.ErrNotFound) {
		return nil
	}
	if err != nil {
		return s.storeFailure(err, s.pid)
	}
	_ = content.Close()
	return errUnsettled
}

func (s *slot) hash(ctx context.Context, algorithm string) (err error) {
	if (dataone.Checksum{Algorithm: algorithm, Value: s.sum.Value}).Equal(s.sum) {
		return nil
	}
	if s.sweeping {
		if err := s.hashing.Acquire(ctx, 1); err != nil {
			return err
		}
		defer s.hashing.Release(1)
	}
	s.sum, err = blob.Checksum(ctx, s.Blobs, s.file.Path, algorithm)
	return err
}

// save makes the entry the catalog's.
func (s *slot) save() error {
	if s.record != nil {
		s.draft = draft{}
	}
	if s.entry == s.stored {
		return nil
	}
	if err := s.catalog.put(s.pid, s.entry); err != nil {
		return err
	}
	s.stored = s.entry
	return nil
}

// forget is for a slot that has no file.
func (s *slot) forget() error {
	s.entry = entry{}
	return s.save()
}

// vacate moves the file, if there is one, to the trash or aside.
func (s *slot) vacate(ctx context.Context, reason mnproto.Reason) error {
	if !s.present {
		return s.forget()
	}
	note := mnproto.TrashEntry{Identifier: s.pid, Reason: reason, Checksum: s.holding().Checksum}
	if reason == mnproto.Conflict {
		note.Meta = s.record
	}
	kept, err := s.bin.Put(ctx, s.file, note)
	if err != nil {
		return s.storeFailure(err, s.pid)
	}
	if !reason.Expires() {
		s.Log.Warn("set a file aside; see `cairn trash list`", "identifier", s.pid, "reason", reason, "entry", kept.String())
	}
	s.noteGone()
	return s.forget()
}

// makeWay frees the place for bytes that are known to be right.
func (s *slot) makeWay(ctx context.Context) error {
	switch {
	case !s.present:
		return nil
	case s.record != nil && s.marks&damaged != 0:
		return s.vacate(ctx, mnproto.Damaged)
	}
	return s.vacate(ctx, mnproto.Unknown)
}

// destroy is only for a deleted object, and for an upload that has just been refused.
func (s *slot) destroy(ctx context.Context) error {
	if s.present {
		if err := s.Blobs.RemoveFile(ctx, s.file.Path); err != nil {
			return s.storeFailure(err, s.pid)
		}
		s.noteGone()
	}
	return s.forget()
}

func (s *slot) noteGone() {
	s.present, s.sum = false, dataone.Checksum{}
	s.label.changed.Store(true)
}

// place makes a stage, whose bytes are those of meta, the file. The place must be free.
func (s *slot) place(stage blob.Stage, meta *dataone.SystemMetadata) error {
	s.label.changed.Store(true)
	if err := stage.Commit(s.pid); err != nil {
		s.later.add(s.pid, false) // it may be there all the same
		return err
	}
	s.present, s.sum = true, meta.Checksum
	s.file = blob.File{Path: blob.ObjectPath(s.pid), Size: meta.Size}
	return nil
}
