package kv

import (
	"errors"
	"io"

	"github.com/cockroachdb/pebble/v2"
)

// Reader is the data at one moment.
type Reader interface {
	// Get returns a value that is valid until release is closed. For a key that
	// is missing, release is nil.
	Get(key []byte) (value []byte, release io.Closer, err error)
	// Scan visits the keys from lower up to, but not including, upper, for as long
	// as visit returns true. What it passes is valid only during the visit.
	Scan(lower, upper []byte, visit func(key, value []byte) bool) error
	// ScanBack is Scan from the other end.
	ScanBack(lower, upper []byte, visit func(key, value []byte) bool) error
}

type reader struct {
	source pebble.Reader
	// failed hears of each error, and returns the one to report.
	failed func(error) error
}

func (r reader) report(err error) error {
	if err == nil {
		return nil
	}
	return r.failed(err)
}

// noData is a Reader without keys.
type noData struct{}

func (noData) Get([]byte) ([]byte, io.Closer, error)                { return nil, nil, nil }
func (noData) Scan(_, _ []byte, _ func(_, _ []byte) bool) error     { return nil }
func (noData) ScanBack(_, _ []byte, _ func(_, _ []byte) bool) error { return nil }

func (r reader) Get(key []byte) ([]byte, io.Closer, error) {
	value, release, err := r.source.Get(key)
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil, nil
	}
	return value, release, r.report(err)
}

// seek is Get for a key that is probably missing. Pebble's Get ignores the filters
// of the last level, and takes five times as long to find nothing in a large state.
func (r reader) seek(key []byte) ([]byte, io.Closer, error) {
	it, err := r.source.NewIter(&pebble.IterOptions{UseL6Filters: true})
	if err != nil {
		return nil, nil, err
	}
	if !it.SeekPrefixGE(key) { // the prefix is the whole key
		return nil, nil, r.report(it.Close())
	}
	return it.Value(), it, nil
}

func (r reader) Scan(lower, upper []byte, visit func(key, value []byte) bool) error {
	return r.walk(lower, upper, (*pebble.Iterator).First, (*pebble.Iterator).Next, visit)
}

func (r reader) ScanBack(lower, upper []byte, visit func(key, value []byte) bool) error {
	return r.walk(lower, upper, (*pebble.Iterator).Last, (*pebble.Iterator).Prev, visit)
}

func (r reader) walk(lower, upper []byte, start, step func(*pebble.Iterator) bool, visit func(key, value []byte) bool) error {
	it, err := r.source.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
	if err != nil {
		return err
	}
	for ok := start(it); ok && visit(it.Key(), it.Value()); {
		ok = step(it)
	}
	return r.report(it.Close())
}

// Snapshot is a Reader that later batches and imports do not disturb.
type Snapshot struct {
	reader
	db *database
}

// Snapshot returns what has been committed. It is for the goroutine that makes batches.
func (e *Engine) Snapshot() *Snapshot {
	db := e.current
	db.users.Add(1)
	return &Snapshot{reader{db.NewSnapshot(), db.noteFailure}, db}
}

// Close lets go of the snapshot. Call it once.
func (s *Snapshot) Close() {
	if err := s.source.Close(); err != nil {
		s.db.engine.log.Error("cannot close a snapshot", "error", err)
	}
	s.db.release()
}

// PrefixEnd returns the first key that follows all those with a prefix.
func PrefixEnd(prefix []byte) []byte {
	end := append([]byte(nil), prefix...)
	for len(end) > 0 && end[len(end)-1] == 0xff {
		end = end[:len(end)-1]
	}
	if len(end) > 0 {
		end[len(end)-1]++
	}
	return end
}
