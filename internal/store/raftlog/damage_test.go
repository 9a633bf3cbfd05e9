package raftlog

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

func harm(t *testing.T, path string, change func([]byte) []byte) {
	data, err := os.ReadFile(path)
	must(t, errors.Join(err, os.WriteFile(path, change(data), 0o600)))
}

func flip(at int) func([]byte) []byte {
	return func(data []byte) []byte { data[at] ^= 1; return data }
}

func TestATornEndIsDroppedAndADamagedOneIsNot(t *testing.T) {
	log := []*raft.Log{entry(1, 1, 100), entry(2, 1, 100), entry(3, 1, 2*block)}
	for name, c := range map[string]struct {
		harm func([]byte) []byte
		torn bool        // the crash came before the last append returned
		left []*raft.Log // nil for a refusal
	}{
		"a torn record's start":    {flip(2 * block), true, log[:2]},
		"a torn record's size":     {flip(2*block + 8), true, log[:2]},
		"a torn record's middle":   {flip(3 * block), true, log[:2]},
		"the last record's start":  {flip(2 * block), false, nil},
		"the last record's middle": {flip(3 * block), false, nil},
		"every record":             {func(data []byte) []byte { clear(data); return data }, false, nil},
		"beyond the last record":   {flip(9 * block), false, log},
		"an earlier record's pass": {flip(0), true, nil},
		"an earlier record's data": {flip(block + 60), true, nil},
		"a shortened file":         {func(data []byte) []byte { return data[:block] }, true, nil},
		"an emptied file":          {func([]byte) []byte { return nil }, true, nil},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s, err := Open(dir, Past{})
			must(t, err)
			must(t, errors.Join(s.StoreLog(log[0]), s.StoreLog(log[1])))
			earlierEnd, err := os.ReadFile(filepath.Join(dir, endFile))
			must(t, errors.Join(err, s.StoreLog(log[2]), s.Close()))
			if c.torn {
				must(t, os.WriteFile(filepath.Join(dir, endFile), earlierEnd, 0o600))
			}
			harm(t, filepath.Join(dir, journalFile), c.harm)
			if s, err = Open(dir, reopened); c.left == nil {
				if !errors.Is(err, disk.ErrDamaged) {
					t.Fatalf("opening gave %v", err)
				}
				return
			}
			must(t, err)
			holds(t, s, c.left)
			must(t, s.Close())
		})
	}
}

// stock writes a vote, and a log whose last two entries are in the journal.
func stock(t *testing.T) (dir string, log []*raft.Log) {
	dir = t.TempDir()
	s, err := Open(dir, Past{})
	must(t, err)
	for i := range uint64(60) {
		log = append(log, entry(i+1, 7, 200))
	}
	must(t, errors.Join(s.StoreLogs(log[:58]), s.Drain(), s.SetUint64([]byte("LastVoteTerm"), 7), s.StoreLogs(log[58:]), s.Close()))
	return dir, log
}

func wantVote(t *testing.T, s *Store) {
	t.Helper()
	if term, err := s.GetUint64([]byte("LastVoteTerm")); err != nil || term != 7 {
		t.Fatalf("the vote is for term %d: %v", term, err)
	}
}

func TestNoFaultInBoltGoesUnnoticed(t *testing.T) {
	dir, log := stock(t)
	path := filepath.Join(dir, boltFile)
	whole, err := os.ReadFile(path)
	must(t, err)
	used := len(bytes.TrimRight(whole, "\x00"))
	random, refused := rand.New(rand.NewPCG(1, 0)), 0
	for round := range 600 {
		data, at := bytes.Clone(whole), random.IntN(used)
		switch round % 6 {
		case 0:
			clear(data[at/block*block:][:block])
		case 1:
			data = data[:at]
		case 2:
			data[at] ^= 1 << random.IntN(8)
		default: // where a page's structure is
			at = at/block*block + random.IntN(96)
			data[at] ^= 1 << random.IntN(8)
		}
		must(t, os.WriteFile(path, data, 0o600))
		salvaged := Salvage(dir, reopened, 0)
		if salvaged.Damage != nil {
			if refused++; !errors.Is(salvaged.Damage, disk.ErrDamaged) {
				t.Fatalf("round %d: %v is not marked as damage", round, salvaged.Damage)
			}
		}
		if (salvaged.Damage == nil || salvaged.Whole) && (len(salvaged.Entries) != len(log) || salvaged.values["LastVoteTerm"][7] != 7) {
			t.Fatalf("round %d: a fault at %d left %d entries and %v, unnoticed", round, at, len(salvaged.Entries), salvaged.values)
		}
		for i, e := range salvaged.Entries {
			if e.Term != log[i].Term || e.Type != log[i].Type || !bytes.Equal(e.Data, log[i].Data) {
				t.Fatalf("round %d: a fault at %d changed entry %d", round, at, e.Index)
			}
		}
		if salvaged.Damage == nil && round%5 == 0 { // bolt itself must be content too
			copied := filepath.Join(t.TempDir(), fmt.Sprint(round))
			must(t, os.CopyFS(copied, os.DirFS(dir)))
			s, err := Open(copied, reopened)
			must(t, err)
			must(t, errors.Join(s.Scrub(func(_ string, damage error) error { return damage }), s.Close(), os.RemoveAll(copied)))
		}
	}
	if refused < 200 {
		t.Fatalf("only %d faults struck anything", refused)
	}
}

func TestDamageBeforeASnapshotCostsNothing(t *testing.T) {
	dir, log := stock(t)
	harm(t, filepath.Join(dir, boltFile), func(data []byte) []byte {
		return bytes.ReplaceAll(data, log[9].Data, append(bytes.Clone(log[9].Data[1:]), 0))
	})
	if _, err := Open(dir, reopened); !errors.Is(err, disk.ErrDamaged) {
		t.Fatalf("opening gave %v", err)
	}
	if short := Salvage(dir, reopened, 5); short.Whole || len(short.Entries) != 4 {
		t.Fatalf("before the damage: whole is %v, with %d entries", short.Whole, len(short.Entries))
	}
	salvaged := Salvage(dir, reopened, 10)
	if !salvaged.Whole {
		t.Fatal("the entries after the damage are not whole")
	}
	must(t, salvaged.Replace(dir))
	s, err := Open(dir, reopened)
	must(t, err)
	holds(t, s, log[10:])
	wantVote(t, s)
	must(t, s.Close())
}

func TestAMissingLogIsNotAnEmptyOne(t *testing.T) {
	dir, _ := stock(t)
	must(t, os.Remove(filepath.Join(dir, boltFile)))
	if _, err := Open(dir, reopened); !errors.Is(err, disk.ErrDamaged) {
		t.Fatalf("opening gave %v", err)
	}
}

func TestAnEntryThatChangedOnItsWayIsNotStored(t *testing.T) {
	s, err := Open(t.TempDir(), Past{})
	must(t, err)
	proposed := &raft.Log{Index: 1, Term: 1, Data: []byte("private"), Extensions: Checksum([]byte("public"))}
	forwarded := entry(1, 1, 5)
	forwarded.Term++
	for _, e := range []*raft.Log{proposed, forwarded} {
		if err := s.StoreLog(e); err == nil || errors.Is(err, disk.ErrDamaged) {
			t.Fatalf("storing gave %v", err)
		}
	}
	holds(t, s, nil)
	must(t, s.Close())
}

func TestAScrubMendsTheJournalAndTheVoteAndFindsWhatItCannot(t *testing.T) {
	dir, log := stock(t)
	s, err := Open(dir, reopened)
	must(t, err)
	log = append(log, entry(61, 7, 100))
	must(t, s.StoreLog(log[60]))
	harm(t, filepath.Join(dir, journalFile), flip(50))
	harm(t, filepath.Join(dir, boltFile), func(data []byte) []byte {
		return bytes.ReplaceAll(data, []byte("checked\x00\x00\x00\x00\x00\x00\x00\x07"), []byte("checked\x00\x00\x00\x00\x00\x00\x00\x06"))
	})
	var kept []string
	keep := func(path string, _ error) error {
		kept = append(kept, filepath.Base(path))
		return nil
	}
	must(t, errors.Join(s.Scrub(keep), s.Close()))
	if fmt.Sprint(kept) != "[log.db journal]" {
		t.Fatal("the scrub kept", kept)
	}
	s, err = Open(dir, reopened)
	must(t, err)
	holds(t, s, log)
	wantVote(t, s)
	must(t, os.Remove(filepath.Join(dir, boltFile)))
	if err := s.Scrub(keep); !errors.Is(err, disk.ErrDamaged) {
		t.Fatalf("a scrub without the file gave %v", err)
	}
	must(t, s.Close())
}
