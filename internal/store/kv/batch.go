package kv

import (
	"errors"
	"fmt"
	"io"

	"github.com/cockroachdb/pebble/v2"
)

// Writer is a Reader that sees its own changes.
type Writer interface {
	Reader
	Set(key, value []byte) error
	Delete(key []byte) error
	// DeleteRange removes the keys from lower up to, but not including, upper.
	DeleteRange(lower, upper []byte) error
}

// Batch is a Writer whose changes take effect together.
type Batch struct {
	reader
	batch *pebble.Batch
	db    *database
}

// NewBatch starts a batch. There may be one at a time.
func (e *Engine) NewBatch() *Batch {
	batch := e.current.NewIndexedBatch()
	return &Batch{reader{batch, e.current.noteFailure}, batch, e.current}
}

// Get implements Reader.
func (b *Batch) Get(key []byte) ([]byte, io.Closer, error) {
	f := b.db.filters.covering(key)
	if f == nil {
		return b.reader.Get(key)
	}
	complete := f.complete.Load() // before the look, since it may be filling
	switch {
	case !f.lacks(key):
		return b.reader.Get(key)
	case complete:
		return nil, nil, nil
	}
	return b.seek(key)
}

// Set implements Writer.
func (b *Batch) Set(key, value []byte) error {
	if f := b.db.filters.covering(key); f != nil {
		f.add(key)
	}
	return b.batch.Set(key, value, nil)
}

// Delete implements Writer.
func (b *Batch) Delete(key []byte) error { return b.batch.Delete(key, nil) }

// DeleteRange implements Writer.
func (b *Batch) DeleteRange(lower, upper []byte) error { return b.batch.DeleteRange(lower, upper, nil) }

// Discard ends a batch without effect.
func (b *Batch) Discard() { _ = b.batch.Close() } // fails only if it has ended already

// ReplayLimit is how many log entries a restart may have to apply again. Large
// entries fill Pebble's memory table, and so are flushed, sooner.
const ReplayLimit = 4096

// Commit ends a batch that holds the changes of so many log entries.
func (b *Batch) Commit(entries int) error {
	if err := errors.Join(b.batch.Commit(pebble.NoSync), b.batch.Close()); err != nil {
		return fmt.Errorf("write the state: %w", err)
	}
	if e := b.db.engine; e.unflushed.Add(int64(entries)) >= ReplayLimit {
		return e.StartFlush()
	}
	return nil
}
