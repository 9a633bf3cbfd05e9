package kv

import (
	"bytes"
	"hash/maphash"
	"slices"
	"sync/atomic"
	"time"
)

// Filter asks for a Bloom filter of the keys under a prefix, which spares batches
// the lookup of keys that are not there. It never changes a result. Prefixes
// must not overlap, and an installed import starts without filters.
type Filter struct {
	Prefix []byte
	// Bytes is its size. One for each key keeps false hits to a few percent.
	Bytes int
}

type filter struct {
	prefix []byte
	words  []atomic.Uint64
	// complete is set once the keys that were stored before are in it too.
	complete atomic.Bool
}

var filterSeed = maphash.MakeSeed()

// place puts all of a key's bits in one word, so that it costs one cache miss.
func (f *filter) place(key []byte) (*atomic.Uint64, uint64) {
	h := maphash.Bytes(filterSeed, key)
	return &f.words[h>>32%uint64(len(f.words))], 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63) | 1<<(h>>18&63)
}

func (f *filter) add(key []byte) {
	word, bits := f.place(key)
	word.Or(bits)
}

func (f *filter) lacks(key []byte) bool {
	word, bits := f.place(key)
	return word.Load()&bits != bits
}

// filters belong to the goroutine that makes batches.
type filters []*filter

func (all filters) covering(key []byte) *filter {
	for _, f := range all {
		if bytes.HasPrefix(key, f.prefix) {
			return f
		}
	}
	return nil
}

func (all *filters) start(wanted Filter) *filter {
	f := &filter{prefix: wanted.Prefix, words: make([]atomic.Uint64, wanted.Bytes/8)}
	*all = append(*all, f)
	return f
}

// ReplaceFilter drops the filter of one prefix, and starts one for another that
// has no keys yet.
func (e *Engine) ReplaceFilter(old []byte, empty Filter) {
	db := e.current
	db.filters = slices.DeleteFunc(db.filters, func(f *filter) bool { return bytes.Equal(f.prefix, old) })
	db.filters.start(empty).complete.Store(true)
}

// LoadFilters starts filters, and reads the stored keys into them in the
// background, so that a start need not wait. No batch may be under way.
func (e *Engine) LoadFilters(wanted ...Filter) {
	var started []*filter
	for _, f := range wanted {
		started = append(started, e.current.filters.start(f))
	}
	stored := e.Snapshot()
	go func() { // Close waits for the snapshot
		defer stored.Close()
		for _, f := range started {
			f.load(stored)
		}
	}()
}

// load takes about a tenth of a core, since the node has a log to catch up with.
func (f *filter) load(stored *Snapshot) {
	count := 0
	err := stored.Scan(f.prefix, PrefixEnd(f.prefix), func(key, _ []byte) bool {
		f.add(key)
		count++
		if count%2048 == 0 {
			time.Sleep(30 * time.Millisecond)
		}
		return !stored.db.retired.Load()
	})
	f.complete.Store(err == nil && !stored.db.retired.Load())
}
