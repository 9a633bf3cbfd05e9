package members

import (
	"cmp"
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// Relay answers what a member node asks on behalf of its clients.
type Relay struct {
	State   State
	Callers Callers
	Store   *fsm.Store
}

// Delete ends an object everywhere. Through a member node, that is only for the
// authoritative one to ask.
func (r *Relay) Delete(ctx context.Context, caller fsm.Caller, idempotencyKey string, op *fsm.Delete) (string, error) {
	id := op.ID
	err := r.State.Read(ctx, caller, func(v *fsm.View) error {
		o, _ := v.Find(id) // if there is none, a repeated request gets its first result
		switch {
		case o == nil || caller.Via == "":
			return nil
		case !o.HeldBy(caller.Via):
			return dataone.NotFound.Errorf("%s has no copy of this object", caller.Via).About(id)
		case o.Meta.AuthoritativeMemberNode != caller.Via:
			return dataone.InvalidRequest.Errorf("%s has only a replica; delete the object everywhere at a CN",
				caller.Via).About(id)
		}
		return nil
	})
	if err != nil {
		return "", err
	}
	return r.State.Write(ctx, caller, idempotencyKey, op)
}

// largeDecisions bounds the large system metadata in one answer to a member node.
const largeDecisions = 8 << 20

// Decide answers a member node's questions about its clients, in order.
func (r *Relay) Decide(ctx context.Context, node fsm.Caller, questions []mnproto.Question) ([]mnproto.Decision, error) {
	if len(questions) > mnproto.MaxQuestions {
		return nil, dataone.InvalidRequest.Errorf("a call may hold %d questions", mnproto.MaxQuestions)
	}
	callers, faults := make([]fsm.Caller, len(questions)), make([]error, len(questions))
	for i, q := range questions {
		var use auth.Use
		if q.Permission == dataone.Read {
			use.Purpose = auth.ToRead
		}
		callers[i], faults[i] = r.Callers.Relayed(ctx, node, q.Token, use)
	}
	decisions := make([]mnproto.Decision, len(questions))
	err := r.State.Read(ctx, node, func(v *fsm.View) error {
		if refusal := v.CheckGathered(); refusal != nil {
			for i := range decisions { // were the whole call to fail, the node would serve by its own records
				decisions[i].Refusal = refusal
			}
			return nil
		}
		var stored, given int64
		v.Meter(func(bytes int64) error { stored = bytes; return nil })
		for i, q := range questions {
			stored = 0
			if q.Token == "" { // the node's word opens only what the node holds anyway
				callers[i].Subject = v.Normal(q.Certified)
				callers[i] = r.Store.WithCertificate(callers[i])
			}
			err := cmp.Or(faults[i], v.CheckCaller(callers[i]))
			if err == nil {
				decisions[i], err = decide(v, callers[i], q)
			} else if errors.Is(faults[i], dataone.NotAuthorized) { // a ticket for something else, whose refusal is logged
				decisions[i].Subject = callers[i].Subject
			}
			if decisions[i].Meta != nil && stored > 0 {
				if given += stored; given > largeDecisions {
					decisions[i].Meta, err = nil, dataone.Unavailable("many ask for large system metadata at once; try again")
				}
			}
			refusal, refused := errors.AsType[*dataone.Error](err)
			if err != nil && !refused {
				return err
			}
			decisions[i].Refusal = refusal
		}
		return nil
	})
	return decisions, err
}

func decide(v *fsm.View, caller fsm.Caller, q mnproto.Question) (mnproto.Decision, error) {
	d := mnproto.Decision{Subject: caller.Subject}
	o, err := v.Lookup(caller, q.ID, q.Permission)
	if o != nil {
		d.PID = o.Meta.Identifier
	}
	if err == nil && (d.PID != q.ID || o.Meta.SerialVersion != q.Have) {
		d.Meta = o.SystemMetadata()
	}
	return d, err
}
