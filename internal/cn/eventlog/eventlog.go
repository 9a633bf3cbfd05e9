package eventlog

import (
	"context"
	"crypto/rand"
	"strings"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/domain/usage"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
)

// Recorder adds to the event log, and to the watches on it.
type Recorder struct {
	State State
	Spool *spool.Spool
}

// LogUse records a caller's read of an object, or the refusal of one. A CN has no
// bytes of data to be read.
func (r *Recorder) LogUse(event string, o *fsm.Object, caller fsm.Caller, outcome error) {
	if o.Kept || event != terms.EventRead {
		r.Spool.Append(eventOf(event, o.Meta.Identifier, caller), outcome)
	}
}

// LogRead records that a caller is being sent an object's bytes, or some of them, perhaps as part of a zip.
func (r *Recorder) LogRead(o *fsm.Object, caller fsm.Caller, sent spool.Sent, part string) {
	e := eventOf(terms.EventRead, o.Meta.Identifier, caller)
	e.Part = part
	r.Spool.AppendRead(e, sent)
}

// CountUse records a view or a zip. A robot's is dropped here, so that it takes nothing from the public's limit.
func (r *Recorder) CountUse(use, pid string, caller fsm.Caller) {
	e := eventOf(use, pid, caller)
	var visit *fsm.Visit
	r.State.ReadLocal(func(v *fsm.View) {
		visit = Classifier{}.VisitOf(v, &fsm.Event{Name: use, Subject: e.Subject, UserAgent: e.UserAgent}, "")
	})
	if isCounted(visit) {
		r.Spool.Append(e, nil)
	}
}

func isCounted(visit *fsm.Visit) bool { return visit != nil && visit.Agent != usage.Uncounted }

func eventOf(name, pid string, caller fsm.Caller) mnproto.Event {
	return mnproto.Event{Name: name, Identifier: pid, Subject: caller.Subject, Address: caller.Address, UserAgent: caller.UserAgent}
}

// LogRefusal records a change that was not authorized. Those that succeed are
// logged as they are applied, and a member node logs its own clients'.
func (r *Recorder) LogRefusal(event, id string, caller fsm.Caller, refusal error) {
	if caller.Via != "" {
		return
	}
	r.State.ReadLocal(func(v *fsm.View) {
		if o, _ := v.Find(id); o != nil {
			r.LogUse(event, o, caller, refusal)
		}
	})
}

// RecordEvents adds a part of a node's spool to the log.
func (r *Recorder) RecordEvents(ctx context.Context, caller fsm.Caller, idempotencyKey string, batch *mnproto.Events) error {
	op := &fsm.Record{Node: batch.Node, Spool: batch.Spool, First: batch.First}
	for _, e := range batch.Events {
		if terms.IsLink(e.Subject) { // a member node of release 1942f9c sends them
			e.Address, e.UserAgent = "", ""
		}
		op.Events = append(op.Events, fsm.Event{
			Time: e.Time, Name: e.Name, Identifier: e.Identifier, Subject: e.Subject, Address: e.Address,
			UserAgent: e.UserAgent, Detail: e.Detail,
		})
	}
	r.State.ReadLocal(func(v *fsm.View) {
		known := Classifier{}
		for i := range op.Events {
			e := &op.Events[i]
			if e.Visit = known.VisitOf(v, e, batch.Events[i].Part); terms.IsUse(e.Name) && !isCounted(e.Visit) {
				*e = fsm.Event{} // which keeps its number in the spool
			}
		}
	})
	_, err := r.State.Write(ctx, caller, idempotencyKey, op)
	return err
}

// ShipEvents is how the CN's own spool reaches the log.
func (r *Recorder) ShipEvents(ctx context.Context, batch *mnproto.Events) error {
	return r.RecordEvents(ctx, r.State.Self(), "", batch)
}

// AddWatch subscribes the caller to a topic or, without one, to all that it owns.
// Only this answer shows a webhook's secret.
func (r *Recorder) AddWatch(
	ctx context.Context, caller fsm.Caller, idempotencyKey string, topic fsm.Topic, webhook string,
) (fsm.Watch, error) {
	w := fsm.Watch{ID: strings.ToLower(rand.Text()), Topic: topic, Webhook: webhook}
	if topic == (fsm.Topic{}) {
		w.Topic.Owner = caller.Subject
	}
	if webhook != "" {
		w.Secret = rand.Text()
	}
	id, err := r.State.Write(ctx, caller, idempotencyKey, &fsm.AddWatch{Watch: w})
	if err != nil {
		return fsm.Watch{}, err
	}
	err = r.State.Read(ctx, caller, func(v *fsm.View) (err error) {
		w, err = v.Watch(caller.Subject, id) // a repeated request gets the first one's
		return err
	})
	return w, err
}

// Watches returns the caller's watches, without their secrets.
func Watches(v *fsm.View, caller fsm.Caller) []fsm.Watch {
	list := v.Watches(caller.Subject)
	for i := range list {
		list[i].Secret = ""
	}
	return list
}
