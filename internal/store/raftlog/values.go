package raftlog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"strings"

	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Beside the entries, bolt holds a few values: Raft's term and vote, and the journal's pass.
// Each is written twice, first with a checksum under a key of its own, and then plain.
//
// The plain value is for a release without checksums that is put back. Writing it also
// matters by itself: if bolt's newest meta page is damaged, bolt silently drops its last
// transaction, and that one now holds nothing that the one before lacks.
const checkedSuffix = ".checked"

// passKey holds the journal's pass, and names the journal's format. Changing the pass
// empties the journal in one step. In its checked form, the pass is followed by the index
// of bolt's last entry, so that a log which has lost its end is not taken for a short one.
const passKey = "Journal1Pass"

type values map[string][]byte

// trustedValues picks from what bolt holds the checked values or, in a log that was last
// written without checksums, the plain ones.
func trustedValues(stored values, checked bool) (values, error) {
	trusted := values{}
	for key, value := range stored {
		name, hasChecksum := strings.CutSuffix(key, checkedSuffix)
		if !checked && !hasChecksum {
			trusted[name] = value
		}
		if !checked {
			continue
		}
		value, intact := withoutChecksum(name, stored[name+checkedSuffix])
		if !intact {
			return nil, fmt.Errorf("the log's value %+.40q %w", name, disk.ErrDamaged)
		}
		trusted[name] = value
	}
	if checked && trusted[passKey] == nil {
		return nil, fmt.Errorf("the log %w: its values are missing", disk.ErrDamaged)
	}
	return trusted, nil
}

// pass returns the journal's pass, and the last index that bolt must hold. Either is 0 if unknown.
func (v values) pass() (pass, end uint64) {
	var both [16]byte
	copy(both[:], v[passKey])
	return binary.BigEndian.Uint64(both[:]), binary.BigEndian.Uint64(both[8:])
}

// Set makes a value durable.
func (s *Store) Set(key, value []byte) error {
	s.valuesMu.Lock()
	defer s.valuesMu.Unlock()
	err := s.storeValue(string(key), value)
	if err == nil {
		s.values[string(key)] = bytes.Clone(value)
	}
	return err
}

func (s *Store) storeValue(name string, value []byte) error {
	return s.bolt.use(func(b *raftboltdb.BoltStore) error {
		if err := b.Set([]byte(name+checkedSuffix), withChecksum(name, value)); err != nil {
			return err
		}
		return b.Set([]byte(name), value)
	})
}

// Get returns a value from memory, where no later damage to the disk reaches it.
func (s *Store) Get(key []byte) ([]byte, error) {
	s.valuesMu.Lock()
	defer s.valuesMu.Unlock()
	value, found := s.values[string(key)]
	if !found {
		return nil, raftboltdb.ErrKeyNotFound
	}
	return value, nil
}

// SetUint64 is Set for a number.
func (s *Store) SetUint64(key []byte, value uint64) error {
	return s.Set(key, binary.BigEndian.AppendUint64(nil, value))
}

// GetUint64 is Get for a number.
func (s *Store) GetUint64(key []byte) (uint64, error) {
	value, err := s.Get(key)
	if err != nil {
		return 0, err
	}
	if len(value) != 8 {
		return 0, fmt.Errorf("the log's value %s %w", key, disk.ErrDamaged)
	}
	return binary.BigEndian.Uint64(value), nil
}
