package cluster

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

const (
	snapshotBytes = 32 << 20
	snapshotAge   = 30 * time.Second
	// catchUpTime is how long the log is kept for a peer that has installed a
	// snapshot and makes no headway.
	catchUpTime = time.Minute
)

// snapshotStore keeps only a snapshot's description. Its content is the live
// state, which is durable up to at least that index; a peer that receives more
// skips the entries it already has.
type snapshotStore struct {
	path    string
	applier *applier
	// withheld reports whether the state must not be sent to a peer.
	withheld func() bool
	closing  atomic.Bool
	// existed is set if the file was there at the start.
	existed bool

	mu        sync.Mutex
	meta      raft.SnapshotMeta
	transfers int
	opened    time.Time
}

const snapshotName = "snapshot.json"

// openSnapshotStore returns a store without a snapshot together with any error.
func openSnapshotStore(dir string, a *applier) (s *snapshotStore, err error) {
	s = &snapshotStore{path: filepath.Join(dir, snapshotName), applier: a}
	_, missing := os.Stat(s.path)
	s.existed = missing == nil
	s.meta, _, err = readChecked[raft.SnapshotMeta](s.path)
	return s, err
}

// NeededIndex returns the log index that the state of the node in dir must have reached,
// since its log no longer has the entries up to there.
func NeededIndex(dir string) uint64 {
	snapshot, _, _ := readChecked[raft.SnapshotMeta](filepath.Join(dir, snapshotName)) // New reports any damage
	id, _ := readIdentity(dir)
	return max(snapshot.Index, id.get().Seeded)
}

func (s *snapshotStore) latest() raft.SnapshotMeta {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meta
}

var errHeld = errors.New("a peer needs the log as it is")

// save replaces the description. A peer's snapshot is needed now; our own can
// wait while the log is held.
func (s *snapshotStore) save(meta raft.SnapshotMeta, own bool) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if meta.Index < s.meta.Index {
		return errors.New("a newer snapshot exists")
	}
	if own && s.heldLocked() && !s.closing.Load() {
		return errHeld
	}
	meta.ID = "live"
	if err := writeChecked(s.path, meta); err != nil {
		return err
	}
	s.meta = meta
	return nil
}

func (s *snapshotStore) scrub(keep keepDamaged) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.meta.Index == 0 {
		return nil
	}
	return rewriteIfDamaged(s.path, s.meta, keep)
}

func (s *snapshotStore) List() ([]*raft.SnapshotMeta, error) {
	if meta := s.latest(); meta.Index > 0 {
		return []*raft.SnapshotMeta{&meta}, nil
	}
	return nil, nil
}

func (s *snapshotStore) Open(string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	defer s.hold()() // reading a large state back takes long
	meta := s.latest()
	if s.withheld() {
		return nil, nil, errors.New("this node's state differs from a quorum's")
	}
	state, size, err := s.applier.state.Export()
	meta.Size = size
	s.mu.Lock()
	defer s.mu.Unlock()
	s.opened = time.Now()
	return &meta, state, err
}

func (s *snapshotStore) Create(version raft.SnapshotVersion, index, term uint64, members raft.Configuration, membersIndex uint64, _ raft.Transport) (raft.SnapshotSink, error) {
	meta := raft.SnapshotMeta{Version: version, Index: index, Term: term, Configuration: members, ConfigurationIndex: membersIndex}
	return &sink{store: s, meta: meta}, nil
}

// hold keeps the log from being cut during a transfer, and after a successful
// one until the peer has applied what followed. A slow peer would
// otherwise need a new snapshot each time it finished one.
func (s *snapshotStore) hold() (release func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.transfers++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.transfers--
	}
}

func (s *snapshotStore) held() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.heldLocked()
}

// heldLocked also covers the moments between Open and the transfer's start.
func (s *snapshotStore) heldLocked() bool {
	return s.transfers > 0 || time.Since(s.opened) < 5*time.Second
}

// sink receives no bytes for a local snapshot. A peer's goes straight to the
// state machine.
type sink struct {
	store    *snapshotStore
	meta     raft.SnapshotMeta
	pipe     *io.PipeWriter
	importer sync.WaitGroup
	swap     func() error
	err      error
}

func (*sink) ID() string { return "live" }

func (k *sink) Write(p []byte) (int, error) {
	if k.pipe == nil {
		var r *io.PipeReader
		r, k.pipe = io.Pipe()
		k.importer.Go(func() {
			k.swap, k.err = k.store.applier.state.Import(r)
			r.CloseWithError(k.err)
		})
	}
	return k.pipe.Write(p)
}

func (k *sink) Cancel() error {
	if k.pipe != nil {
		k.pipe.CloseWithError(io.ErrUnexpectedEOF)
		k.importer.Wait()
	}
	return nil
}

func (k *sink) Close() error {
	if k.pipe != nil {
		_ = k.pipe.Close()
		k.importer.Wait()
		if k.err != nil {
			return k.err
		}
		// Even an empty description tells the next start that a crash came here, and that no file was lost.
		if err := k.store.save(k.store.latest(), false); err != nil {
			return err
		}
		if err := k.store.applier.install(k.swap); err != nil {
			return err
		}
		if have := k.store.applier.index.Load(); have < k.meta.Index {
			return fmt.Errorf("the snapshot ends at entry %d, before %d", have, k.meta.Index)
		}
	}
	return k.store.save(k.meta, k.pipe == nil)
}

// Checkpoint makes the entries in the log needless, so that damage to them costs nothing.
// It is for a node that is about to be closed.
func (c *Cluster) Checkpoint() {
	if c.logs.disk == nil {
		return
	}
	c.snapshots.closing.Store(true)
	err := c.raft.Snapshot().Error()
	if c.logs.damage() == nil {
		err = errors.Join(err, c.logs.disk.Drain())
	}
	if err != nil {
		c.log.Debug("cannot take a last snapshot", "error", err)
	}
}

// cutLog takes a snapshot whenever enough entries, bytes or time have passed.
// The entries since the snapshot before stay, for followers that lag a little.
func (c *Cluster) cutLog() {
	lastTime, lastBytes, failures := time.Now(), uint64(0), 0
	for notify.Pace(c.ctx, 250*time.Millisecond) {
		applied, previous, bytes := c.raft.AppliedIndex(), c.snapshots.latest().Index, c.applier.bytes.Load()
		entries := applied - min(applied, previous)
		due := entries >= c.cfg.SnapshotEvery || bytes-lastBytes >= snapshotBytes || bytes > lastBytes && time.Since(lastTime) >= snapshotAge
		if !due || c.snapshots.held() || c.Damage() != nil {
			continue
		}
		settings := c.raft.ReloadableConfig()
		settings.TrailingLogs = min(max(entries, 256), c.cfg.SnapshotEvery)
		err := c.raft.ReloadConfig(settings)
		if err == nil {
			err = c.raft.Snapshot().Error()
		}
		if err != nil && !errors.Is(err, raft.ErrNothingNewToSnapshot) {
			failures++
			if failures%30 == 2 { // one alone is a membership change or a transfer
				c.log.Warn("cannot take a snapshot", "error", err)
			}
			notify.Sleep(c.ctx, time.Second)
			continue
		}
		lastTime, lastBytes, failures = time.Now(), bytes, 0
	}
}
