package cluster

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/cairn-federation/cairn/internal/notify"
	"github.com/cairn-federation/cairn/internal/store/disk"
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

	mu        sync.Mutex
	meta      raft.SnapshotMeta
	transfers int
	opened    time.Time
}

func openSnapshotStore(dir string, a *applier) (*snapshotStore, error) {
	s := &snapshotStore{path: filepath.Join(dir, "snapshot.json"), applier: a}
	var err error
	if s.meta, err = disk.ReadJSON[raft.SnapshotMeta](s.path); err != nil {
		return nil, err
	}
	if have := a.index.Load(); have < s.meta.Index {
		return nil, fmt.Errorf("the stored state ends at entry %d but the log was cut at %d, so files are missing; empty the data directory and let the node join again", have, s.meta.Index)
	}
	return s, nil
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
	if own && s.heldLocked() {
		return errHeld
	}
	meta.ID = "live"
	if err := disk.WriteJSON(s.path, meta); err != nil {
		return err
	}
	s.meta = meta
	return nil
}

func (s *snapshotStore) List() ([]*raft.SnapshotMeta, error) {
	if meta := s.latest(); meta.Index > 0 {
		return []*raft.SnapshotMeta{&meta}, nil
	}
	return nil, nil
}

func (s *snapshotStore) Open(string) (*raft.SnapshotMeta, io.ReadCloser, error) {
	s.mu.Lock()
	meta := s.meta
	s.opened = time.Now()
	s.mu.Unlock()
	state, size, err := s.applier.state.Export()
	meta.Size = size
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
		if err := k.store.applier.install(k.swap); err != nil {
			return err
		}
	}
	return k.store.save(k.meta, k.pipe == nil)
}

// cutLog takes a snapshot whenever enough entries, bytes or time have passed.
// The entries since the snapshot before stay, for followers that lag a little.
func (c *Cluster) cutLog() {
	lastTime, lastBytes, failures := time.Now(), uint64(0), 0
	for notify.Pace(c.ctx, 250*time.Millisecond) {
		applied, previous, bytes := c.raft.AppliedIndex(), c.snapshots.latest().Index, c.applier.bytes.Load()
		entries := applied - min(applied, previous)
		due := entries >= c.cfg.SnapshotEvery || bytes-lastBytes >= snapshotBytes || bytes > lastBytes && time.Since(lastTime) >= snapshotAge
		if !due || c.snapshots.held() {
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
