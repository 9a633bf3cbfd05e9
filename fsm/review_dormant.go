package fsm

import "cmp"

// A withdrawn object asks for nothing, and so leaves the queue. But a curator who lets a version stand again approves
// only that. So the object remembers what had not been approved, and that waits again, or stays returned, afterwards.

// unwithheld returns the hold as it would be without withdrawals.
func (h Hold) unwithheld() Hold {
	h.Withdrawn, h.Withheld = false, nil
	return h
}

// vetted returns what an object may give once a curator has let its versions stand.
func (o *Object) vetted() openings {
	switch {
	case o == nil:
		return nil
	case o.Held().Dormant != nil:
		return append(o.cleared(), o.Held().Dormant.Cleared...)
	case o.pending() != nil:
		return o.cleared()
	}
	return append(o.cleared(), o.Held().unwithheld().asked()...)
}

// followWithdrawal is the part of the gate that keeps a hold's Dormant. Old is nil for a new object.
func (t *txn) followWithdrawal(old, o *Object) {
	var was *Pending
	if old != nil {
		was = old.Held().Dormant
	}
	switch hold, isGated := o.Held(), t.gate == gated; {
	case t.gate == recalled:
	case hold.withholds() && (was != nil || isGated && (t.hasCurators() || o.pending() != nil)):
		o.setDormant(t.unvetted(cmp.Or(was, old.pending()), old, o))
	case was == nil:
	case isGated && t.hasCurators(): // so the gate holds all that the object did not give a moment ago
		o.setDormant(nil)
	default:
		hold.Dormant, hold.Pending = nil, cmp.Or(t.unvetted(was, old, o), hold.Pending)
		o.hold(hold)
	}
}

// setDormant leaves the policy as it is, for the rest of the gate to judge.
func (o *Object) setDormant(wait *Pending) {
	if hold := o.Held(); hold.Dormant != wait {
		hold.Dormant = wait
		o.decide(func(terms *Terms) { terms.Hold = &hold })
	}
}

// unvetted returns the wait for what an object would give beyond what is vetted, or nil. It goes on from an earlier wait, if any.
func (t *txn) unvetted(earlier *Pending, old, o *Object) *Pending {
	asked, vetted := o.Held().unwithheld().asked().at(t.now()), old.vetted().at(t.now())
	if len(asked.beyond(vetted)) == 0 {
		return nil
	}
	wait := *cmp.Or(earlier, &Pending{Since: t.now(), By: t.caller.Subject})
	wait.Cleared = asked.common(vetted)
	wait.WasRestricted = (wait.WasRestricted || old.Decided().Restricted) && !o.Decided().Restricted
	return &wait
}
