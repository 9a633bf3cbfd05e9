package members

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// Registrar registers the uploads that member nodes have stored.
type Registrar struct {
	State      State
	Callers    Callers
	Delegation Delegation
	Store      *fsm.Store
}

// RegisterUpload registers an object or a draft that a member node has stored for a client.
func (reg *Registrar) RegisterUpload(ctx context.Context, caller fsm.Caller, r mnproto.Registration) (mnproto.Created, error) {
	if err := reg.register(ctx, caller, r); err != nil || r.Draft {
		return mnproto.Created{}, err
	}
	var answer mnproto.Created
	err := reg.State.Read(ctx, caller, func(v *fsm.View) error {
		answer.Meta = metadataForHolder(v, caller.Via, r.Meta.Identifier)
		return nil
	})
	return answer, err
}

// metadataForHolder returns an object's system metadata if a node has a copy of it, or is to get one.
func metadataForHolder(v *fsm.View, node, pid string) *dataone.SystemMetadata {
	o := v.Object(pid)
	if o == nil || o.Copy(node) == nil {
		return nil
	}
	return o.SystemMetadata()
}

// register is what every route for uploads comes to.
func (reg *Registrar) register(ctx context.Context, caller fsm.Caller, r mnproto.Registration) error {
	if err := reg.Delegation.CheckSigned(ctx, &r); err != nil {
		return err
	}
	if r.Draft {
		return reg.saveDraft(ctx, caller, r.Creation)
	}
	return reg.create(ctx, caller, r.IdempotencyKey, r.Creation)
}

func (reg *Registrar) create(ctx context.Context, caller fsm.Caller, idempotencyKey string, creation mnproto.Creation) error {
	if creation.Run == "" {
		return errOldMemberNode
	}
	op := &fsm.Create{Meta: creation.Meta, Updates: creation.Updates, Attempt: creation.Attempt}
	op.Run, op.Upload = fmt.Sprintf("%.100s", creation.Run), reg.uploadOf(creation)
	for {
		_, err := reg.State.Write(ctx, caller, idempotencyKey, op)
		if idempotencyKey == "" || !fsm.IsGivenUp(err) {
			return err
		}
		// The refusal may be an earlier attempt's, stored under the same key. Every
		// later attempt then goes on to the same next key, and so takes effect once.
		var givenUp bool
		unread := reg.State.Read(ctx, caller, func(v *fsm.View) error {
			givenUp = v.GivenUp(caller.Via, op)
			return nil
		})
		if unread != nil || givenUp {
			return cmp.Or(unread, err)
		}
		idempotencyKey += "\x00"
	}
}

// saveDraft does no harm if it is repeated.
func (reg *Registrar) saveDraft(ctx context.Context, caller fsm.Caller, creation mnproto.Creation) error {
	op := &fsm.SaveDraft{Meta: creation.Meta, Attempt: creation.Attempt}
	op.Run, op.Upload = fmt.Sprintf("%.100s", creation.Run), reg.uploadOf(creation)
	_, err := reg.State.Write(ctx, caller, "", op)
	return err
}

// uploadOf names the resumable upload that a creation ends, if the format counts those.
func (reg *Registrar) uploadOf(creation mnproto.Creation) string {
	if creation.Upload == "" || !reg.Store.KeepsQuotas() {
		return ""
	}
	return fmt.Sprintf("%.100s", creation.Upload)
}

// RegisterAll records many uploads, which share entries of the log. If the outcome of any is unknown
// the whole message fails, so that the node sends it again, to another CN if need be.
func (reg *Registrar) RegisterAll(
	ctx context.Context, node fsm.Caller, all []mnproto.Registration,
) ([]mnproto.Registered, error) {
	if err := mnproto.CheckCount(len(all), mnproto.MaxRegistrations); err != nil {
		return nil, err
	}
	callers, refusals := reg.relayedCallers(ctx, node, all)
	outcomes := batcher.All(len(all), func(i int) error {
		if refusals[i] != nil {
			return refusals[i]
		}
		return reg.register(ctx, callers[i], all[i])
	})
	answers := make([]mnproto.Registered, len(all))
	for i, err := range outcomes {
		refusal, refused := errors.AsType[*dataone.Error](err)
		if unknown := refusals[i] == nil && client.Temporary(err) && !fsm.IsAwaiting(err); unknown || err != nil && !refused {
			return nil, err
		}
		answers[i].Refusal = refusal
	}
	return answers, reg.State.Read(ctx, node, func(v *fsm.View) error {
		for i, r := range all {
			if answers[i].Refusal == nil && !r.Draft {
				answers[i].Meta = metadataForHolder(v, node.Subject, r.Meta.Identifier)
			}
		}
		return nil
	})
}

// relayedCallers checks each token once, and spares the log those who could create nothing.
func (reg *Registrar) relayedCallers(ctx context.Context, node fsm.Caller, all []mnproto.Registration) ([]fsm.Caller, []error) {
	callers, refusals := make([]fsm.Caller, len(all)), make([]error, len(all))
	type tokenUse struct{ token, updates string }
	first := map[tokenUse]int{}
	for i, r := range all {
		if known, seen := first[tokenUse{r.Token, r.Updates}]; seen {
			callers[i], refusals[i] = callers[known], refusals[known]
		} else {
			first[tokenUse{r.Token, r.Updates}] = i
			callers[i], refusals[i] = reg.Callers.Relayed(ctx, node, r.Token,
				auth.Use{Purpose: auth.ToUpload, Updates: r.Updates})
			refusals[i] = cmp.Or(refusals[i], fsm.NeedSubject(callers[i], "create an object"))
		}
		callers[i].Node = node.Subject
		callers[i].Address = mnproto.ClientAddress(r.Address, node.Address)
		callers[i].UserAgent = mnproto.UserAgent(r.UserAgent)
	}
	return callers, refusals
}
