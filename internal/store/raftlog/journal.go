package raftlog

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/raft"
)

// The journal is a file of fixed size that is overwritten from its start, pass
// after pass. Since it never grows, a sync has only data to write.
//
// A record holds one append and starts on a block of its own, so a torn write
// harms no earlier one. It is the pass (8 bytes), the body's size (4), the body's
// CRC-32C (4) and the body. A pass is a random number, which the entries' own
// bytes, left over from an earlier pass, cannot know. The body is entries: index
// (8), term (8), time in nanoseconds (8), type (1), then data and extensions,
// each after its size (4). Numbers are big-endian.
const (
	journalSize  = 4 << 20
	block        = 4 << 10
	recordHeader = 16
	entryHeader  = 25
)

// A last record that was damaged looks like one that a crash tore, which was never
// acknowledged. So once a record is durable, the pass and the index of its last entry are
// written to a second file, with a checksum. That file is never synced: after a power cut
// it may be behind or unreadable, and then only says less.
const (
	journalFile = "journal"
	endFile     = "journal.end"
)

var errBadRecord = errors.New("a record that was written whole fails its checksum")

type journal struct {
	file   vfs.File
	end    vfs.File
	pass   uint64
	used   int
	buffer []byte
}

func wholeBlocks(size int) int { return (size + block - 1) / block * block }

// recordSize is the room that an append takes.
func recordSize(entries []*raft.Log) int {
	size := recordHeader
	for _, e := range entries {
		size += entryHeader + 8 + len(e.Data) + len(e.Extensions)
	}
	return wholeBlocks(size)
}

// allocate writes every block that the file lacks.
func (j *journal) allocate() error {
	info, err := j.file.Stat()
	if err != nil {
		return err
	}
	zeros := make([]byte, 4*block)
	for at := info.Size(); at < journalSize && err == nil; at += int64(len(zeros)) {
		_, err = j.file.WriteAt(zeros[:min(int64(len(zeros)), journalSize-at)], at)
	}
	return errors.Join(err, j.file.Sync())
}

// write adds a record, which sync must follow. The entries must fit.
func (j *journal) write(entries []*raft.Log) error {
	record := append(j.buffer[:0], make([]byte, recordHeader)...)
	for _, e := range entries {
		var nanos int64
		if !e.AppendedAt.IsZero() {
			nanos = e.AppendedAt.UnixNano()
		}
		for _, n := range []uint64{e.Index, e.Term, uint64(nanos)} {
			record = binary.BigEndian.AppendUint64(record, n)
		}
		record = append(record, byte(e.Type))
		for _, field := range [][]byte{e.Data, e.Extensions} {
			record = append(binary.BigEndian.AppendUint32(record, uint32(len(field))), field...)
		}
	}
	body := record[recordHeader:]
	binary.BigEndian.PutUint64(record, j.pass)
	binary.BigEndian.PutUint32(record[8:], uint32(len(body)))
	binary.BigEndian.PutUint32(record[12:], crc32.Checksum(body, castagnoli))
	// Whole blocks spare the kernel reading what they replace.
	j.buffer = append(record, make([]byte, wholeBlocks(len(record))-len(record))...)
	_, err := j.file.WriteAt(j.buffer, int64(j.used))
	return err
}

// sync makes the record durable whose last entry has an index.
func (j *journal) sync(last uint64) error {
	if err := j.file.SyncData(); err != nil {
		return err
	}
	j.used += len(j.buffer)
	end := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, j.pass), last)
	_, _ = j.end.WriteAt(withChecksum(endFile, end), 0) // the entries are durable without it
	return nil
}

// readJournal returns the entries of a pass. With an error, it returns those before the damage.
func readJournal(fs vfs.FS, dir string, pass uint64) ([]*raft.Log, error) {
	data, err := readStart(fs, fs.PathJoin(dir, journalFile), journalSize)
	if err != nil {
		return nil, err
	}
	entries, err := decodeRecords(data, pass)
	if end := notedEnd(fs, dir, pass); err == nil && end != 0 && (len(entries) == 0 || entries[len(entries)-1].Index < end) {
		err = errBadRecord
	}
	return entries, err
}

// notedEnd returns an index that the journal has reached in this pass, or 0.
func notedEnd(fs vfs.FS, dir string, pass uint64) uint64 {
	stored, _ := readStart(fs, fs.PathJoin(dir, endFile), 16+crc32.Size) // an unreadable one fails its checksum
	if end, intact := withoutChecksum(endFile, stored); intact && binary.BigEndian.Uint64(end) == pass {
		return binary.BigEndian.Uint64(end[8:])
	}
	return 0
}

func readStart(fs vfs.FS, path string, size int) ([]byte, error) {
	file, err := fs.Open(path)
	if err != nil {
		return nil, err
	}
	data := make([]byte, size)
	if _, err = file.ReadAt(data, 0); errors.Is(err, io.EOF) {
		err = errors.New("it is cut short")
	}
	return data, errors.Join(err, file.Close())
}

// decodeRecords takes a bad record for the end, unless a good one follows it.
func decodeRecords(data []byte, pass uint64) (entries []*raft.Log, err error) {
	for ended := false; len(data) > 0; {
		body := bodyAt(data, pass)
		switch {
		case body == nil:
			ended = true
		case ended:
			return entries, errBadRecord
		}
		data = data[wholeBlocks(recordHeader+len(body)):]
		for len(body) > 0 {
			var e *raft.Log
			e, body = decodeEntry(body)
			if e == nil {
				return entries, errBadRecord
			}
			entries = append(entries, e)
		}
	}
	return entries, nil
}

// bodyAt returns nil unless data starts with a whole record of this pass.
func bodyAt(data []byte, pass uint64) []byte {
	size, rest := binary.BigEndian.Uint32(data[8:]), data[recordHeader:]
	if binary.BigEndian.Uint64(data) != pass || size > uint32(len(rest)) || crc32.Checksum(rest[:size], castagnoli) != binary.BigEndian.Uint32(data[12:]) {
		return nil
	}
	return rest[:size]
}

func decodeEntry(data []byte) (e *raft.Log, rest []byte) {
	if len(data) < entryHeader {
		return nil, nil
	}
	e = &raft.Log{Index: binary.BigEndian.Uint64(data), Term: binary.BigEndian.Uint64(data[8:]), Type: raft.LogType(data[24])}
	if nanos := int64(binary.BigEndian.Uint64(data[16:])); nanos != 0 {
		e.AppendedAt = time.Unix(0, nanos)
	}
	rest = data[entryHeader:]
	for _, field := range []*[]byte{&e.Data, &e.Extensions} {
		if len(rest) < 4 || binary.BigEndian.Uint32(rest) > uint32(len(rest)-4) {
			return nil, nil
		}
		end := 4 + binary.BigEndian.Uint32(rest)
		*field, rest = append([]byte(nil), rest[4:end]...), rest[end:]
	}
	return e, rest
}
