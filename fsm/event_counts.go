package fsm

import (
	"slices"
	"strings"
)

// The log's total is of the events that a caller may see now. So each bucket counts its events by their
// name, their node and their object's readers, and a total costs a look at each such kind.
//
// When an object's readers change, its events so far are in the wrong counts. Moving them is left to
// ticks, in the order of the changes, and until then their buckets are read event by event.

// eventKind is all that getLogRecords selects by, other than time and identifier.
type eventKind struct {
	Name string `cbor:"1,keyasint"`
	Node string `cbor:"2,keyasint,omitempty"`
	// Readers is empty for an event that only its node and administrators see.
	Readers []string `cbor:"3,keyasint,omitempty"`
}

type eventCount struct {
	Kind   eventKind `cbor:"1,keyasint"`
	Events int       `cbor:"2,keyasint"`
}

// recount is for an object's events that follow one cursor, up to another.
type recount struct {
	PID   string   `cbor:"1,keyasint"`
	After int64    `cbor:"2,keyasint,omitempty"`
	Last  int64    `cbor:"3,keyasint"`
	From  []string `cbor:"4,keyasint"`
	To    []string `cbor:"5,keyasint"`
}

// manyReaders stands for a list too long to keep with each count. It is no subject.
const manyReaders = "\n"

func (v *View) countedReaders(o *Object) []string {
	if o != nil && Weight(&o.Meta) > 8<<10 {
		return []string{manyReaders}
	}
	return v.readersOf(o)
}

// countEvent notes that an event of an object with these readers came (1) or went (-1).
func (t *txn) countEvent(e *Event, readers []string, change int) {
	if e.Owner == "" {
		readers = nil
	}
	k := string(eventCounts.at(e.Cursor / bucketRows).str(e.Name).str(e.Node).str(strings.Join(readers, "\x00")))
	if t.eventKinds[k] == nil {
		t.eventKinds[k] = &eventCount{Kind: eventKind{e.Name, e.Node, readers}}
	}
	t.eventKinds[k].Events += change
}

func (t *txn) saveEventCounts() {
	const throughBucket = 9                  // bytes of the key
	for whole, entry := range t.eventKinds { // distinct keys, so order plays no part
		if bucket := key(whole[1:]).number(); entry.Events == 0 || (bucket+1)*bucketRows <= t.counters.FirstEvent {
			continue
		}
		name := fingerprintOf([]byte(whole[throughBucket:]))
		k := append(key(whole[:throughBucket]), name[:]...)
		stored, _ := get[eventCount](&t.View, k)
		if entry.Events += stored.Events; entry.Events > 0 {
			t.set(k, encode(entry))
		} else {
			t.delete(k)
		}
	}
}

// dropEventCounts is for a bucket that has expired.
func (t *txn) dropEventCounts(bucket int64) {
	for _, k := range t.firstKeys(eventCounts.at(bucket), nil, -1) {
		t.delete(append(eventCounts.at(bucket), k...))
	}
}

func (t *txn) noteReaders(old, o *Object) {
	if !t.countsEvents() {
		return
	}
	if from, to := t.countedReaders(old), t.countedReaders(o); !slices.Equal(from, to) {
		t.set(recounts.at(t.nextChange()), encode(recount{PID: o.Meta.Identifier, Last: t.counters.LastEvent, From: from, To: to}))
	}
}

// cursorsOf returns up to limit of those that a recount is yet to reach.
func (v *View) cursorsOf(r recount, limit int) (cursors []int64) {
	topic := Topic{ID: r.PID}.key()
	for k := range v.scanTo(topic, key{}.num(r.After+1), slices.Clone(topic).num(r.Last+1)) {
		if cursors = append(cursors, k.number()); len(cursors) == limit {
			break
		}
	}
	return cursors
}

func (t *txn) isCounted(cursor int64) bool {
	k := bucketKey(events, cursor)
	if b := t.buckets[string(k)]; b != nil {
		return b.Counted
	}
	stored, _ := get[bucket](&t.View, k)
	return stored.Counted
}

func (v *View) nextRecounts(limit int) []key {
	return v.firstKeys(recounts.key(), key{}.num(v.counters.Recounted+1), limit)
}

func (t *txn) continueRecounts() {
	room := 4 * tickWork // events
	for _, k := range t.nextRecounts(tickWork) {
		r, _ := get[recount](&t.View, recounts.at(k.number()))
		cursors := t.cursorsOf(r, room)
		for _, r.After = range cursors {
			e, _ := get[Event](&t.View, events.at(r.After))
			if t.isCounted(r.After) {
				t.countEvent(&e, r.From, -1)
				t.countEvent(&e, r.To, 1)
			}
		}
		if room -= len(cursors); room == 0 {
			t.set(recounts.at(k.number()), encode(r))
			return
		}
		t.delete(recounts.at(k.number()))
		t.counters.Recounted = k.number()
	}
}

// maxShortCut bounds the keys that are read to spare reading events.
const maxShortCut = 50_000

func noShortCut(int64) int { return -1 }

// miscounted returns the buckets whose counts wait for a recount.
func (v *View) miscounted() (stale map[int64]bool, known bool) {
	stale, steps := map[int64]bool{}, 0
	for _, value := range v.scan(recounts.key(), key{}.num(v.counters.Recounted+1)) {
		if steps++; steps > maxShortCut {
			return nil, false
		}
		r := decode[recount](v, value)
		for next := v.cursorsOf(r, 1); len(next) > 0 && v.err == nil; next = v.cursorsOf(r, 1) {
			bucket := next[0] / bucketRows
			stale[bucket], r.After = true, min((bucket+1)*bucketRows-1, r.Last)
		}
	}
	return stale, true
}

// eventCounter returns the quick way to a bucket's matches, which is -1 where there is none.
func (v *View) eventCounter(p principal, f LogFilter) func(bucket int64) int {
	own := p.nodes()
	seesAll := p.Role == Administrator || slices.Contains(own, f.Node)
	if f.IDPrefix != "" {
		return v.prefixCounter(f.IDPrefix)
	}
	if len(own) > 0 && !seesAll { // what it sees of other nodes goes by its copies
		return noShortCut
	}
	stale, known := v.miscounted()
	if !known {
		return noShortCut
	}
	return func(bucket int64) (matches int) {
		if hasLostEvents := bucket*bucketRows < v.counters.FirstEvent; hasLostEvents || stale[bucket] {
			return -1
		}
		for _, value := range v.scan(eventCounts.at(bucket), nil) {
			switch c := decode[eventCount](v, value); {
			case !f.matchesKind(c.Kind.Name, c.Kind.Node):
			case seesAll || p.mayRead(audience{Readers: c.Kind.Readers}):
				matches += c.Events
			case slices.Contains(c.Kind.Readers, manyReaders):
				return -1
			}
		}
		return matches
	}
}

// prefixCounter rules out the buckets that have no event of an identifier with a prefix.
func (v *View) prefixCounter(prefix string) func(bucket int64) int {
	has, steps := map[int64]bool{}, 0
	for k := range v.scan(append(topics.key().tag('i'), prefix...), nil) {
		if steps++; steps > maxShortCut {
			return noShortCut
		}
		if len(k) >= 8 {
			has[k[len(k)-8:].number()/bucketRows] = true
		}
	}
	return func(bucket int64) int {
		if has[bucket] {
			return -1
		}
		return 0
	}
}
