package member

import (
	"cmp"
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

var errOffline = dataone.Unavailable("no CN answers")

func (m *Member) sendQuestions(questions []mnproto.Question) ([]mnproto.Decision, error) {
	if m.offline.Load() {
		return nil, errOffline
	}
	decisions, err := client.Post[[]mnproto.Decision](m.ctx, m.quick, mnproto.PathDecide, questions)
	if client.Temporary(err) {
		m.offline.Store(true)
		m.news.Broadcast()
	} else if err != nil { // the CNs refuse this node, which is not its client's fault
		err = dataone.ServiceFailure.Errorf("the CNs do not answer for this node: %s", dataone.Describe(err))
	}
	return decisions, err
}

func (m *Member) ask(ctx context.Context, q mnproto.Question) (mnproto.Decision, error) {
	if m.offline.Load() {
		return mnproto.Decision{}, errOffline
	}
	return askTogether(ctx, m.questions, q)
}

// Use is what a caller wants of an object.
type Use struct {
	Permission dataone.Permission
	// Event, if any, is logged, as a refusal if need be.
	Event string
	// Current asks for the CNs' own document, with its replica list.
	Current bool
	// Bytes is set if the file is to be read, which must then be known to be the object's.
	Bytes bool
}

// Held is an object on this node.
type Held struct {
	*dataone.SystemMetadata
	damaged bool
	reader  string // the caller's subject
}

// LogRead records that a client is being sent an object's bytes, or some of them.
func (m *Member) LogRead(c Caller, held Held, sent spool.Sent) {
	if !c.IsCoordinator() {
		m.Events.AppendRead(c.event(terms.EventRead, held.Identifier, held.reader), sent)
	}
}

// CountUse records a client's use of an object that this node need not hold. The CNs are asked only who the client is.
func (m *Member) CountUse(ctx context.Context, c Caller, use, pid string) {
	var d mnproto.Decision
	if c.Token+c.Certified != "" {
		question := mnproto.Question{ID: pid, Permission: dataone.Read, Token: c.Token, Certified: c.Certified}
		var err error
		// A client may hang up as soon as it has the last byte. An unknown one may be a reviewer, whose address is not to be kept.
		if d, err = m.ask(context.WithoutCancel(ctx), question); err != nil || d.Subject == "" {
			return
		}
	}
	m.Events.Append(c.event(use, pid, d.Subject), nil)
}

// IsSeries reports whether the CNs take an identifier for a series that ends on this node.
func (m *Member) IsSeries(ctx context.Context, id string) bool {
	if m.RecordSize(id) > 0 {
		return false
	}
	d, _ := m.ask(ctx, mnproto.Question{ID: id, Permission: dataone.Read}) // even a refusal names the PID
	return d.PID != "" && d.PID != id
}

// RecordSize returns the length of an object's stored metadata, without decoding it.
func (m *Member) RecordSize(pid string) int64 { return int64(m.catalog.size(pid)) }

// Authorize returns an object on this node, if the caller may use it so.
func (m *Member) Authorize(ctx context.Context, c Caller, id string, use Use) (Held, error) {
	e := m.catalog.get(id)
	if c.IsCoordinator() {
		if use.Current && e.record != nil && m.locks.Held(blob.NameOf(id)) { // the slot may be waiting for that very CN
			return Held{SystemMetadata: e.record}, nil
		}
		return m.held(ctx, id, e)
	}
	q := mnproto.Question{ID: id, Permission: use.Permission, Token: c.Token, Certified: c.Certified}
	if e.sound() && !use.Current && !m.label.stale.Load() {
		q.Have = e.record.SerialVersion
	}
	d, err := m.ask(ctx, q)
	if client.Temporary(err) && !errors.Is(err, errBusy) {
		d = mnproto.Decision{PID: id}
		e, err = m.decideOffline(id, use)
	}
	if err != nil {
		return Held{}, err
	}
	if d.Refusal != nil {
		err = d.Refusal
	}
	if sent := use.Bytes && err == nil; use.Event != "" && d.PID != "" && !sent { // bytes are logged as they go
		m.Events.Append(c.event(use.Event, d.PID, d.Subject), err)
	}
	if errors.Is(err, dataone.NotAuthorized) && e.record != nil && access.IsPublic(e.record) && use.Permission == dataone.Read {
		err = errors.Join(err, m.Refresh(ctx, id)) // so that an outage cannot make it public again
	}
	if err != nil {
		return Held{}, err
	}
	held := Held{SystemMetadata: cmp.Or(d.Meta, e.record)}
	if d.Meta != nil && use.Bytes {
		held, err = m.heldAs(ctx, d.Meta)
	}
	held.reader = d.Subject
	return held, err
}

// Refresh brings what the node has of an object up to date with the CNs.
func (m *Member) Refresh(ctx context.Context, pid string) error {
	return Unreached(m.withSlot(ctx, pid, func(s *slot) error {
		_, err := s.settle(ctx)
		return err
	}))
}

// LogRefusal records a change that was not authorized. The CNs log those that
// succeed, and are asked here only who the caller was.
func (m *Member) LogRefusal(ctx context.Context, c Caller, event, id string, outcome error) {
	if !errors.Is(outcome, dataone.NotAuthorized) || dataone.CheckIdentifier(id) != nil {
		return
	}
	d, _ := m.ask(ctx, mnproto.Question{ID: id, Permission: dataone.Read, Token: c.Token, Certified: c.Certified})
	m.Events.Append(c.event(event, cmp.Or(d.PID, id), d.Subject), outcome)
}
