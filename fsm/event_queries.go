package fsm

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// censor returns a function that reports whether p may see an event, and takes
// out who was behind it unless p owns the object or is the node concerned.
func (v *View) censor(p principal) func(*Event) bool {
	own := p.nodes()
	type visible struct{ event, people bool }
	known := map[string]visible{}
	return func(e *Event) bool {
		if p.Role == Administrator || slices.Contains(own, e.Node) {
			return true
		}
		s, cached := known[e.Identifier]
		if !cached {
			if o := v.Object(e.Identifier); o != nil {
				s = visible{p.mayRead(v.audienceOf(o)), p.Subject != "" && p.is(o.Meta.RightsHolder)}
			}
			if len(known) > 4*bucketRows {
				clear(known)
			}
			known[e.Identifier] = s
		}
		if terms.IsLink(e.Subject) { // an earlier release stored them
			e.Address, e.UserAgent = "", ""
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
		refusal := cmp.Or(checkWaiting(c, o, dataone.Read), p.needRead(v.audienceOf(o), topic.ID))
		if refusal == nil || !o.Deleted {
			return refusal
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
	topic.Owner = v.Normal(topic.Owner)
	found, next = []Event{}, max(after, v.LastEvent())
	examined := 0
	for k := range v.scan(topic.key(), key{}.num(after+1)) {
		e, _ := get[Event](v, events.at(k.number()))
		if visible(&e) {
			found = append(found, e)
		}
		examined++
		if len(found) == limit || examined == 10*limit {
			return found, e.Cursor
		}
	}
	return found, next
}

// CursorBefore returns the cursor that a topic's last n events follow.
func (v *View) CursorBefore(topic Topic, n int) int64 {
	topic.Owner = v.Normal(topic.Owner)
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
	// Version1 leaves out the events that version 1 of the API has no name for, and knows no series.
	Version1 bool
}

var version1Events = []string{terms.EventCreate, terms.EventRead, terms.EventUpdate, terms.EventDelete,
	terms.EventReplicate, terms.EventSyncFailed, terms.EventReplicationFailed}

func (f *LogFilter) matches(e *Event) bool {
	named := strings.HasPrefix(e.Identifier, f.IDPrefix) || !f.Version1 && e.Series == f.IDPrefix
	return named && f.covers(e.Time, e.Time) && f.matchesKind(e.Name, e.Node)
}

func (f *LogFilter) matchesKind(name, node string) bool {
	return (f.Event == "" || name == f.Event) && (f.Node == "" || node == f.Node) && (!f.Version1 || slices.Contains(version1Events, name))
}

// Log returns the events that the caller may see, in the order recorded. Through
// a member node, they are its own.
func (v *View) Log(ctx context.Context, c Caller, f LogFilter) (*dataone.Log, error) {
	p := v.principal(c)
	f.Node = cmp.Or(c.Via, f.Node)
	visible := v.censor(p)
	query := p.cacheKey().str(f.Event).str(f.IDPrefix).str(f.Node).flag(f.Version1)
	if p.Role != Administrator {
		query = query.num(v.counters.Access)
	}
	if len(p.nodes()) > 0 {
		query = query.num(v.counters.placements)
	}
	var counter func(int64) int
	count := func(bucket int64) int {
		if counter == nil { // which a later page seldom needs
			counter = v.eventCounter(p, f)
		}
		return counter(bucket)
	}
	found, total, err := paginate(ctx, v, events, query, f.Page, func(e *Event) bool { return f.matches(e) && visible(e) }, count)
	log := &dataone.Log{Slice: dataone.Slice{Count: len(found), Start: f.Start, Total: total}, Entries: make([]dataone.LogEntry, len(found))}
	for i, e := range found {
		log.Entries[i] = dataone.LogEntry{EntryID: strconv.FormatInt(e.Cursor, 10), Identifier: e.Identifier, IPAddress: e.Address,
			UserAgent: e.UserAgent, Subject: e.Subject, Event: e.Name, DateLogged: e.Time, NodeIdentifier: e.Node}
	}
	return log, err
}

// EventsForAPI returns events as clients are shown them. A nil list stays nil.
func EventsForAPI(events []Event) []api.Event {
	if events == nil {
		return nil
	}
	shown := make([]api.Event, len(events))
	for i, e := range events {
		shown[i] = api.Event{
			Cursor: e.Cursor, Time: e.Time, Name: e.Name, Identifier: e.Identifier, Subject: e.Subject,
			Address: e.Address, UserAgent: e.UserAgent, Node: e.Node, Detail: e.Detail,
		}
	}
	return shown
}
