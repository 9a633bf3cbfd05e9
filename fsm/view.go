package fsm

import (
	"errors"
	"fmt"
	"iter"
	"maps"

	"github.com/cockroachdb/pebble/v2"

	"github.com/cairn-federation/cairn/dataone"
)

// View is the state at one log index.
//
// A storage error makes reads come back empty and is remembered; Store.Read and
// Store.Apply then report it instead of whatever was concluded.
type View struct {
	db       pebble.Reader
	counters *counters
	registry *registry
	pages    *pageCache
	outlines *outlineCache
	filters  *filters // only while commands are applied
	err      error
}

// counters is the record that is written with every batch.
type counters struct {
	Format     int              `cbor:"1,keyasint"`
	Applied    uint64           `cbor:"2,keyasint"`
	Now        dataone.Time     `cbor:"3,keyasint"`
	Changes    int64            `cbor:"4,keyasint"` // numbers rows, notices and preserved objects
	FirstEvent int64            `cbor:"5,keyasint"`
	LastEvent  int64            `cbor:"6,keyasint"`
	Access     int64            `cbor:"7,keyasint"` // grows when who may read an object changes
	Health     [3]int64         `cbor:"8,keyasint"`
	Usage      map[string]Usage `cbor:"9,keyasint,omitempty"`
	Epoch      string           `cbor:"10,keyasint,omitempty"`
	Restored   dataone.Time     `cbor:"11,keyasint,omitempty"`
	// The generation of results being written, and when the next begins.
	Generation     int64        `cbor:"12,keyasint"`
	GenerationEnds dataone.Time `cbor:"13,keyasint"`
}

func (c counters) clone() *counters {
	usage := make(map[string]Usage, len(c.Usage))
	maps.Copy(usage, c.Usage)
	c.Usage = usage
	return &c
}

// Index returns the last log entry that the view reflects.
func (v *View) Index() uint64 { return v.counters.Applied }

// Now returns the log's time.
func (v *View) Now() dataone.Time { return v.counters.Now }

// Epoch names the cluster that last led this state. It changes with a restore.
func (v *View) Epoch() string { return v.counters.Epoch }

func (v *View) fail(err error) {
	if err != nil && v.err == nil {
		v.err = fmt.Errorf("the stored state is unreadable: %w", err)
	}
}

// raw calls use with a value that is valid only during the call.
func (v *View) raw(k key, use func([]byte)) bool {
	if f := v.filters.of(k); f != nil {
		if complete := f.complete.Load(); f.lacks(k) { // in this order, since it may be filling
			return !complete && v.seek(k, use)
		}
	}
	value, closer, err := v.db.Get(k)
	if err != nil {
		if !errors.Is(err, pebble.ErrNotFound) {
			v.fail(err)
		}
		return false
	}
	use(value)
	v.fail(closer.Close())
	return true
}

// seek is raw for a key that is probably missing. Get ignores the filters of
// Pebble's last level, and takes five times as long to find nothing in a large state.
func (v *View) seek(k key, use func([]byte)) (found bool) {
	it, err := v.db.NewIter(&pebble.IterOptions{UseL6Filters: true})
	if v.fail(err); err != nil {
		return false
	}
	if found = it.SeekPrefixGE(k); found { // the prefix is the whole key
		use(it.Value())
	}
	v.fail(it.Close())
	return found
}

func (v *View) has(k key) bool { return v.raw(k, func([]byte) {}) }

func get[T any](v *View, k key) (record T, found bool) {
	found = v.raw(k, func(value []byte) { v.fail(decoding.Unmarshal(value, &record)) })
	return record, found
}

func decode[T any](v *View, value []byte) (record T) {
	v.fail(decoding.Unmarshal(value, &record))
	return record
}

// scan yields, in order, the rest of each key that starts with prefix, from
// prefix+from on. Keys and values are valid only until the next step.
func (v *View) scan(prefix, from key) iter.Seq2[key, []byte] {
	return v.scanTo(prefix, from, prefix.end())
}

// scanTo is scan that stops before a whole key, without wading through what
// was deleted beyond it.
func (v *View) scanTo(prefix, from, upper key) iter.Seq2[key, []byte] {
	return func(yield func(key, []byte) bool) {
		lower := append(prefix[:len(prefix):len(prefix)], from...)
		it, err := v.db.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper})
		if v.fail(err); err != nil {
			return
		}
		for ok := it.First(); ok && yield(it.Key()[len(prefix):], it.Value()); {
			ok = it.Next()
		}
		v.fail(it.Close())
	}
}

// firstKeys copies up to limit of the keys that scan yields, so that the
// caller may change the table.
func (v *View) firstKeys(prefix, from key, limit int) (keys []key) {
	for k := range v.scan(prefix, from) {
		if keys = append(keys, append(key(nil), k...)); len(keys) == limit {
			break
		}
	}
	return keys
}

// fromEnd returns the rest of the key under a prefix that n others follow, or nil.
func (v *View) fromEnd(prefix key, n int) (k key) {
	it, err := v.db.NewIter(&pebble.IterOptions{LowerBound: prefix, UpperBound: prefix.end()})
	if v.fail(err); err != nil {
		return nil
	}
	ok := it.Last()
	for ; ok && n > 0; n-- {
		ok = it.Prev()
	}
	if ok {
		k = append(k, it.Key()[len(prefix):]...)
	}
	v.fail(it.Close())
	return k
}

// txn is the view of a batch under way, with the command being applied.
type txn struct {
	View
	batch   *pebble.Batch
	caller  Caller
	store   *Store
	buckets map[string]*bucket // changed in this batch
	kinds   map[string]*kind   // changed in this batch
	quotas  map[string]int64   // changed in this batch
	mark    string
}

func (t *txn) now() dataone.Time { return t.counters.Now }

func (t *txn) set(k key, value []byte) {
	if f := t.filters.of(k); f != nil {
		f.add(k)
	}
	t.fail(t.batch.Set(k, value, nil))
}

func (t *txn) delete(k key) { t.fail(t.batch.Delete(k, nil)) }

func (t *txn) nextChange() int64 {
	t.counters.Changes++
	return t.counters.Changes
}
