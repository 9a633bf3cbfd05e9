package raftlog

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"reflect"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
	"github.com/hashicorp/raft"
)

func must(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

var reopened = Past{Exists: true, Checked: true}

func entry(index, term uint64, size int) *raft.Log {
	e := &raft.Log{Index: index, Term: term, Type: raft.LogType(index % 3), Data: bytes.Repeat([]byte{byte(index + term)}, size+1),
		AppendedAt: time.Unix(int64(index), 1).UTC()}
	e.Extensions = fullChecksum(e)
	return e
}

// holds checks that a store has exactly these entries.
func holds(t *testing.T, s *Store, want []*raft.Log) {
	t.Helper()
	first, err1 := s.FirstIndex()
	last, err2 := s.LastIndex()
	must(t, errors.Join(err1, err2))
	var wantFirst, wantLast uint64
	if len(want) > 0 {
		wantFirst, wantLast = want[0].Index, want[len(want)-1].Index
	}
	if first != wantFirst || last != wantLast {
		t.Fatalf("the log is %d to %d, not %d to %d", first, last, wantFirst, wantLast)
	}
	for _, e := range want {
		var got raft.Log
		must(t, s.GetLog(e.Index, &got))
		if got.AppendedAt = got.AppendedAt.UTC(); !reflect.DeepEqual(&got, e) {
			t.Fatalf("entry %d came back with term %d and %d bytes, not %d and %d", e.Index, got.Term, len(got.Data), e.Term, len(e.Data))
		}
	}
	for _, outside := range []uint64{wantFirst - 1, wantLast + 1} {
		if err := s.GetLog(outside, new(raft.Log)); !errors.Is(err, raft.ErrLogNotFound) {
			t.Fatalf("entry %d, outside the log: %v", outside, err)
		}
	}
}

func crashable(t *testing.T) (fs *vfs.MemFS, dir string) {
	fs, dir = vfs.NewCrashableMem(), t.TempDir()
	must(t, fs.MkdirAll(dir, 0o700))
	for parent := dir; parent != "/"; {
		parent = filepath.Dir(parent)
		d, err := fs.OpenDir(parent)
		must(t, err)
		must(t, errors.Join(d.Sync(), d.Close()))
	}
	return fs, dir
}

func TestTheLogSurvivesPowerCuts(t *testing.T) {
	for seed := range uint64(4) {
		random := rand.New(rand.NewPCG(seed, 0))
		fs, dir := crashable(t)
		s, err := OpenOn(fs, dir, Past{})
		must(t, err)
		var log []*raft.Log
		next, term := uint64(1), uint64(1)
		for range 120 {
			switch step := random.IntN(20); {
			case step < 14:
				var batch []*raft.Log
				for range 1 + random.IntN(3) {
					size := []int{0, 100, block - 50, 3 * block, journalSize / 12}[random.IntN(5)]
					if random.IntN(100) == 0 {
						size = journalSize
					}
					batch, next = append(batch, entry(next, term, size)), next+1
				}
				must(t, s.StoreLogs(batch))
				log = append(log, batch...)
			case step < 16 && len(log) > 0: // a snapshot
				n := 1 + random.IntN(len(log))
				must(t, s.DeleteRange(log[0].Index, log[n-1].Index))
				log = log[n:]
			case step < 17 && len(log) > 0: // a new leader
				n := random.IntN(len(log))
				must(t, s.DeleteRange(log[n].Index, next-1))
				log, next, term = log[:n], log[n].Index, term+1
			default:
				fs = fs.CrashClone(vfs.CrashCloneCfg{})
				must(t, s.Close())
				s, err = OpenOn(fs, dir, reopened)
				must(t, err)
			}
			holds(t, s, log)
		}
		must(t, s.Close())
	}
}

func TestAFailedSyncLosesNothingAcknowledged(t *testing.T) {
	fs, dir := crashable(t)
	failing := false
	s, err := OpenOn(errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if failing && op.Kind == errorfs.OpFileSyncData {
			return errorfs.ErrInjected
		}
		return nil
	})), dir, Past{})
	must(t, err)
	log := []*raft.Log{entry(1, 1, 10), entry(2, 2, 10)}
	must(t, s.StoreLog(log[0]))
	failing = true
	if s.StoreLogs([]*raft.Log{entry(2, 1, 3*block), entry(3, 1, 10)}) == nil {
		t.Fatal("an append was acknowledged without a sync")
	}
	holds(t, s, log[:1])
	failing = false
	must(t, errors.Join(s.StoreLog(log[1]), s.Close()))
	s, err = OpenOn(fs, dir, reopened)
	must(t, err)
	holds(t, s, log)
	must(t, s.Close())
}

func TestALongStartIsDeletedExactly(t *testing.T) {
	s, err := Open(t.TempDir(), Past{})
	must(t, err)
	var log []*raft.Log
	for i := range uint64(6 * deleteStep) {
		log = append(log, entry(i+1, 1, 0))
	}
	must(t, s.StoreLogs(log))
	for _, n := range []int{deleteStep, deleteStep + 1, 2*deleteStep + 7, 2*deleteStep - 8} {
		must(t, s.DeleteRange(log[0].Index, log[n-1].Index))
		log = log[n:]
		holds(t, s, log)
	}
	must(t, s.Close())
}

func TestAnEarlyAppendThatIsNotSyncedNeverCountsAsDurable(t *testing.T) {
	fs, dir := crashable(t)
	var failing atomic.Bool
	s, err := OpenOn(errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if failing.Load() && op.Kind == errorfs.OpFileSyncData {
			return errorfs.ErrInjected
		}
		return nil
	})), dir, Past{})
	must(t, err)
	log, failures := []*raft.Log{entry(1, 1, 10)}, make(chan error, 1)
	failed := func(err error) { failures <- err }
	must(t, errors.Join(s.StoreEarly(log, failed), s.AwaitDurable(1)))
	failing.Store(true)
	must(t, s.StoreEarly([]*raft.Log{entry(2, 1, 10)}, failed))
	if s.AwaitDurable(2) == nil || <-failures == nil {
		t.Error("an entry counts as durable without a sync")
	}
	failing.Store(false)
	if s.StoreEarly([]*raft.Log{entry(3, 1, 10)}, failed) == nil || s.AwaitDurable(3) == nil {
		t.Error("the log goes on past an entry that it may lack")
	}
	afterPowerCut := fs.CrashClone(vfs.CrashCloneCfg{})
	must(t, s.Close())
	s, err = OpenOn(afterPowerCut, dir, reopened)
	must(t, err)
	holds(t, s, log)
	must(t, s.Close())
}
