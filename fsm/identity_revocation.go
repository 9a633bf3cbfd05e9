package fsm

import (
	"maps"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// Revoke ends every token of a subject or node that was issued until now.
type Revoke struct {
	Subject string `cbor:"1,keyasint"`
	// UpTo is the time on the administrator's machine, if that is later than the CNs'. Tokens are issued there too.
	UpTo dataone.Time `cbor:"2,keyasint,omitempty"`
	// SteadySince, if set, is a time since which the proposing CN has seen no clock jump.
	SteadySince dataone.Time `cbor:"3,keyasint,omitempty"`
}

func (op *Revoke) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "revoke tokens"); err != nil {
		return "", err
	}
	if err := dataone.CheckSubject(op.Subject); err != nil {
		return "", err
	}
	t.forgetLeapsSince(op.SteadySince)
	newUntil := t.counters.NewUntil
	if op.UpTo > t.now() { // so the coming time is not new to every issuer
		newUntil = 0
	}
	t.saveRevocation(t.Normal(op.Subject), max(t.now(), op.UpTo), newUntil)
	t.noteRevocation(t.Normal(op.Subject))
	t.clearDrafts(t.Normal(op.Subject))
	return "", nil
}

// A revocation's time is never lowered, since a rewind may be the mistake of a clock that is
// behind. But while that time is in the future, it would refuse the subject's new tokens too.
// So those are let through whose time of issue the log has lived through since the rewind,
// unless it had been through that time before, when a revoked token may have been issued.

// reopening is the times of issue that a revocation in the future lets through: after From, up to Until.
type reopening struct {
	From  dataone.Time `cbor:"1,keyasint"`
	Until dataone.Time `cbor:"2,keyasint"`
	// Limit is as far as Until may move.
	Limit dataone.Time `cbor:"3,keyasint"`
	// LaterFrom and LaterLimit are a reopening that a second rewind has put in the future. It takes over when its time comes.
	LaterFrom  dataone.Time `cbor:"4,keyasint,omitempty"`
	LaterLimit dataone.Time `cbor:"5,keyasint,omitempty"`
}

// reopeningLead is how far Until runs ahead of the log's time. A tick moves it on when half of that is left.
const reopeningLead = 20 * time.Second

// revokedUpTo returns the time of the revocation that ends a subject's token, if one does.
func (r *registry) revokedUpTo(subject string, issued dataone.Time) (at dataone.Time, revoked bool) {
	at, revoked = r.revoked[subject]
	if !revoked || issued > at {
		return 0, false
	}
	open, reopened := r.reopened[subject]
	if reopened && issued <= open.From {
		return open.From, true
	}
	return at, !reopened || issued > open.Until
}

// saveRevocation ends a subject's tokens up to a time, or up to the latest that the log has ever had.
// If that is in the future, new tokens work up to the time newUntil.
func (t *txn) saveRevocation(subject string, at, newUntil dataone.Time) {
	r := t.editRegistry()
	r.revoked = maps.Clone(r.revoked)
	r.revoked[subject] = max(at, t.counters.Peak, r.revoked[subject])
	t.set(registryKey(sectionRevoked, subject), encode(r.revoked[subject]))
	if _, reopened := r.reopened[subject]; reopened {
		t.saveReopening(subject, reopening{})
	}
	t.reopen(subject, newUntil)
}

func (t *txn) reopen(subject string, newUntil dataone.Time) {
	if limit := min(newUntil, t.registry.revoked[subject]); limit > t.now() {
		t.saveReopening(subject, reopening{From: t.now(), Limit: limit}.movedOn(t.now()))
	}
}

// reopenAfterRewind reports whether it changed a subject's reopening.
func (t *txn) reopenAfterRewind(subject string) bool {
	was, reopened := t.registry.reopened[subject]
	if t.registry.revoked[subject] <= t.now() || reopened && was.From <= t.now() {
		return false
	}
	t.reopen(subject, t.counters.NewUntil)
	if open := t.registry.reopened[subject]; reopened && open != was {
		open.LaterFrom, open.LaterLimit = was.From, was.Limit
		if was.LaterLimit != 0 {
			open.LaterFrom, open.LaterLimit = was.LaterFrom, was.LaterLimit
		}
		t.saveReopening(subject, open)
	}
	return true
}

// revokeAgain is for a note that a member node has kept since before a restore.
func (t *txn) revokeAgain(n Note) {
	t.saveRevocation(n.Fact.Name, n.At, beforeLeapEnd(n.At)) // a note from the future was dated by a wrong clock
	if n.Reopened != nil && t.registry.revoked[n.Fact.Name] == n.At {
		t.saveReopening(n.Fact.Name, n.Reopened.movedOn(t.now()))
	}
}

func (r reopening) givesWay(now dataone.Time) bool { return r.LaterFrom <= now && now < r.LaterLimit }

func (r reopening) movedOn(now dataone.Time) reopening {
	if r.givesWay(now) {
		r = reopening{From: r.LaterFrom, Limit: r.LaterLimit}
	}
	r.Until = min(now.Add(reopeningLead), r.Limit)
	return r
}

// saveReopening removes the subject's reopening if it is given the zero value.
func (t *txn) saveReopening(subject string, open reopening) {
	r := t.editRegistry()
	r.reopened = maps.Clone(r.reopened)
	if open == (reopening{}) {
		delete(r.reopened, subject)
		t.delete(registryKey(sectionReopened, subject))
		return
	}
	r.reopened[subject] = open
	t.set(registryKey(sectionReopened, subject), encode(open))
}

// dueReopenings returns the subjects whose reopenings are to be moved on. One stays as
// it is once the log has passed its limit: a leap there corrects a clock that was behind.
func (v *View) dueReopenings(now dataone.Time) (subjects []string) {
	for subject, open := range v.registry.reopened {
		if open.givesWay(now) || now < open.Limit && open.Until < open.Limit && open.Until <= now.Add(reopeningLead/2) {
			subjects = append(subjects, subject)
		}
	}
	slices.Sort(subjects)
	return subjects
}

func (t *txn) extendReopenings() {
	for _, subject := range t.dueReopenings(t.now()) {
		t.saveReopening(subject, t.registry.reopened[subject].movedOn(t.now()))
	}
}
