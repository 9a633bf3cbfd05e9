package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// name is what an identifier stands for. Reservations, objects and series share
// one table, so one lookup decides whether a name is free.
type name struct {
	Reservation *reservation `cbor:"1,keyasint,omitempty"`
	Object      *Object      `cbor:"2,keyasint,omitempty"`
	Series      *series      `cbor:"3,keyasint,omitempty"`
}

// A new object is read again for each of its copies, and a draft when it is published. So
// about 18,000 such records are kept decoded, if they are of the usual size. That is 14 MiB as a rule, and under 50.
const (
	decodedSets     = 3072
	maxDecodedBytes = 1 << 10
	// A list's entry may take two bytes in the record, and sixteen or more when it is decoded.
	maxDecodedEntries = 32
)

// decodedName is a name with the hash of its record, from which the search index's stamp follows.
type decodedName struct {
	name
	hash int64
}

func newDecodedCache() recent[decodedName] { return make(recent[decodedName], decodedSets) }

func (n name) isWorthKeeping(stored int) bool {
	switch {
	case stored > maxDecodedBytes:
		return false
	case n.Object != nil:
		return n.Object.Terms == nil && listEntries(&n.Object.Meta) <= maxDecodedEntries
	case n.Reservation != nil && n.Reservation.Draft != nil:
		return listEntries(&n.Reservation.Draft.Meta) <= maxDecodedEntries
	}
	return false
}

func listEntries(m *dataone.SystemMetadata) int {
	entries := len(m.Replicas)
	if m.AccessPolicy != nil {
		for _, rule := range m.AccessPolicy.Allow {
			entries += 1 + len(rule.Subjects) + len(rule.Permissions)
		}
	}
	if p := m.ReplicationPolicy; p != nil {
		entries += len(p.Preferred) + len(p.Blocked)
	}
	if m.MediaType != nil {
		entries += len(m.MediaType.Properties)
	}
	return entries
}

func (v *View) name(id string) name {
	if r := v.stagedReservation(id); r != nil {
		return name{Reservation: r}
	}
	return v.storedName(id)
}

func (v *View) storedName(id string) (n name) {
	if kept, found := v.decoded.find(v, id); found {
		return kept.asStored()
	}
	v.raw(names.of(id), func(record []byte) {
		n = decode[name](v, record)
		if v.err == nil && n.isWorthKeeping(len(record)) {
			v.decoded.add(v, id, decodedName{n.asStored(), hashOf(record)})
		}
	})
	return n
}

func (t *txn) saveName(id string, n name) { t.saveEncodedName(id, n, encode(n)) }

// saveEncodedName and deleteName are the only ways in which the table changes.
func (t *txn) saveEncodedName(id string, n name, record []byte) {
	t.set(names.of(id), record)
	t.listDOI(id)
	if n.isWorthKeeping(len(record)) {
		t.decoded.replace(t, id, decodedName{n.asStored(), hashOf(record)})
	} else {
		t.decoded.forget(t, id)
	}
}

func (t *txn) deleteName(id string) {
	t.delete(names.of(id))
	t.unlistDOI(id)
	t.decoded.forget(t, id)
}

// asStored returns what decoding the name's record would, so that no rule can tell
// whether it was kept. That shares no memory with the name but its strings.
func (n name) asStored() name {
	n.Reservation, n.Object, n.Series = copyOf(n.Reservation), copyOf(n.Object), copyOf(n.Series)
	if r := n.Reservation; r != nil && r.Draft != nil {
		r.Draft = &Draft{Meta: metadataAsStored(r.Draft.Meta), Run: r.Draft.Run, Payer: r.Draft.Payer}
	}
	if o := n.Object; o != nil {
		o.Meta, o.Copies, o.Wanted = metadataAsStored(o.Meta), copyOrNil(o.Copies), copyOf(o.Wanted)
		o.Dropping, o.Former, o.Damage = copyOrNil(o.Dropping), copyOrNil(o.Former), copyOrNil(o.Damage)
		o.Homes, o.Strays, o.Waits = copyOrNil(o.Homes), copyOrNil(o.Strays), copyOrNil(o.Waits)
		o.Revision, o.Membership, o.Terms = o.Revision.asStored(), o.Membership.asStored(), o.Terms.asStored()
	}
	return n
}

func metadataAsStored(m dataone.SystemMetadata) dataone.SystemMetadata {
	m.AccessPolicy, m.ReplicationPolicy = copyOf(m.AccessPolicy), copyOf(m.ReplicationPolicy)
	m.MediaType, m.Replicas = copyOf(m.MediaType), copyOrNil(m.Replicas)
	if p := m.AccessPolicy; p != nil {
		p.Allow = exactCopy(p.Allow)
		for i, rule := range p.Allow {
			p.Allow[i] = dataone.AccessRule{Subjects: exactCopy(rule.Subjects), Permissions: exactCopy(rule.Permissions)}
		}
	}
	if p := m.ReplicationPolicy; p != nil {
		p.ReplicationAllowed, p.NumberReplicas = copyOf(p.ReplicationAllowed), copyOf(p.NumberReplicas)
		p.Preferred, p.Blocked = copyOrNil(p.Preferred), copyOrNil(p.Blocked)
	}
	if m.MediaType != nil {
		m.MediaType.Properties = copyOrNil(m.MediaType.Properties)
	}
	return m
}

func copyOf[T any](value *T) *T {
	if value == nil {
		return nil
	}
	return new(*value)
}

// copyOrNil is for a list that is left out of its record when it is empty.
func copyOrNil[T any](list []T) []T {
	if len(list) == 0 {
		return nil
	}
	return exactCopy(list)
}

// exactCopy leaves no spare room, as decoding does.
func exactCopy[T any](list []T) []T { return slices.Clip(slices.Clone(list)) }
