package raftlog

import (
	"errors"
	"fmt"
	"os"
	"runtime/debug"
	"sync"
	"syscall"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"

	"github.com/cairn-federation/cairn/internal/store/disk"
)

// guard turns bolt's panic over a bad page, or a fault in its mapped file, into an error.
func guard(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if panicked := recover(); panicked != nil {
			err = fmt.Errorf("log.db %w: %v", disk.ErrDamaged, panicked)
		}
	}()
	return work()
}

// guardedBolt is bolt under a file that may be damaged at any time. A panic can leave bolt's
// locks held, so calls take turns, and none follows one that has panicked.
type guardedBolt struct {
	mu       sync.Mutex
	store    *raftboltdb.BoltStore
	file     *os.File // the store's
	panicked error
}

func (g *guardedBolt) open(path string) (err error) {
	// Writing the freelist at each commit costs more than the entries do.
	options := &bbolt.Options{NoFreelistSync: true, FreelistType: bbolt.FreelistMapType, Timeout: time.Second}
	options.OpenFile = func(name string, flag int, mode os.FileMode) (file *os.File, err error) {
		g.file, err = os.OpenFile(name, flag, mode)
		return g.file, err
	}
	g.store, err = raftboltdb.New(raftboltdb.Options{Path: path, BoltOptions: options, MsgpackUseNewTimeFormat: true})
	return err
}

// close releases the file's lock even if bolt has panicked, so that this process can open the file again.
func (g *guardedBolt) close() error {
	err := g.use((*raftboltdb.BoltStore).Close)
	if errors.Is(err, disk.ErrDamaged) {
		err = errors.Join(err, syscall.Flock(int(g.file.Fd()), syscall.LOCK_UN), g.file.Close())
	}
	return err
}

func (g *guardedBolt) use(call func(*raftboltdb.BoltStore) error) (err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.panicked == nil {
		g.panicked = guard(func() error {
			err = call(g.store)
			return nil
		})
	}
	if g.panicked != nil {
		return g.panicked
	}
	return err
}

func (g *guardedBolt) storeLogs(entries []*raft.Log) error {
	return g.use(func(b *raftboltdb.BoltStore) error { return b.StoreLogs(entries) })
}

func (g *guardedBolt) index(find func(*raftboltdb.BoltStore) (uint64, error)) (index uint64, err error) {
	err = g.use(func(b *raftboltdb.BoltStore) (err error) {
		index, err = find(b)
		return err
	})
	return index, err
}
