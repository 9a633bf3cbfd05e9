// Package kv is the ordered key-value store beneath the replicated state. It
// knows nothing of what the keys mean.
//
// The data is in Pebble, in dir/db-N; installing an import makes db-N+1. Pebble
// keeps no log of its own, since the caller's serves as one: a crash loses the
// batches since the last flush, whole.
//
// One goroutine at a time makes batches, installs imports and closes the engine.
// Any may read snapshots, flush, export and receive imports meanwhile.
package kv

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// FS is the file system that holds the data.
type FS = vfs.FS

// Disk is the operating system's FS.
var Disk FS = vfs.Default

var errClosed = errors.New("the state is closed")

// Engine is one directory of data.
type Engine struct {
	fs        FS
	dir       string
	log       hclog.Logger
	cache     *pebble.Cache
	open      sync.WaitGroup // databases still in use
	scratches atomic.Int64   // numbers the directories of exports and imports
	unflushed atomic.Int64   // log entries committed since the last flush began
	trouble   notify.Signal  // fires when Pebble fails in the background
	lastErr   atomic.Pointer[error]
	damage    atomic.Pointer[error] // of current

	mu      sync.RWMutex
	current *database // nil once closed
}

// database is one Pebble directory, open until its last user releases it.
type database struct {
	*pebble.DB
	engine  *Engine
	number  int
	filters filters
	users   atomic.Int64
	// A retired database takes no more batches. A replaced one is also removed.
	retired, replaced atomic.Bool
}

// Open opens the data in dir, creating it if need be. First, while nothing has been changed,
// accept looks at it. If the data is damaged, or accept returns a disk.ErrDamaged, the files
// are left as they are: the engine then has that Damage, and is empty until an import is installed.
func Open(fs FS, dir string, log hclog.Logger, accept func(Reader) error) (*Engine, error) {
	e := &Engine{fs: fs, dir: dir, log: log, cache: pebble.NewCache(136 << 20)}
	if err := e.openNewest(accept); err != nil {
		return nil, errors.Join(err, e.Close())
	}
	return e, nil
}

func (e *Engine) openNewest(accept func(Reader) error) error {
	if err := errors.Join(e.fs.MkdirAll(e.dir, 0o700), syncDir(e.fs, e.fs.PathDir(e.dir))); err != nil {
		return err
	}
	entries, err := e.fs.List(e.dir)
	if err != nil {
		return err
	}
	newest := 1
	for _, name := range entries {
		if n, err := strconv.Atoi(strings.TrimPrefix(name, "db-")); err == nil {
			newest = max(newest, n)
		}
	}
	if err = e.inspectStored(newest, accept); err == nil {
		err = disk.AsDamage("the state", e.switchTo(newest, e.fs))
	}
	damaged := errors.Is(err, disk.ErrDamaged)
	if damaged {
		damage := err
		e.damage.Store(&damage)
		err = e.switchTo(newest, vfs.NewMem())
	}
	if err != nil {
		return err
	}
	for _, name := range entries { // what a crash left of exports, imports and old databases
		kept := damaged && strings.HasPrefix(name, "db-")
		if path := e.fs.PathJoin(e.dir, name); path != e.path(newest) && !kept {
			err = errors.Join(err, e.fs.RemoveAll(path))
		}
	}
	return err
}

// inspectStored shows accept a database or, if that has no tables, an empty one.
func (e *Engine) inspectStored(number int, accept func(Reader) error) error {
	names, _ := e.fs.List(e.path(number)) // opening it says what is wrong, if anything is
	if !slices.ContainsFunc(names, isTable) {
		return accept(noData{})
	}
	return e.inspect(e.path(number), accept)
}

func (e *Engine) path(number int) string { return e.fs.PathJoin(e.dir, "db-"+strconv.Itoa(number)) }

// levelOptions are those that a table is written and read with.
func levelOptions() *pebble.Options {
	options := &pebble.Options{FormatMajorVersion: pebble.FormatVirtualSSTables}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10) // later levels inherit it
	return options
}

func (e *Engine) options() *pebble.Options {
	options := levelOptions()
	options.FS, options.Cache, options.Logger, options.DisableWAL = e.fs, e.cache, pebbleLog{e.log}, true
	options.MemTableSize, options.L0CompactionThreshold, options.L0StopWritesThreshold = 16<<20, 8, 48
	// Pebble would otherwise end the process. Whoever was reading gets the error too.
	options.EventListener = &pebble.EventListener{DataCorruption: func(pebble.DataCorruptionInfo) {}}
	return options
}

// switchTo makes a database on a file system the live one.
func (e *Engine) switchTo(number int, fs FS) (err error) {
	next := &database{engine: e, number: number}
	options := e.options()
	options.FS = fs
	options.EventListener = &pebble.EventListener{
		FlushBegin:      func(pebble.FlushInfo) { e.unflushed.Store(0) },
		DataCorruption:  func(info pebble.DataCorruptionInfo) { _ = next.noteFailure(info.Details) },
		BackgroundError: next.noteBackgroundError,
	}
	if next.DB, err = pebble.Open(e.path(number), options); err != nil {
		return err
	}
	if err := syncDir(e.fs, e.dir); err != nil {
		return errors.Join(err, next.Close())
	}
	next.users.Store(1)
	e.open.Add(1)
	e.setCurrent(next)
	return nil
}

func (db *database) noteBackgroundError(err error) {
	e := db.engine
	if errors.Is(err, os.ErrNotExist) { // its directory was removed
		_ = db.noteFailure(err)
	}
	if previous := e.lastErr.Swap(&err); previous == nil {
		e.log.Error("cannot write the state to disk", "error", err)
	}
	e.trouble.Broadcast()
}

func (e *Engine) setCurrent(next *database) {
	e.mu.Lock()
	previous := e.current
	e.current = next
	e.mu.Unlock()
	if previous != nil {
		previous.retired.Store(true)
		previous.replaced.Store(next != nil)
		previous.release()
	}
}

func (e *Engine) acquire() (*database, error) {
	e.mu.RLock()
	defer e.mu.RUnlock()
	if e.current == nil {
		return nil, errClosed
	}
	e.current.users.Add(1)
	return e.current, nil
}

func (db *database) release() {
	if db.users.Add(-1) > 0 {
		return
	}
	e := db.engine
	defer e.open.Done()
	err := db.Close()
	if db.replaced.Load() {
		err = errors.Join(err, e.fs.RemoveAll(e.path(db.number)))
	}
	if err != nil {
		e.log.Error("cannot close a database", "error", err)
	}
}

// Flush makes all that was committed durable.
func (e *Engine) Flush() error {
	db, err := e.acquire()
	if err != nil {
		return err
	}
	defer db.release()
	return e.flush(db)
}

// flush gives up when Pebble reports trouble, which it would retry for ever.
func (e *Engine) flush(db *database) error {
	trouble := e.trouble.Next()
	flushed, err := db.AsyncFlush()
	if err != nil {
		return err
	}
	select {
	case <-flushed:
		e.lastErr.Store(nil)
		return nil
	case <-trouble:
		if cause := e.lastErr.Load(); cause != nil {
			return fmt.Errorf("write the state to disk: %w", *cause)
		}
		return errors.New("write the state to disk: try again")
	}
}

// Compact rewrites the data without overwritten values, unless its tables take more than so many bytes.
func (e *Engine) Compact(ctx context.Context, largest int64) error {
	db, err := e.acquire()
	if err != nil {
		return err
	}
	defer db.release()
	if e.Damage() != nil || db.Metrics().Total().TablesSize > largest {
		return nil
	}
	if err := e.flush(db); err != nil {
		return err
	}
	return db.Compact(ctx, []byte{0}, []byte{0xff}, false)
}

// StartFlush is Flush without the wait.
func (e *Engine) StartFlush() error {
	e.unflushed.Store(0)
	_, err := e.current.AsyncFlush()
	return err
}

// Close flushes the data and waits until every snapshot is closed. Call it once.
func (e *Engine) Close() (err error) {
	if e.current != nil && e.Damage() == nil {
		err = e.Flush()
	}
	e.setCurrent(nil)
	e.open.Wait()
	e.cache.Unref()
	return err
}

func syncDir(fs FS, dir string) error {
	d, err := fs.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

type pebbleLog struct{ log hclog.Logger }

func (l pebbleLog) Infof(format string, args ...any)  { l.log.Trace(fmt.Sprintf(format, args...)) }
func (l pebbleLog) Errorf(format string, args ...any) { l.log.Error(fmt.Sprintf(format, args...)) }

// Fatalf must not return, and a panic could be swallowed by whoever was reading. Pebble calls it
// when it cannot write its manifest, which as a rule means that the disk is full.
func (l pebbleLog) Fatalf(format string, args ...any) {
	l.log.Error("stopping, because the state cannot be stored; free some room on its disk, or replace the disk", "error",
		fmt.Sprintf(format, args...))
	os.Exit(1)
}
