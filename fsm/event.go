package fsm

import (
	"cmp"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// Event is one entry of the federation's log.
type Event struct {
	Cursor     int64        `cbor:"1,keyasint,omitempty"`
	Time       dataone.Time `cbor:"2,keyasint"`
	Name       string       `cbor:"3,keyasint"`
	Identifier string       `cbor:"4,keyasint"`
	Subject    string       `cbor:"5,keyasint,omitempty"`
	Address    string       `cbor:"6,keyasint,omitempty"`
	UserAgent  string       `cbor:"7,keyasint,omitempty"`
	Node       string       `cbor:"8,keyasint,omitempty"`
	Detail     string       `cbor:"9,keyasint,omitempty"`
	// The topics it was filed under, beside the identifier.
	Series string `cbor:"10,keyasint,omitempty"`
	Owner  string `cbor:"11,keyasint,omitempty"`
	// Visit is set only in a command, from format 3 on, for a request that may count as a use of a dataset.
	Visit *Visit `cbor:"12,keyasint,omitempty"`
}

// Topic selects events: those of an identifier or series, those of one rights
// holder's objects, or with neither set, all.
type Topic struct {
	ID    string `cbor:"1,keyasint,omitempty" json:"id,omitempty"`
	Owner string `cbor:"2,keyasint,omitempty" json:"owner,omitempty"`
}

// key is what precedes the cursors of the topic's events.
func (topic Topic) key() key {
	switch {
	case topic.ID != "":
		return topics.key().tag('i').str(topic.ID)
	case topic.Owner != "":
		return topics.key().tag('o').str(pinned.Subject(topic.Owner)) // as stored events have it
	}
	return events.key()
}

func (e *Event) topicKeys() (keys []key) {
	for _, topic := range []Topic{{ID: e.Identifier}, {ID: e.Series}, {Owner: e.Owner}} {
		if topic != (Topic{}) {
			keys = append(keys, topic.key().num(e.Cursor))
		}
	}
	return keys
}

// logEvent records what the command being applied did to an object.
func (t *txn) logEvent(name string, o *Object, detail string) {
	c := t.caller
	t.appendEvent(Event{Time: t.now(), Name: name, Identifier: o.Meta.Identifier, Subject: c.Subject, Address: c.Address, UserAgent: c.UserAgent, Node: c.Node, Detail: detail}, o)
}

func (t *txn) appendEvent(e Event, o *Object) {
	t.counters.LastEvent++
	e.Cursor, e.Subject, e.Series, e.Owner = t.counters.LastEvent, cmp.Or(e.Subject, dataone.Public), "", ""
	if o != nil {
		e.Series, e.Owner = o.Meta.SeriesID, t.ownerInEvents(o)
	}
	switch {
	case e.Name != terms.EventRead:
	case e.Visit != nil:
		t.countVisit(&e, o)
	case o != nil && t.countsReads():
		t.reads[e.Identifier]++
	}
	e.Visit = nil
	t.set(events.at(e.Cursor), encode(&e))
	if t.touchBucket(events, e.Cursor, e.Time).Counted {
		t.countEvent(&e, t.countedReaders(o), 1)
	}
	for _, k := range e.topicKeys() {
		t.set(k, nil)
	}
}

// Record adds reads and refusals from a node's own spool to the log, and counts the uses among them.
// First is the number of the first in that spool; those recorded before are skipped.
type Record struct {
	Node   string  `cbor:"1,keyasint" json:"node"`
	Spool  string  `cbor:"2,keyasint" json:"spool"`
	First  int64   `cbor:"3,keyasint" json:"first"`
	Events []Event `cbor:"4,keyasint" json:"events"`
}

func (op *Record) apply(t *txn) (string, error) {
	if t.caller.Role != Administrator {
		if _, err := t.NeedNode(t.caller, op.Node); err != nil {
			return "", err
		}
	}
	k := spools.of(op.Node).str(op.Spool)
	next, _ := get[int64](&t.View, k)
	var o *Object
	for i, e := range op.Events {
		// Changes are logged where they are decided; no node can claim one.
		local := e.Name == terms.EventRead || e.Name == terms.EventReadMetadata || strings.HasSuffix(e.Name, terms.Refused)
		onlyCounted := e.Visit != nil && terms.IsUse(e.Name)
		if op.First+int64(i) < next || !local && !onlyCounted || dataone.CheckIdentifier(e.Identifier) != nil {
			continue
		}
		if o == nil || o.Meta.Identifier != e.Identifier {
			o = t.Object(e.Identifier)
		}
		e.Node, e.Time = op.Node, min(max(e.Time, 1), t.now())
		if onlyCounted {
			t.countVisit(&e, o)
		} else {
			t.appendEvent(e, o)
		}
	}
	t.set(k, encode(max(next, op.First+int64(len(op.Events)))))
	return "", nil
}

func (v *View) expiredEvents(now dataone.Time, limit int) (expired []Event) {
	for _, value := range v.scan(events.key(), key{}.num(v.counters.FirstEvent)) {
		e := decode[Event](v, value)
		happened := e.Time
		if v.counters.Rewound != 0 && happened > now { // it must not hold up the events behind it
			happened = v.counters.Rewound
		}
		if happened.Add(v.Settings().EventRetention) > now || len(expired) == limit {
			break
		}
		expired = append(expired, e)
	}
	return expired
}

func (t *txn) expireEvents() {
	for _, e := range t.expiredEvents(t.now(), 4*tickWork) {
		t.delete(events.at(e.Cursor))
		for _, k := range e.topicKeys() {
			t.delete(k)
		}
		t.touchBucket(events, e.Cursor, e.Time)
		t.counters.FirstEvent = e.Cursor + 1
		if t.counters.FirstEvent%bucketRows == 0 {
			delete(t.buckets, string(bucketKey(events, e.Cursor)))
			t.delete(bucketKey(events, e.Cursor))
			t.dropEventCounts(e.Cursor / bucketRows)
		}
	}
}
