package fsm

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/hashicorp/go-hclog"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/notify"
)

// Store keeps the state in Pebble, in dir/db-N. Installing a snapshot makes
// db-N+1. Pebble keeps no log of its own, since Raft's serves as one.
type Store struct {
	fs      vfs.FS
	dir     string
	log     hclog.Logger
	cache   *pebble.Cache
	open    sync.WaitGroup // databases and exports still in use
	exports atomic.Int64
	unsaved atomic.Int64 // entries applied since the last flush began
	closing atomic.Bool
	changed notify.Signal
	trouble notify.Signal // fires when Pebble fails in the background
	lastErr atomic.Pointer[error]

	// Only the applying goroutine uses these.
	txn     *txn
	filters *filters
	seen    *lru.Cache[string, bool] // part of the subjects table: true if it has acted

	mu      sync.RWMutex
	current *generation
	marked  *generation
	mark    string
}

// database is one Pebble directory, open until its last generation is released.
type database struct {
	*pebble.DB
	number   int
	pages    *pageCache
	outlines *outlineCache
	users    atomic.Int64
	replaced atomic.Bool
}

// generation is the state after one commit, shared by all who read it.
type generation struct {
	db       *database
	snapshot *pebble.Snapshot
	counters *counters
	registry *registry
	users    atomic.Int64
}

// Open opens the state in dir, creating it if need be.
func Open(fs vfs.FS, dir string, log hclog.Logger) (*Store, error) {
	s := &Store{fs: fs, dir: dir, log: log, cache: pebble.NewCache(136 << 20), seen: must(lru.New[string, bool](4096))}
	err := s.openNewest()
	if err != nil {
		s.cache.Unref()
		return nil, fmt.Errorf("open the state in %s: %w", dir, err)
	}
	return s, nil
}

func (s *Store) openNewest() error {
	if err := errors.Join(s.fs.MkdirAll(s.dir, 0o700), syncDir(s.fs, s.fs.PathDir(s.dir))); err != nil {
		return err
	}
	entries, err := s.fs.List(s.dir)
	if err != nil {
		return err
	}
	newest := 1
	for _, name := range entries {
		if n, err := strconv.Atoi(strings.TrimPrefix(name, "db-")); err == nil {
			newest = max(newest, n)
		}
	}
	if err := s.switchTo(newest); err != nil {
		return err
	}
	for _, name := range entries { // what a crash left of exports, imports and old databases
		if path := s.fs.PathJoin(s.dir, name); path != s.path(newest) {
			err = errors.Join(err, s.fs.RemoveAll(path))
		}
	}
	return err
}

func (s *Store) path(number int) string { return s.fs.PathJoin(s.dir, "db-"+strconv.Itoa(number)) }

func (s *Store) options() *pebble.Options {
	options := &pebble.Options{
		FS: s.fs, Cache: s.cache, Logger: pebbleLog{s.log}, DisableWAL: true,
		FormatMajorVersion: pebble.FormatVirtualSSTables, MemTableSize: 16 << 20, L0CompactionThreshold: 8, L0StopWritesThreshold: 48,
		EventListener: &pebble.EventListener{
			FlushBegin: func(pebble.FlushInfo) { s.unsaved.Store(0) },
			BackgroundError: func(err error) {
				if previous := s.lastErr.Swap(&err); previous == nil {
					s.log.Error("cannot write the state to disk", "error", err)
				}
				s.trouble.Broadcast()
			},
		},
	}
	options.Levels[0].FilterPolicy = bloom.FilterPolicy(10) // later levels inherit it
	return options
}

func (s *Store) switchTo(number int) error {
	db, err := pebble.Open(s.path(number), s.options())
	if err != nil {
		return err
	}
	v := &View{db: db}
	stored, _ := get[counters](v, header.key())
	if stored.Format > Format {
		v.err = fmt.Errorf("it has format %d and this release reads up to %d; run a newer one", stored.Format, Format)
	}
	stored.Format = Format
	registry := v.loadRegistry()
	if err := errors.Join(v.err, syncDir(s.fs, s.dir)); err != nil {
		return errors.Join(err, db.Close())
	}
	s.open.Add(1)
	s.seen.Purge()
	if s.current != nil {
		s.current.db.replaced.Store(true)
	}
	s.publish(&database{DB: db, number: number, pages: newPageCache(), outlines: newOutlineCache()}, &stored, registry)
	s.loadFilters()
	return nil
}

func (s *Store) publish(db *database, c *counters, r *registry) {
	db.users.Add(1)
	next := &generation{db: db, snapshot: db.NewSnapshot(), counters: c, registry: r}
	next.users.Store(1)
	s.mu.Lock()
	previous := s.current
	s.current = next
	s.mu.Unlock()
	s.release(previous)
	s.changed.Broadcast()
}

var errClosed = dataone.Unavailable("the node is shutting down")

func (s *Store) acquire() (*generation, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.current == nil {
		return nil, errClosed
	}
	s.current.users.Add(1)
	return s.current, nil
}

func (s *Store) release(g *generation) {
	if g == nil || g.users.Add(-1) > 0 {
		return
	}
	err := g.snapshot.Close()
	if g.db.users.Add(-1) == 0 {
		defer s.open.Done()
		if err = errors.Join(err, g.db.Close()); g.db.replaced.Load() {
			err = errors.Join(err, s.fs.RemoveAll(s.path(g.db.number)))
		}
	}
	if err != nil {
		s.log.Error("cannot close a database", "error", err)
	}
}

func (g *generation) read(query func(*View) error) error {
	v := &View{db: g.snapshot, counters: g.counters, registry: g.registry, pages: g.db.pages, outlines: g.db.outlines}
	if err := query(v); v.err == nil {
		return err
	}
	return v.err
}

// Read runs a query on the newest state.
func (s *Store) Read(query func(*View) error) error {
	g, err := s.acquire()
	if err != nil {
		return err
	}
	defer s.release(g)
	return g.read(query)
}

// Changed returns a channel that closes at the next commit.
func (s *Store) Changed() <-chan struct{} { return s.changed.Next() }

// AppliedIndex returns the index of the last entry committed.
func (s *Store) AppliedIndex() uint64 {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.current.counters.Applied
}

// Apply stages the commands of one log entry and returns their results.
func (s *Store) Apply(index uint64, unixMilli int64, commands [][]byte) ([][]byte, error) {
	if s.txn == nil {
		batch := s.current.db.NewIndexedBatch()
		s.txn = &txn{View: View{db: batch, counters: s.current.counters.clone(), registry: s.current.registry, filters: s.filters, outlines: s.current.db.outlines},
			batch: batch, store: s, buckets: map[string]*bucket{}, kinds: map[string]*kind{}, quotas: map[string]int64{}}
	}
	t := s.txn
	t.counters.Applied = index
	s.unsaved.Add(1)
	t.advance(dataone.Time(unixMilli))
	outcomes := make([][]byte, len(commands))
	for i, command := range commands {
		if outcomes[i] = t.run(command); t.err != nil {
			return nil, t.err
		}
	}
	if t.mark == "" {
		return outcomes, t.err
	}
	if err := s.Commit(); err != nil {
		return nil, err
	}
	s.keepMarked(t.mark)
	return outcomes, nil
}

// replayLimit is how many entries a restart may have to apply again. Large
// entries fill Pebble's memory table, and so are flushed, sooner.
const replayLimit = 4096

// Commit makes the staged entries visible, together with their index.
func (s *Store) Commit() error {
	t := s.txn
	if t == nil {
		return nil
	}
	s.txn = nil
	t.saveBuckets()
	t.saveCensus()
	t.saveQuotas()
	t.set(header.key(), encode(t.counters))
	if t.err != nil {
		return t.err
	}
	if err := errors.Join(t.batch.Commit(pebble.NoSync), t.batch.Close()); err != nil {
		return fmt.Errorf("write the state: %w", err)
	}
	s.publish(s.current.db, t.counters, t.registry)
	if s.unsaved.Load() < replayLimit {
		return nil
	}
	s.unsaved.Store(0)
	_, err := s.current.db.AsyncFlush()
	return err
}

// Flush makes all that was committed durable.
func (s *Store) Flush() error {
	g, err := s.acquire()
	if err != nil {
		return err
	}
	defer s.release(g)
	return s.flush(g.db)
}

// flush gives up when Pebble reports trouble, which it would retry for ever.
func (s *Store) flush(db *database) error {
	trouble := s.trouble.Next()
	flushed, err := db.AsyncFlush()
	if err != nil {
		return err
	}
	select {
	case <-flushed:
		s.lastErr.Store(nil)
		return nil
	case <-trouble:
		if cause := s.lastErr.Load(); cause != nil {
			return fmt.Errorf("write the state to disk: %w", *cause)
		}
		return errors.New("write the state to disk: try again")
	}
}

// Close flushes the state and waits for its readers.
func (s *Store) Close() error {
	if s.current == nil {
		return nil
	}
	s.closing.Store(true)
	err := s.Flush()
	s.mu.Lock()
	held := []*generation{s.current, s.marked}
	s.current, s.marked = nil, nil
	s.mu.Unlock()
	for _, g := range held {
		s.release(g)
	}
	s.open.Wait()
	s.cache.Unref()
	return err
}

func syncDir(fs vfs.FS, dir string) error {
	d, err := fs.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

type pebbleLog struct{ log hclog.Logger }

func (l pebbleLog) Infof(format string, args ...any)  { l.log.Trace(fmt.Sprintf(format, args...)) }
func (l pebbleLog) Errorf(format string, args ...any) { l.log.Error(fmt.Sprintf(format, args...)) }

// Fatalf must not return.
func (l pebbleLog) Fatalf(format string, args ...any) {
	panic("the state's storage failed: " + fmt.Sprintf(format, args...))
}
