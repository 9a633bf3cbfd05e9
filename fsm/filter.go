package fsm

import (
	"hash/maphash"
	"sync/atomic"
	"time"
)

// filter is a Bloom filter of the keys under one prefix. Nearly every write
// looks for a request ID and a name that are not there, and asking Pebble was
// most of its cost. A filter only spares lookups, and never changes a result.
type filter struct {
	words []atomic.Uint64
	// complete is set once the keys that were stored before are in it too.
	complete atomic.Bool
}

// The sizes keep false hits to a few percent up to about 15 million names, and
// 4,000 writes a second.
const (
	nameFilterWords   = 2 << 20
	resultFilterWords = 512 << 10
)

var filterSeed = maphash.MakeSeed()

func newFilter(words int) *filter { return &filter{words: make([]atomic.Uint64, words)} }

// place puts all of a key's bits in one word, so that it costs one cache miss.
func (f *filter) place(k []byte) (*atomic.Uint64, uint64) {
	h := maphash.Bytes(filterSeed, k)
	return &f.words[h>>32%uint64(len(f.words))], 1<<(h&63) | 1<<(h>>6&63) | 1<<(h>>12&63) | 1<<(h>>18&63)
}

func (f *filter) add(k []byte) {
	word, bits := f.place(k)
	word.Or(bits)
}

func (f *filter) lacks(k []byte) bool {
	word, bits := f.place(k)
	return word.Load()&bits != bits
}

// filters belong to one database, and to the goroutine that applies commands.
type filters struct {
	names   *filter
	results map[int64]*filter // by generation
}

// of returns the filter that covers a key, or nil.
func (f *filters) of(k key) *filter {
	switch {
	case f == nil:
	case table(k[0]) == names:
		return f.names
	case table(k[0]) == results:
		return f.results[k[1:].number()]
	}
	return nil
}

// begin notes a new generation of results, which starts empty.
func (f *filters) begin(generation int64) {
	delete(f.results, generation-2)
	f.results[generation] = newFilter(resultFilterWords)
	f.results[generation].complete.Store(true)
}

// loadFilters reads the stored keys in the background, so a start need not wait.
// It takes about a tenth of a core, since the node has a log to catch up with.
func (s *Store) loadFilters() {
	g, _ := s.acquire() // the store is open
	f := &filters{names: newFilter(nameFilterWords), results: map[int64]*filter{}}
	loads := map[string]*filter{string(names.key()): f.names}
	for _, generation := range []int64{g.counters.Generation - 1, g.counters.Generation} {
		f.results[generation] = newFilter(resultFilterWords)
		loads[string(results.at(generation))] = f.results[generation]
	}
	s.filters = f
	go func() { // Close waits for the generation's release
		defer s.release(g)
		for prefix, target := range loads {
			whole, count := []byte(prefix), 0
			err := g.read(func(v *View) error {
				for k := range v.scan(key(prefix), nil) {
					if s.closing.Load() || g.db.replaced.Load() {
						return errClosed
					}
					whole = append(whole[:len(prefix)], k...)
					target.add(whole)
					if count++; count%2048 == 0 {
						time.Sleep(30 * time.Millisecond)
					}
				}
				return nil
			})
			target.complete.Store(err == nil)
		}
	}()
}
