package fsm

import (
	"crypto/sha256"
	"encoding/binary"
	"sync"
)

// A fingerprint is half of a SHA-256.
type fingerprint [16]byte

func fingerprintOf(data []byte) fingerprint {
	sum := sha256.Sum256(data)
	return fingerprint(sum[:])
}

// recent holds a value for each of the identifiers that were lately written or read. All
// views of one database share it, and each finds only what is true at its own index.
// Whoever changes an identifier's record must call replace or forget before that is visible.
type recent[Value any] []recentSet[Value]

// recentSet holds a few of the identifiers that hash to it, newest first, as they are
// after the log entry changed. Only views that reflect that entry may use it.
type recentSet[Value any] struct {
	mu      sync.Mutex
	changed uint64
	entries [6]recentEntry[Value]
}

type recentEntry[Value any] struct {
	id    fingerprint
	value Value
}

// lock returns an identifier's set, and the place that it has or would take there.
func (r recent[Value]) lock(id fingerprint) (set *recentSet[Value], place int) {
	set = &r[int(binary.BigEndian.Uint16(id[:]))%len(r)]
	set.mu.Lock()
	for place < len(set.entries)-1 && set.entries[place].id != id {
		place++
	}
	return set, place
}

func (r recent[Value]) find(v *View, identifier string) (value Value, found bool) {
	id := fingerprintOf([]byte(identifier))
	set, place := r.lock(id)
	defer set.mu.Unlock()
	if set.changed > v.Index() || set.entries[place].id != id {
		return value, false
	}
	return set.entries[place].value, true
}

// add notes what a view has read, unless that may be out of date.
func (r recent[Value]) add(v *View, identifier string, value Value) {
	id := fingerprintOf([]byte(identifier))
	set, place := r.lock(id)
	defer set.mu.Unlock()
	if set.changed <= v.Index() {
		set.putFirst(place, recentEntry[Value]{id, value})
	}
}

func (r recent[Value]) replace(t *txn, identifier string, value Value) {
	id := fingerprintOf([]byte(identifier))
	set, place := r.lock(id)
	defer set.mu.Unlock()
	set.changed = t.Index()
	set.putFirst(place, recentEntry[Value]{id, value})
}

func (r recent[Value]) forget(t *txn, identifier string) {
	id := fingerprintOf([]byte(identifier))
	set, place := r.lock(id)
	defer set.mu.Unlock()
	set.changed = t.Index()
	if set.entries[place].id == id {
		set.entries[place] = recentEntry[Value]{}
	}
}

func (s *recentSet[Value]) putFirst(place int, entry recentEntry[Value]) {
	copy(s.entries[1:], s.entries[:place])
	s.entries[0] = entry
}
