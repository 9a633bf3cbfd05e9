package fsm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/go-hclog"
	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/feed"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/store/kv"
)

// Store applies commands to the state on disk, and hands out views of it.
type Store struct {
	engine   *kv.Engine
	changed  notify.Signal
	counters atomic.Pointer[counters] // the current ones, also after Close

	// Only the applying goroutine uses these.
	batch   *kv.Batch
	txn     *txn // on batch
	entries int  // in batch
	seen    *subjectCache

	mu      sync.RWMutex
	current *committed
	// asked is the state at an administrator's last mark, and scheduled that at the leader's.
	asked, scheduled mark
	feed             *feed.Feed
	saves            recentSaves
}

// committed is the state after one commit, shared by all who read it.
type committed struct {
	snapshot *kv.Snapshot
	memory
	users atomic.Int64
}

// Open opens the state in dir, creating it if need be. If it is damaged, the store opens with that Damage.
func Open(fs kv.FS, dir string, log hclog.Logger) (*Store, error) { return OpenAt(fs, dir, 0, log) }

// OpenAt is Open for a state that is known to have applied the log up to an index. An older one is damaged.
func OpenAt(fs kv.FS, dir string, applied uint64, log hclog.Logger) (*Store, error) {
	engine, err := kv.Open(fs, dir, log, func(db kv.Reader) error {
		_, err := readMemory(db)
		return cmp.Or(err, reaches(applied)(db))
	})
	if err != nil {
		return nil, fmt.Errorf("open the state in %s: %w", dir, err)
	}
	snapshot := engine.Snapshot()
	loaded, err := loadMemory(snapshot)
	snapshot.Close()
	if err != nil {
		return nil, errors.Join(fmt.Errorf("open the state in %s: %w", dir, err), engine.Close())
	}
	s := &Store{engine: engine}
	s.start(loaded)
	return s, nil
}

// start takes up the engine's data, which is new to this store.
func (s *Store) start(loaded memory) {
	s.seen = must(lru.New[string, string](4096))
	generation := loaded.counters.Generation
	s.engine.LoadFilters(resultFilter(generation), resultFilter(generation-1), fenceFilter(), nameFilter(),
		countFilter(kindCounts), countFilter(eventCounts), countFilter(readCounts), doiFilter())
	s.publish(loaded, nil)
}

// Nearly every write looks for a request ID and a name that are not there. The
// sizes suit about 15 million names, and 4,000 writes a second.
func nameFilter() kv.Filter { return kv.Filter{Prefix: names.key(), Bytes: 16 << 20} }

// A new DOI is looked for in its other spellings, and seldom has any.
func doiFilter() kv.Filter { return kv.Filter{Prefix: dois.key(), Bytes: 2 << 20} }

// Every create looks for its attempt among the few that were given up.
func fenceFilter() kv.Filter { return kv.Filter{Prefix: fences.key(), Bytes: 256 << 10} }

// A count is looked up before it is raised, and most begin at nothing.
func countFilter(counts table) kv.Filter { return kv.Filter{Prefix: counts.key(), Bytes: 2 << 20} }

func resultFilter(generation int64) kv.Filter {
	return kv.Filter{Prefix: results.at(generation), Bytes: 4 << 20}
}

func (s *Store) publish(m memory, saved []string) {
	next := &committed{snapshot: s.engine.Snapshot(), memory: m}
	next.users.Store(1)
	s.mu.Lock()
	previous := s.current
	s.tellFollower(previous, next, saved)
	s.saves.add(m.counters.Applied, saved)
	s.current = next
	s.counters.Store(m.counters)
	s.mu.Unlock()
	previous.release()
	s.changed.Broadcast()
}

var errClosed = dataone.Unavailable("the node is shutting down")

func (s *Store) acquire() (*committed, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.current == nil {
		return nil, errClosed
	}
	if err := s.refuseIfDamaged(); err != nil {
		return nil, err
	}
	s.current.users.Add(1)
	return s.current, nil
}

func (c *committed) release() {
	if c != nil && c.users.Add(-1) == 0 {
		c.snapshot.Close()
	}
}

func (c *committed) read(query func(*View) error) error {
	v := &View{db: c.snapshot, memory: c.memory}
	var err error
	v.untilFailure(func() { err = query(v) })
	if errors.Is(v.err, kv.ErrDamaged) {
		return errDamaged(v.err)
	}
	if v.err != nil {
		return v.err
	}
	return err
}

// Read runs a query on the newest state.
func (s *Store) Read(query func(*View) error) error {
	c, err := s.acquire()
	if err != nil {
		return err
	}
	defer c.release()
	return c.read(query)
}

// Changed returns a channel that closes at the next commit.
func (s *Store) Changed() <-chan struct{} { return s.changed.Next() }

// AppliedIndex returns the index of the last entry committed.
func (s *Store) AppliedIndex() uint64 { return s.counters.Load().Applied }

// Time returns the log's time, as of the last entry committed.
func (s *Store) Time() dataone.Time { return s.counters.Load().Now }

// ClusterFormat returns the format that the committed state is in.
func (s *Store) ClusterFormat() byte { return s.counters.Load().Format }

// Apply stages the commands of one log entry and returns their results.
func (s *Store) Apply(index uint64, unixMilli int64, commands [][]byte) ([][]byte, error) {
	if s.txn == nil {
		s.batch, s.entries = s.engine.NewBatch(), 0
		s.txn = newTxn(s.batch, s.current.memory, s.seen)
	}
	s.entries++
	t := s.txn
	t.counters.Applied = index
	if began := t.advance(dataone.Time(unixMilli)); began {
		generation := t.counters.Generation
		s.engine.ReplaceFilter(results.at(generation-2), resultFilter(generation))
	}
	outcomes := make([][]byte, len(commands))
	for i, command := range commands {
		t.untilFailure(func() { outcomes[i] = t.run(command) })
		if t.err != nil {
			return nil, t.err
		}
	}
	if len(t.marks) == 0 {
		return outcomes, t.err
	}
	if err := s.Commit(); err != nil {
		return nil, err
	}
	for _, name := range t.marks {
		s.keepMarked(name)
	}
	return outcomes, nil
}

// Commit makes the staged entries visible, together with their index.
func (s *Store) Commit() error {
	t := s.txn
	if t == nil {
		return nil
	}
	s.txn = nil
	if err := t.finish(); err != nil {
		s.batch.Discard()
		return err
	}
	if err := s.batch.Commit(s.entries); err != nil {
		return err
	}
	raised := t.counters.Format != s.current.counters.Format
	s.publish(t.memory, t.saved)
	if raised { // so that an older release refuses the directory at its start
		return s.engine.StartFlush()
	}
	return nil
}

// dropStaged forgets the entries that a fault kept from being committed.
func (s *Store) dropStaged() {
	if s.txn != nil {
		s.txn = nil
		s.batch.Discard()
	}
}

// Flush makes all that was committed durable.
func (s *Store) Flush() error { return s.engine.Flush() }

// DeletionCount returns how many objects have been deleted.
func (s *Store) DeletionCount() int64 { return s.counters.Load().Deletions }

// Compact rewrites the stored state without what it no longer needs, unless it takes more than so many bytes.
func (s *Store) Compact(ctx context.Context, largest int64) error {
	return s.engine.Compact(ctx, largest)
}

// Export checks every block of the state, and streams it. Writes go on meanwhile.
func (s *Store) Export() (io.ReadCloser, int64, error) {
	return s.engine.Export(reaches(s.AppliedIndex()))
}

// Import reads and checks an export, beside the live state. Calling install
// then switches to it, unless the live state is sound and newer. What is staged is dropped.
func (s *Store) Import(r io.Reader) (install func() error, err error) {
	imported, err := s.engine.Import(r)
	if err != nil {
		return nil, err
	}
	var loaded memory
	err = imported.Read(func(db kv.Reader) (err error) {
		loaded, err = loadMemory(db)
		return err
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("the snapshot was discarded: %w", err), imported.Discard())
	}
	return func() error {
		s.dropStaged()
		if s.Damage() == nil && loaded.counters.Applied <= s.AppliedIndex() {
			return errors.Join(s.Flush(), imported.Discard())
		}
		return imported.Install(func() { s.start(loaded) })
	}, nil
}

// Close flushes the state and waits for its readers.
func (s *Store) Close() error {
	s.mu.Lock()
	current, asked, scheduled := s.current, s.asked.take(), s.scheduled.take()
	s.current = nil
	s.mu.Unlock()
	if current == nil {
		return nil
	}
	current.release()
	asked.release()
	scheduled.release()
	s.dropStaged()
	return s.engine.Close()
}
