package fsm

import (
	"bytes"
	"encoding/binary"
	"iter"

	"github.com/cairn-federation/cairn/internal/concurrent/feed"
)

// An index outside the state follows it by a feed. After a gap, it finds what it missed by
// comparing stamps.

// Follow has every later commit noted in a feed, before it is visible.
func (s *Store) Follow(f *feed.Feed) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.feed = f
}

// ReadChanges takes the feed's changes, and runs a query on the state that the last of them left.
func (s *Store) ReadChanges(query func(*View, feed.Changes) error) error {
	s.mu.RLock()
	c, changes := s.current, s.feed.Take()
	if c != nil {
		c.users.Add(1)
	}
	s.mu.RUnlock()
	if c == nil {
		return errClosed
	}
	defer c.release()
	if err := s.refuseIfDamaged(); err != nil {
		return err
	}
	return c.read(func(v *View) error { return query(v, changes) })
}

// tellFollower needs the lock.
func (s *Store) tellFollower(previous, next *committed, saved []string) {
	if s.feed == nil || previous == nil {
		return
	}
	replaced := previous.pages != next.pages // by a snapshot
	s.feed.Add(saved, previous.registry != next.registry, replaced || previous.counters.Format != next.counters.Format)
}

func hashOf(record []byte) int64 {
	sum := fingerprintOf(record)
	return int64(binary.BigEndian.Uint64(sum[:]))
}

// stamp takes a record's hash. It also changes with the format, which says how a record's subjects are read.
func (v *View) stamp(hash int64) int64 { return hash ^ int64(v.counters.Format) }

// Stamped is Object, with a number that changes whenever the record does.
func (v *View) Stamped(pid string) (o *Object, stamp int64) {
	if kept, found := v.decoded.find(v, pid); found {
		return kept.asStored().Object, v.stamp(kept.hash)
	}
	v.raw(names.of(pid), func(record []byte) { o, stamp = decode[name](v, record).Object, v.stamp(hashOf(record)) })
	return o, stamp
}

// objectRecord is how the record of a name begins if it is an object's.
var objectRecord = encode(name{Object: &Object{}})[:2]

// Stamps yields the PIDs that follow after, with their stamps, and decodes nothing. It leaves out
// the records that do not have a text somewhere in them.
func (v *View) Stamps(after, having string) iter.Seq2[string, int64] {
	return func(yield func(string, int64) bool) {
		text := []byte(having)
		for k, record := range v.scan(names.key(), key{}.str(after).tag(0)) {
			if bytes.HasPrefix(record, objectRecord) && bytes.Contains(record, text) && !yield(k.text(), v.stamp(hashOf(record))) {
				return
			}
		}
	}
}
