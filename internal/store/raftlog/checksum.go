package raftlog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// An entry's checksums are in its Extensions, which Raft carries from node to node unread.
// The proposer writes the CRC-32C of the data. The first log to store the entry appends
// the CRC-32C of that sum, the index, the term and the type, which the proposer cannot know.
// An entry has no checksums only if it was proposed and stored by a release without them.

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// Checksum returns the Extensions for an entry that is to be proposed with this data.
func Checksum(data []byte) []byte {
	return binary.BigEndian.AppendUint32(make([]byte, 0, 2*crc32.Size), crc32.Checksum(data, castagnoli))
}

func fullChecksum(e *raft.Log) []byte {
	sums := Checksum(e.Data)
	place := binary.BigEndian.AppendUint64(nil, e.Index)
	place = binary.BigEndian.AppendUint64(place, e.Term)
	place = append(place, byte(e.Type))
	return binary.BigEndian.AppendUint32(sums, crc32.Update(crc32.Checksum(sums, castagnoli), castagnoli, place))
}

// Verify returns a disk.ErrDamaged unless an entry matches the checksums that it has.
func Verify(e *raft.Log) error {
	_, err := withFullChecksum(e)
	return err
}

// withFullChecksum verifies an entry, and returns a copy of it that has both checksums.
func withFullChecksum(e *raft.Log) (*raft.Log, error) {
	sums := fullChecksum(e)
	if !bytes.HasPrefix(sums, e.Extensions) || e.Type > raft.LogConfiguration {
		return nil, fmt.Errorf("log entry %d %w: it fails its checksum", e.Index, disk.ErrDamaged)
	}
	checked := *e
	checked.Extensions = sums
	return &checked, nil
}

// withChecksum appends to a small value the CRC-32C of its name and itself.
func withChecksum(name string, value []byte) []byte {
	sum := crc32.Checksum(append([]byte(name), value...), castagnoli)
	return binary.BigEndian.AppendUint32(bytes.Clone(value), sum)
}

// withoutChecksum undoes withChecksum.
func withoutChecksum(name string, stored []byte) (value []byte, intact bool) {
	if len(stored) < crc32.Size {
		return nil, false
	}
	value = stored[:len(stored)-crc32.Size]
	return value, bytes.Equal(withChecksum(name, value), stored)
}
