package raftlog

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-msgpack/v2/codec"
	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// The buckets of raft-boltdb.
const (
	logsBucket   = "logs"
	valuesBucket = "conf"
)

// Past is what a node knows of its log from elsewhere.
type Past struct {
	// Exists is set if the node has had a log. A missing one is then damage, and not a first start.
	Exists bool
	// Checked is set if the log was last opened by a release that writes checksums.
	Checked bool
}

// survey is what reading all of a log's files finds. It changes none of them.
type survey struct {
	values values
	tail   []*raft.Log // the journal's entries
	last   uint64      // the last index that the log is known to have held
	// damage is the first fault that was found.
	damage error
	// onlyEntries is set while every fault has cost no more than entries up to last.
	onlyEntries bool
}

// takeSurvey passes each intact entry to visit: those in bolt in order, and then the journal's.
func takeSurvey(fs vfs.FS, dir string, past Past, visit func(*raft.Log)) survey {
	s, path := survey{values: values{}, onlyEntries: true}, filepath.Join(dir, boltFile)
	if info, err := os.Stat(path); errors.Is(err, os.ErrNotExist) || err == nil && info.Size() == 0 {
		if past.Exists {
			s.lose(fmt.Errorf("log.db %w: it is missing or empty", disk.ErrDamaged))
		}
		return s
	}
	s.readBolt(path, past, visit)
	if pass, _ := s.values.pass(); pass != 0 {
		s.readJournal(fs, dir, pass, visit)
	}
	return s
}

// lose notes a fault that may have cost a vote, or the log's end.
func (s *survey) lose(err error) {
	if err != nil {
		s.damage, s.onlyEntries = cmp.Or(s.damage, err), false
	}
}

func (s *survey) readBolt(path string, past Past, visit func(*raft.Log)) {
	stored, endsInDamage := values{}, false
	reader := pageReader{}
	reader.damaged = func(bucket string, err error) {
		s.damage, endsInDamage = cmp.Or(s.damage, err), true
		if bucket != logsBucket {
			s.lose(err)
		}
	}
	reader.visit = func(bucket string, key, value []byte) {
		if bucket == valuesBucket {
			stored[string(key)] = bytes.Clone(value)
			return
		}
		e, err := decodeStored(key, value)
		if err != nil {
			reader.damaged(bucket, err)
			return
		}
		s.follow(e)
		endsInDamage = false
		visit(e)
	}
	s.lose(reader.read(path))

	trusted, err := trustedValues(stored, past.Checked)
	s.lose(err)
	s.values = trusted
	switch _, end := trusted.pass(); {
	case !past.Checked && endsInDamage: // nothing says where such a log ended
		s.onlyEntries = false
	case past.Checked && s.last < end:
		s.damage = cmp.Or(s.damage, fmt.Errorf("log.db %w: it lacks its entries up to %d", disk.ErrDamaged, end))
		s.last = end
	}
}

// follow notes the next intact entry, and any gap before it.
func (s *survey) follow(e *raft.Log) {
	if s.last != 0 && e.Index > s.last+1 {
		s.damage = cmp.Or(s.damage, fmt.Errorf("the log %w: it lacks entry %d", disk.ErrDamaged, s.last+1))
	}
	s.last = max(s.last, e.Index)
}

func decodeStored(key, value []byte) (*raft.Log, error) {
	e := new(raft.Log)
	err := codec.NewDecoderBytes(value, &codec.MsgpackHandle{}).Decode(e)
	if err != nil || !bytes.Equal(key, binary.BigEndian.AppendUint64(nil, e.Index)) {
		return nil, fmt.Errorf("an entry of log.db %w: it cannot be read", disk.ErrDamaged)
	}
	return e, Verify(e)
}

func (s *survey) readJournal(fs vfs.FS, dir string, pass uint64, visit func(*raft.Log)) {
	var err error
	if s.tail, err = readJournal(fs, dir, pass); err != nil {
		s.lose(disk.AsDamage("the journal", err))
	}
	for _, e := range s.tail {
		s.follow(e)
		visit(e)
	}
}
