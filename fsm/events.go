package fsm

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// The names of events. A request that was turned away has Refused appended.
const (
	EventCreate            = "create"
	EventRead              = "read"
	EventReadMetadata      = "read_metadata"
	EventUpdate            = "update"
	EventDelete            = "delete"
	EventReplicate         = "replicate"
	EventReplicationFailed = "replication_failed"
	EventSyncFailed        = "synchronization_failed"
	Refused                = "_refused"
)

// Event is one entry of the federation's log.
type Event struct {
	Cursor     int64        `cbor:"1,keyasint,omitempty" json:"cursor,string"`
	Time       dataone.Time `cbor:"2,keyasint" json:"time"`
	Name       string       `cbor:"3,keyasint" json:"event"`
	Identifier string       `cbor:"4,keyasint" json:"identifier"`
	Subject    string       `cbor:"5,keyasint,omitempty" json:"subject"`
	Address    string       `cbor:"6,keyasint,omitempty" json:"ipAddress"`
	UserAgent  string       `cbor:"7,keyasint,omitempty" json:"userAgent"`
	Node       string       `cbor:"8,keyasint,omitempty" json:"nodeId"`
	Detail     string       `cbor:"9,keyasint,omitempty" json:"detail,omitempty"`
	// The topics it was filed under, beside the identifier.
	Series string `cbor:"10,keyasint,omitempty" json:"-"`
	Owner  string `cbor:"11,keyasint,omitempty" json:"-"`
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
		return topics.key().tag('o').str(dataone.NormalSubject(topic.Owner))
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
		e.Series, e.Owner = o.Meta.SeriesID, o.Meta.RightsHolder
	}
	t.set(events.at(e.Cursor), encode(&e))
	t.touchBucket(events, e.Cursor, e.Time)
	for _, k := range e.topicKeys() {
		t.set(k, nil)
	}
}

// Record adds reads and refusals from a node's own spool to the log. First is
// the number of the first in that spool; those recorded before are skipped.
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
		local := e.Name == EventRead || e.Name == EventReadMetadata || strings.HasSuffix(e.Name, Refused)
		if op.First+int64(i) < next || !local || dataone.CheckIdentifier(e.Identifier) != nil {
			continue
		}
		if o == nil || o.Meta.Identifier != e.Identifier {
			o = t.Object(e.Identifier)
		}
		e.Node, e.Time = op.Node, min(max(e.Time, 1), t.now())
		t.appendEvent(e, o)
	}
	t.set(k, encode(max(next, op.First+int64(len(op.Events)))))
	return "", nil
}

func (v *View) expiredEvents(now dataone.Time, limit int) (expired []Event) {
	for _, value := range v.scan(events.key(), key{}.num(v.counters.FirstEvent)) {
		e := decode[Event](v, value)
		if e.Time.Add(v.Settings().EventRetention) > now || len(expired) == limit {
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
		if t.counters.FirstEvent = e.Cursor + 1; t.counters.FirstEvent%bucketRows == 0 {
			delete(t.buckets, string(bucketKey(events, e.Cursor)))
			t.delete(bucketKey(events, e.Cursor))
		}
	}
}

// censor returns a function that reports whether p may see an event, and takes
// out who was behind it unless p owns the object or is the node concerned.
func (v *View) censor(p principal) func(*Event) bool {
	own := p.nodes()
	type sight struct{ event, people bool }
	known := map[string]sight{}
	return func(e *Event) bool {
		if p.Role == Administrator || slices.Contains(own, e.Node) {
			return true
		}
		s, cached := known[e.Identifier]
		if !cached {
			if o := v.Object(e.Identifier); o != nil {
				s = sight{p.may(&o.Meta, dataone.Read), p.Subject != "" && p.is(o.Meta.RightsHolder)}
			}
			if len(known) > 4*bucketRows {
				clear(known)
			}
			known[e.Identifier] = s
		}
		if !s.people {
			e.Subject, e.Address, e.UserAgent = "redacted", "", ""
		}
		return s.event && e.Owner != ""
	}
}

// LastEvent returns the cursor of the newest event.
func (v *View) LastEvent() int64 { return v.counters.LastEvent }

// CheckTopic says whether the caller may watch a topic now.
func (v *View) CheckTopic(c Caller, topic Topic) error {
	p := v.principal(c)
	switch {
	case topic.ID != "":
		o := v.Object(topic.ID) // the delete itself is worth hearing of
		if o == nil {
			_, err := v.Lookup(c, topic.ID, dataone.Read)
			return err
		}
		if err := p.need(&o.Meta, topic.ID, dataone.Read); err == nil || !o.Deleted {
			return err
		}
		_, err := v.Find(topic.ID)
		return err
	case topic.Owner != "" && p.Role != Administrator && (p.Subject == "" || !p.is(topic.Owner)):
		return dataone.NotAuthorized.Errorf("only %.200s may watch everything it owns", topic.Owner)
	}
	return nil
}

// Events returns up to limit events on a topic that follow a cursor and that
// the caller may see, and the cursor to go on from.
func (v *View) Events(c Caller, topic Topic, after int64, limit int) (found []Event, next int64) {
	visible := v.censor(v.principal(c))
	found, next = []Event{}, max(after, v.LastEvent())
	examined := 0
	for k := range v.scan(topic.key(), key{}.num(after+1)) {
		e, _ := get[Event](v, events.at(k.number()))
		if visible(&e) {
			found = append(found, e)
		}
		if examined++; len(found) == limit || examined == 10*limit {
			return found, e.Cursor
		}
	}
	return found, next
}

// CursorBefore returns the cursor that a topic's last n events follow.
func (v *View) CursorBefore(topic Topic, n int) int64 {
	if k := v.fromEnd(topic.key(), n); k != nil {
		return k.number()
	}
	return 0
}

// LogFilter narrows getLogRecords. Empty fields match all.
type LogFilter struct {
	Page
	Event    string
	IDPrefix string
	Node     string
}

// Log returns the events that the caller may see, in the order recorded.
func (v *View) Log(ctx context.Context, c Caller, f LogFilter) (*dataone.Log, error) {
	p := v.principal(c)
	visible := v.censor(p)
	query := p.sight().str(f.Event).str(f.IDPrefix).str(f.Node)
	if p.Role != Administrator {
		query = query.num(v.counters.Access)
	}
	found, total, err := paginate(ctx, v, events, query, f.Page, func(e *Event) bool {
		return f.covers(e.Time, e.Time) && (f.Event == "" || e.Name == f.Event) && (f.Node == "" || e.Node == f.Node) &&
			(strings.HasPrefix(e.Identifier, f.IDPrefix) || e.Series == f.IDPrefix) && visible(e)
	}, nil)
	log := &dataone.Log{Slice: dataone.Slice{Count: len(found), Start: f.Start, Total: total}, Entries: make([]dataone.LogEntry, len(found))}
	for i, e := range found {
		log.Entries[i] = dataone.LogEntry{EntryID: strconv.FormatInt(e.Cursor, 10), Identifier: e.Identifier, IPAddress: e.Address,
			UserAgent: e.UserAgent, Subject: e.Subject, Event: e.Name, DateLogged: e.Time, NodeIdentifier: e.Node}
	}
	return log, err
}
