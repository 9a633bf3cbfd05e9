package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/store/kv"
)

// txn is the view of a batch under way, with the command being applied.
type txn struct {
	View
	batch     kv.Writer
	caller    Caller
	seen      *subjectCache
	marks     []string
	saved     []string // PIDs
	toReview  []string // descriptions that the command has linked or deleted
	outward   outwardChanges
	gate      gateMode
	lastKinds []namedKind
	// What changes often is gathered here, and written once by finish.
	buckets           map[string]*bucket
	kinds             map[string]*kindCount
	eventKinds        map[string]*eventCount
	reservationCounts map[string]int64
	reads             map[string]int64
	census            map[string]*censusRow
}

func newTxn(batch kv.Writer, m memory, seen *subjectCache) *txn {
	m.counters = m.counters.clone()
	return &txn{View: View{db: batch, memory: m, pendingUses: map[string]*Use{}}, batch: batch, seen: seen,
		buckets: map[string]*bucket{}, kinds: map[string]*kindCount{}, reservationCounts: map[string]int64{},
		reads:  map[string]int64{},
		census: map[string]*censusRow{}, eventKinds: map[string]*eventCount{}}
}

func (t *txn) finish() error {
	t.saveBuckets()
	t.saveKindCounts()
	t.saveEventCounts()
	t.saveReservationCounts()
	t.saveUses()
	t.saveReads()
	t.saveCensus()
	t.set(header.key(), encode(t.counters))
	return t.err
}

func (t *txn) now() dataone.Time { return t.counters.Now }

func (t *txn) set(k key, value []byte) { t.fail(t.batch.Set(k, value)) }

func (t *txn) delete(k key) { t.fail(t.batch.Delete(k)) }

func (t *txn) nextChange() int64 {
	t.counters.Changes++
	return t.counters.Changes
}
