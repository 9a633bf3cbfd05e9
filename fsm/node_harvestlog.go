package fsm

import (
	"crypto/sha256"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// LoggedRead is a read in a standard node's own log.
type LoggedRead struct {
	// Entry is the node's name for it.
	Entry string `cbor:"1,keyasint"`
	Event Event  `cbor:"2,keyasint"`
}

// HarvestLog adds a standard node's reads to the federation's log, each once. Those
// before Harvest.Log are all in, and those since are remembered one by one.
type HarvestLog struct {
	Node  string       `cbor:"1,keyasint"`
	Reads []LoggedRead `cbor:"2,keyasint,omitempty"`
	// PublicPerDay is how many of the public's reads are taken for each of the node's days.
	PublicPerDay int64 `cbor:"3,keyasint,omitempty"`
	// Through, unless zero, is the new Harvest.Log.
	Through dataone.Time `cbor:"4,keyasint,omitempty"`
}

const dayMillis = dataone.Time(24 * time.Hour / time.Millisecond)

func heardKey(node string, at dataone.Time) key { return heardReads.of(node).tag('e').num(int64(at)) }

func (r *LoggedRead) key(node string) key {
	hash := sha256.Sum256(key{}.str(r.Entry).str(r.Event.Identifier))
	return append(heardKey(node, r.Event.Time), hash[:16]...)
}

func publicReadsKey(node string, at dataone.Time) key {
	return heardReads.of(node).tag('d').num(int64(at / dayMillis))
}

// IsUnheard reports whether a read would be added: it is new, of an object that the
// node has held, and not a node's own or one too many of the public's.
func (v *View) IsUnheard(op *HarvestLog, r *LoggedRead) bool {
	e, n := &r.Event, v.registry.node(op.Node)
	if n == nil || e.Time <= 0 || e.Time < n.Harvest.Log || v.has(r.key(op.Node)) {
		return false
	}
	if e.Subject == dataone.Public {
		if taken, _ := get[int64](v, publicReadsKey(op.Node, e.Time)); taken >= op.PublicPerDay {
			return false
		}
	}
	o := v.Object(e.Identifier)
	return !v.IsNodeSubject(e.Subject) && o != nil && o.HasHeld(op.Node)
}

// IsNodeSubject reports whether the document of an approved node lists a subject as the node's own.
func (v *View) IsNodeSubject(subject string) bool {
	subject = v.Normal(subject)
	return slices.ContainsFunc(v.registry.nodes, func(n *Node) bool {
		return n.Approved && slices.Contains(normalForms(n.Document.Subjects), subject)
	})
}

func (op *HarvestLog) apply(t *txn) (string, error) {
	old, err := t.Node(op.Node)
	if err != nil {
		return "", err
	}
	for _, r := range op.Reads {
		if !t.IsUnheard(op, &r) {
			continue
		}
		e := r.Event
		t.set(r.key(op.Node), nil)
		if e.Subject == dataone.Public {
			taken, _ := get[int64](&t.View, publicReadsKey(op.Node, e.Time))
			t.set(publicReadsKey(op.Node, e.Time), encode(taken+1))
		}
		e.Name, e.Node, e.Time = terms.EventRead, op.Node, min(e.Time, t.now())
		t.appendEvent(e, t.Object(e.Identifier))
	}
	if op.Through > old.Harvest.Log {
		n := *old
		n.Harvest.Log = op.Through
		t.saveNode(n)
		t.forget(heardKey(op.Node, 0), heardKey(op.Node, op.Through))
		t.forget(publicReadsKey(op.Node, 0), publicReadsKey(op.Node, op.Through))
	}
	return "", nil
}

// forget deletes a range, unless it is empty: each such deletion slows reads for a while.
func (t *txn) forget(from, to key) {
	for range t.scanTo(nil, from, to) {
		t.fail(t.batch.DeleteRange(from, to))
		return
	}
}
