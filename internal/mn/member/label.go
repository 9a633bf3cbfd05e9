package member

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// label is kept with the objects, and the CNs have it too. Another name tells them of
// another disk, and a lower counter of an older copy of this one.
type label struct {
	Name    string `json:"name"`
	Counter int64  `json:"counter"`
}

// run is a stretch of time in which one process had one disk, whose state only went forward.
type run struct {
	label
	id string
}

// labeller keeps the label, and by reading it notices a store that has changed or failed.
type labeller struct {
	store   blob.Store
	catalog *catalog
	log     hclog.Logger

	current atomic.Pointer[run]
	trouble atomic.Pointer[dataone.Error]
	// changed is set while the store has changes that the counter does not cover.
	changed atomic.Bool
	// stale is set while the catalog may be from an earlier time than the node's last.
	stale atomic.Bool
	// recoveries counts the times that trouble ended.
	recoveries atomic.Int64

	mu      sync.Mutex
	written bool // a full disk may have no label yet
	checked time.Time
}

const labelTimeout = 20 * time.Second

func openLabel(ctx context.Context, store blob.Store, c *catalog, log hclog.Logger) (*labeller, error) {
	l := &labeller{store: store, catalog: c, log: log}
	found, err := l.read(ctx)
	switch {
	case err == nil:
		l.written = true
	case !errors.Is(err, blob.ErrNotFound):
		return nil, err
	case c.fact(factLabelled) == "": // an old directory has the name only in its catalog
		found.Name = cmp.Or(c.fact(factStore), rand.Text())
	default:
		found.Name = rand.Text()
	}
	l.begin(found)
	if stamp := c.fact(factStamp); stamp != "" && stamp != l.stamp(ctx) {
		log.Warn("the catalog is older than the store, or the directory is a copy; it is not trusted until the CNs have been asked")
		l.stale.Store(true)
	}
	if c.fact(factStore) != found.Name {
		if err := c.setFacts(factStore, found.Name); err != nil {
			return nil, err
		}
	}
	if !l.written {
		if err := l.write(ctx, found); err != nil {
			log.Warn("cannot label the store yet", "error", err)
		}
	}
	return l, nil
}

func (l *labeller) begin(found label) {
	l.current.Store(&run{found, rand.Text()})
	l.changed.Store(true) // so that a copy from before this run is older
}

// read takes a label that is illegible for none.
func (l *labeller) read(ctx context.Context) (found label, err error) {
	data, err := blob.ReadFile(ctx, l.store, blob.LabelPath)
	if err == nil && (json.Unmarshal(data, &found) != nil || found.Name == "") {
		return label{}, blob.ErrNotFound
	}
	return found, err
}

func (l *labeller) stamp(ctx context.Context) string {
	file, _ := l.store.Stat(ctx, blob.LabelPath)
	return file.Stamp
}

// write takes the stamp away first, so that a crash does not leave the catalog
// looking older than it is.
func (l *labeller) write(ctx context.Context, next label) error {
	data, err := json.Marshal(next)
	if err == nil && !l.stale.Load() {
		err = l.catalog.setFacts(factStamp, "")
	}
	if err == nil {
		err = l.store.WriteFile(ctx, blob.LabelPath, append(data, '\n'))
	}
	if err != nil {
		return err
	}
	l.written = true
	return l.noteInCatalog(ctx, next)
}

func (l *labeller) noteInCatalog(ctx context.Context, now label) error {
	stamp := "stale"
	if !l.stale.Load() {
		stamp = l.stamp(ctx)
	}
	return l.catalog.setFacts(factStore, now.Name, factLabelled, "yes", factStamp, stamp)
}

// setStale records whether the catalog is in doubt.
func (l *labeller) setStale(ctx context.Context, stale bool) error {
	if l.stale.Swap(stale) == stale {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.noteInCatalog(ctx, l.current.Load().label)
}

// advance raises the counter if the store has changed, and reports whether it did.
// The CNs must have heard the run's first counter, or they could miss a rollback.
func (l *labeller) advance(ctx context.Context, heard string) (bool, error) {
	if !l.changed.Load() {
		return false, nil
	}
	if err := l.check(ctx, time.Now()); err != nil {
		return false, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	next := *l.current.Load()
	if next.id != heard || !l.changed.Swap(false) {
		return false, nil
	}
	ctx, cancel := context.WithTimeout(ctx, labelTimeout)
	defer cancel()
	next.Counter++
	if err := l.write(ctx, next.label); err != nil {
		l.changed.Store(true)
		return false, err
	}
	l.current.Store(&next)
	return true, nil
}

// restart begins another run on the same disk.
func (l *labeller) restart() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.begin(l.current.Load().label)
}

// check returns nil if the store has answered since a time. Until it has, a file that
// was not found may only be out of reach.
func (l *labeller) check(ctx context.Context, since time.Time) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.checked.Before(since) {
		l.checked = time.Now()
		call, cancel := context.WithTimeout(ctx, labelTimeout)
		defer cancel()
		err := l.follow(call)
		if ctx.Err() != nil { // which is no fault of the store's
			l.checked = time.Time{}
			return ctx.Err()
		}
		l.noteTrouble(err)
	}
	return l.failure()
}

func (l *labeller) follow(ctx context.Context) error {
	if err := l.store.Check(); err != nil {
		return err
	}
	found, err := l.read(ctx)
	switch missing := errors.Is(err, blob.ErrNotFound); {
	case missing && !l.written:
		return nil
	case missing: // emptied, unless it is not there at all
		found = label{Name: rand.Text()}
		err = l.write(ctx, found)
	case err == nil && found == l.current.Load().label:
		return nil
	}
	if err == nil {
		l.log.Warn("the store has changed under the running node")
		l.begin(found)
	}
	return err
}

func (l *labeller) noteTrouble(err error) {
	if err != nil {
		if l.trouble.Swap(dataone.Unavailable("this node's storage has failed: %s", blob.Cause(err))) == nil {
			l.log.Error("the storage has failed; this node answers ping with an error until it is back", "error", err)
		}
	} else if l.trouble.Swap(nil) != nil {
		l.log.Info("the storage is back")
		l.recoveries.Add(1)
	}
}

func (l *labeller) failure() error {
	if trouble := l.trouble.Load(); trouble != nil {
		return trouble
	}
	return nil
}
