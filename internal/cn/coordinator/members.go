package coordinator

import (
	"cmp"
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/mnproto"
)

// This is the CN's side of mnproto. The messages become commands here, so that
// either can change without the other.

// NeedMember refuses all but a member node that speaks for itself.
func NeedMember(caller fsm.Caller) error {
	if caller.Role != fsm.MemberNode || caller.Via != "" {
		return errNotMember
	}
	return nil
}

// NeedRelayed refuses all but a client whose request a member node passed on.
func NeedRelayed(caller fsm.Caller) error {
	if caller.Via == "" {
		return errNotMember
	}
	return nil
}

var errNotMember = dataone.NotAuthorized.Errorf("this is for member nodes, with a token from `cairn token --node`")

// Relayed returns the caller behind a token that a member node passed on.
func (c *Coordinator) Relayed(ctx context.Context, node fsm.Caller, token string) (fsm.Caller, error) {
	if err := NeedMember(node); err != nil {
		return fsm.Caller{}, err
	}
	caller, err := c.Authenticate(ctx, token)
	caller.Via, caller.ViaIssuedAt = node.Subject, node.IssuedAt
	return caller, err
}

// Enrol takes a member node's report. Only one with news reaches the log.
func (c *Coordinator) Enrol(ctx context.Context, node fsm.Caller, idempotencyKey, token string, report mnproto.Report) (mnproto.Enrolment, error) {
	op := &fsm.Enrol{Document: report.Document, Store: report.Store, Free: report.Free}
	var news bool
	err := c.Read(ctx, node, func(v *fsm.View) error {
		news = v.IsNews(node, op)
		return nil
	})
	if err == nil && news {
		_, err = c.Write(ctx, node, idempotencyKey, op)
	}
	if err != nil {
		return mnproto.Enrolment{}, err
	}
	answer := mnproto.Enrolment{Epoch: c.Cluster.ClusterID(), Keys: c.Keys()} // the name is known once a read has succeeded
	answer.Token, err = c.Renew(ctx, token)
	return answer, err
}

// RegisterCreation registers what a member node has stored for a client.
func (c *Coordinator) RegisterCreation(ctx context.Context, caller fsm.Caller, idempotencyKey string, creation mnproto.Creation) (mnproto.Standing, error) {
	op := &fsm.Create{Meta: creation.Meta, Updates: creation.Updates, Attempt: creation.Attempt}
	if _, err := c.Write(ctx, caller, idempotencyKey, op); err != nil {
		return mnproto.Standing{}, err
	}
	return c.standing(ctx, caller, caller.Via, creation.Meta.Identifier)
}

// Inquire tells a member node what to do with an object's bytes.
func (c *Coordinator) Inquire(ctx context.Context, node fsm.Caller, idempotencyKey string, inquiry mnproto.Inquiry) (mnproto.Standing, error) {
	if inquiry.Abandon != "" {
		if _, err := c.Write(ctx, node, idempotencyKey, &fsm.Abandon{Attempt: inquiry.Abandon}); err != nil {
			return mnproto.Standing{}, err
		}
	}
	return c.standing(ctx, node, node.Subject, inquiry.PID)
}

func (c *Coordinator) standing(ctx context.Context, caller fsm.Caller, node, pid string) (answer mnproto.Standing, err error) {
	err = c.Read(ctx, caller, func(v *fsm.View) error {
		standing := v.Standing(node, pid)
		answer = mnproto.Standing{Meta: standing.Meta, Drop: standing.Drop}
		return nil
	})
	return answer, err
}

// Decide answers a member node's questions about its clients, in order.
func (c *Coordinator) Decide(ctx context.Context, node fsm.Caller, questions []mnproto.Question) ([]mnproto.Decision, error) {
	if len(questions) > mnproto.MaxQuestions {
		return nil, dataone.InvalidRequest.Errorf("a call may hold %d questions", mnproto.MaxQuestions)
	}
	callers, faults := make([]fsm.Caller, len(questions)), make([]error, len(questions))
	for i, q := range questions {
		callers[i], faults[i] = c.Relayed(ctx, node, q.Token)
		if q.Token == "" { // the node's word opens only what the node holds anyway
			callers[i].Subject = q.Certified
		}
	}
	decisions := make([]mnproto.Decision, len(questions))
	err := c.Read(ctx, node, func(v *fsm.View) error {
		for i, q := range questions {
			err := cmp.Or(faults[i], v.CheckCaller(callers[i]))
			if err == nil {
				decisions[i], err = decide(v, callers[i], q)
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
