package fsm

import (
	"fmt"
	"iter"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/kv"
)

// View is the state at one log index.
//
// A storage error makes reads come back empty and is remembered; Store.Read and
// Store.Apply then report it instead of whatever was concluded.
type View struct {
	// pendingUses has the counts that a batch under way has changed.
	pendingUses map[string]*Use

	db kv.Reader
	memory
	err   error
	meter func(int64) error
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

// untilFailure runs rules that may count on a record being there. If a failed read has hidden it, they end at that.
func (v *View) untilFailure(rules func()) {
	defer func() {
		if v.err != nil {
			_ = recover()
		}
	}()
	rules()
}

// raw calls use with a value that is valid only during the call.
func (v *View) raw(k key, use func([]byte)) (found bool) {
	value, release, err := v.db.Get(k)
	v.fail(err)
	if release == nil {
		return false
	}
	use(value)
	v.fail(release.Close())
	return true
}

func (v *View) has(k key) bool { return v.raw(k, func([]byte) {}) }

// largeRecord is the size from which a meter hears of a record.
const largeRecord = 64 << 10

// Meter has the view tell admit the stored size of whatever large thing it is about to
// decode. An error from admit becomes the outcome of the query.
func (v *View) Meter(admit func(stored int64) error) { v.meter = admit }

func (v *View) admits(stored int) bool {
	if v.meter == nil || stored < largeRecord {
		return true
	}
	if v.err == nil {
		v.err = v.meter(int64(stored))
	}
	return v.err == nil
}

func get[T any](v *View, k key) (record T, found bool) {
	v.raw(k, func(value []byte) {
		if found = v.admits(len(value)); found {
			v.fail(decoding.Unmarshal(value, &record))
		}
	})
	return record, found
}

func decode[T any](v *View, value []byte) (record T) {
	if v.admits(len(value)) {
		v.fail(decoding.Unmarshal(value, &record))
	}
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
		v.fail(v.db.Scan(lower, upper, func(k, value []byte) bool { return yield(k[len(prefix):], value) }))
	}
}

// firstKeys copies up to limit of the keys that scan yields, so that the
// caller may change the table.
func (v *View) firstKeys(prefix, from key, limit int) (keys []key) {
	for k := range v.scan(prefix, from) {
		keys = append(keys, append(key(nil), k...))
		if len(keys) == limit {
			break
		}
	}
	return keys
}

// fromEnd returns the rest of the key under a prefix that n others follow, or nil.
func (v *View) fromEnd(prefix key, n int) (found key) {
	v.fail(v.db.ScanBack(prefix, prefix.end(), func(k, _ []byte) bool {
		if n > 0 {
			n--
			return true
		}
		found = append(found, k[len(prefix):]...)
		return false
	}))
	return found
}
