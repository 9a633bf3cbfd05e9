package fsm

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// While there are curators, no object gives a class of callers more than it did until one of them approves.
// The gate that sees to that is part of saving an object, so no command can get round it. Like an embargo,
// it keeps the policy that was asked for in the object's Hold, and leaves the system metadata closed.

// Pending is the part of a Hold that waits for a curator.
type Pending struct {
	Since dataone.Time `cbor:"1,keyasint"`
	By    string       `cbor:"2,keyasint,omitempty"`
	// Cleared is the part of what is asked that the object gave already, and goes on giving.
	Cleared []Opening `cbor:"3,keyasint,omitempty"`
	// WasRestricted is set if the request lifted a restriction, which a return puts back.
	WasRestricted bool `cbor:"4,keyasint,omitempty"`
	// Returned is set until the owner asks again. A dataset keeps the reason once, in its Decisions.
	Returned *Return `cbor:"5,keyasint,omitempty"`
}

// Return is a curator's refusal.
type Return struct {
	At     dataone.Time `cbor:"1,keyasint"`
	By     string       `cbor:"2,keyasint,omitempty"`
	Reason string       `cbor:"3,keyasint,omitempty"`
}

// gateMode says how the gate takes the objects that are being saved.
type gateMode byte

const (
	// gated changes are held if they open anything.
	gated gateMode = iota
	// approved changes carry out a verdict.
	approved
	// recalled changes are records and notes from before a restore, and imports. The gate leaves their policies as they are.
	recalled
)

// inMode sets the gate's mode if a condition holds, and returns the function that puts the earlier one back.
func (t *txn) inMode(mode gateMode, condition bool) (undo func()) {
	was := t.gate
	if condition {
		t.gate = mode
	}
	return func() { t.gate = was }
}

// pending returns nil for a missing object, and for one that is held for no review.
func (o *Object) pending() *Pending {
	if hold := o.Decided().Hold; hold != nil {
		return hold.Pending
	}
	return nil
}

// AwaitsReview reports whether the object is in the curators' queue.
func (o *Object) AwaitsReview() bool {
	p := o.pending()
	return p != nil && p.Returned == nil && !o.Deleted && !o.Harvested
}

// cleared returns what an object may give without a review. A missing one may give nothing.
func (o *Object) cleared() openings {
	if o == nil {
		return nil
	}
	if p := o.pending(); p != nil {
		return openings(p.Cleared).leftBy(o.Meta.AccessPolicy)
	}
	cleared := o.Held().asked()
	if holder := dataone.NormalSubject(o.Meta.RightsHolder); dataone.IsSymbolic(holder) {
		cleared = append(cleared, Opening{Right: access.Right{Subject: holder, Permission: dataone.ChangePermission}})
	}
	return cleared
}

// inForce returns the policy that the hold leaves.
func (h Hold) inForce() *dataone.AccessPolicy {
	policy := access.Keep(h.Shared, h.lets)
	if h.Pending == nil {
		return policy
	}
	cleared := h.asked().common(h.Pending.Cleared)
	return cleared.beyond(cleared.underEmbargo()).addedTo(access.Keep(policy, isNamed))
}

// holdForReview is the gate. It is the part of saving an object that may close it again. Old is nil for a new one.
func (t *txn) holdForReview(old, o *Object) {
	if !t.registry.settings.Curated || o.Deleted || o.Harvested || o.Original != "" {
		return
	}
	if old != nil && old.Terms == o.Terms && old.Meta.AccessPolicy == o.Meta.AccessPolicy &&
		old.Meta.RightsHolder == o.Meta.RightsHolder && old.Meta.Archived == o.Meta.Archived {
		return
	}
	t.followWithdrawal(old, o)
	switch policy := o.Meta.AccessPolicy; {
	case t.gate == gated && t.hasCurators():
		o.replaceClassAsHolder(old)
		cleared := old.cleared()
		if old.pending() != nil {
			cleared = cleared.leftBy(o.Meta.AccessPolicy)
		}
		t.holdBeyond(cleared, old, o)
	case o.pending() != nil: // and only a policy that was set outright can have opened it
		t.holdBeyond(append(o.cleared(), openingsOf(policy)...), old, o)
		if t.gate == recalled {
			o.Meta.AccessPolicy = policy
		}
	}
	if t.gate != recalled && old.pending() != nil && o.Meta.Archived && !old.Meta.Archived {
		o.dropRequest()
	}
}

// holdBeyond keeps from an object what is not cleared.
func (t *txn) holdBeyond(cleared openings, old, o *Object) {
	hold := o.Held()
	asked := hold.asked().at(t.now())
	cleared = cleared.at(t.now())
	if len(asked.beyond(cleared)) == 0 {
		if hold.Pending != nil {
			hold.Pending = nil
			o.hold(hold)
		}
		return
	}
	pending := *cmp.Or(hold.Pending, old.pending(), new(Pending))
	if asksOutright := len(openingsOf(o.Meta.AccessPolicy).beyond(cleared)) > 0; asksOutright {
		pending.Returned = nil
	}
	if t.gate != recalled && pending.Returned == nil && !old.AwaitsReview() {
		pending.Since, pending.By = t.now(), t.caller.Subject
	}
	pending.Cleared = asked.common(cleared)
	pending.WasRestricted = (pending.WasRestricted || old.Decided().Restricted) && !o.Decided().Restricted
	hold.Pending = &pending
	o.hold(hold)
}

// replaceClassAsHolder turns a class of callers that is to be the rights holder into a rule that gives it as
// much. The rule can wait, whereas an object must have a rights holder meanwhile.
func (o *Object) replaceClassAsHolder(old *Object) {
	isClass := func(subject string) bool { return dataone.IsSymbolic(dataone.NormalSubject(subject)) }
	if old != nil && old.Meta.RightsHolder == o.Meta.RightsHolder || !isClass(o.Meta.RightsHolder) {
		return
	}
	hold := o.Held()
	control := access.Right{Subject: dataone.NormalSubject(o.Meta.RightsHolder), Permission: dataone.ChangePermission}
	hold.Shared = openings{{Right: control}}.addedTo(hold.Shared)
	o.hold(hold)
	if o.Meta.RightsHolder = o.Meta.Submitter; old != nil {
		o.Meta.RightsHolder = old.Meta.RightsHolder
	}
	if o.Meta.RightsHolder == "" || isClass(o.Meta.RightsHolder) {
		o.Meta.RightsHolder = access.Unclaimed
	}
}

// dropRequest leaves an object as open as it was before it asked for more.
func (o *Object) dropRequest() {
	hold, cleared := o.Held(), o.cleared()
	if hold.Pending == nil {
		return
	}
	wasRestricted := hold.Pending.WasRestricted
	hold.Pending, hold.Shared = nil, cleared.addedTo(access.Keep(hold.Shared, isNamed))
	for _, one := range cleared.underEmbargo() {
		hold.Embargo, hold.Named = max(hold.Embargo, one.From), without(slices.Clone(hold.Named), one.Right.Subject)
	}
	o.hold(hold)
	if wasRestricted {
		o.restrict(hold.Shared)
	}
}

// takesRequestBack reports whether a standard client means to close an object that is held for review. The client
// sees it closed already. So it does if it takes anything away, or sets the policy without changing anything at all.
func (t *txn) takesRequestBack(old, o *Object, edit access.Edit, insists bool) bool {
	asksAgain := slices.ContainsFunc(edit.Grant, func(r access.Right) bool { return !isNamed(r) })
	if old.pending() == nil || asksAgain || t.MayChange(t.caller, old, dataone.ChangePermission) != nil {
		return false
	}
	rest := o.Meta
	rest.AccessPolicy = old.Meta.AccessPolicy
	return insists || edit.Narrows() || edit.IsEmpty() && bytes.Equal(encode(rest), encode(old.Meta))
}

// pendingAfter returns what an errand leaves of an object's wait. A grant to the public, or a new version, puts
// what was returned in the queue again. Once there are no curators, the grant opens the object.
func (p *pass) pendingAfter(pending *Pending, h holding) *Pending {
	grantsClass := slices.ContainsFunc(p.Edit.Grant, func(r access.Right) bool {
		return dataone.IsSymbolic(dataone.NormalSubject(r.Subject))
	})
	switch {
	case !h.granted:
	case !p.hasCurators() && p.Edit.GrantsPublic():
		return nil
	case p.hasCurators() && pending.Returned != nil && (grantsClass || p.Resubmits):
		again := *pending
		again.Returned = nil
		return &again
	}
	return pending
}
