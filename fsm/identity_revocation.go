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
	// Witnessed is the time by clocks outside the CNs. If it is well before the log's, the log may be taken back to it.
	Witnessed dataone.Time `cbor:"3,keyasint,omitempty"`
}

func (op *Revoke) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "revoke tokens"); err != nil {
		return "", err
	}
	if err := dataone.CheckSubject(op.Subject); err != nil {
		return "", err
	}
	t.saveRevocation(t.Normal(op.Subject), max(t.now(), op.UpTo), op.reopenings(t))
	t.noteRevocation(t.Normal(op.Subject))
	t.clearDrafts(t.Normal(op.Subject))
	return "", nil
}

// A revocation's time is never lowered, since a rewind may be the mistake of a clock that is
// behind. But while that time is in the future, it would refuse the subject's new tokens too.
// So a revocation settles, when it is made, which times of issue have yet to happen: it is final if all clocks agree then.

// A reopening is a stretch of time that a revocation covers, although it had not come yet.
// It lets through the tokens that were issued after From and up to Until, which follows the log's time as far as Limit.
type reopening struct {
	From  dataone.Time `cbor:"1,keyasint"`
	Until dataone.Time `cbor:"2,keyasint"`
	Limit dataone.Time `cbor:"3,keyasint"`
}

// reopeningLead is how far Until runs ahead of the log's time. A tick moves it on when half of that is left.
const reopeningLead = 20 * time.Second

// reopenings returns the stretch that a wrong clock has leapt over, and the one that an earlier rewind has left ahead.
func (op *Revoke) reopenings(t *txn) (stretches []reopening) {
	if op.Witnessed != 0 && op.Witnessed.Add(RewindFrom) < t.now() {
		stretches = append(stretches, reopening{From: op.Witnessed, Limit: t.endOfUnusedTime(op.Witnessed)})
	}
	if max(op.UpTo, op.Witnessed.Add(-RewindFrom)) <= t.now() { // or else the coming time is not new to every issuer
		stretches = append(stretches, reopening{From: t.now(), Limit: t.counters.NewUntil})
	}
	return slices.DeleteFunc(stretches, func(r reopening) bool { return r.Limit <= r.From })
}

// isRevoked reports whether a revocation ends a subject's token.
func (r *registry) isRevoked(subject string, issued dataone.Time) bool {
	if at, revoked := r.revoked[subject]; !revoked || issued > at {
		return false
	}
	return !slices.ContainsFunc(r.reopened[subject], func(open reopening) bool { return open.From < issued && issued <= open.Until })
}

// errRevoked says how a revoked subject gets a token that works.
func (v *View) errRevoked(subject string) error {
	at, remedy := v.registry.revoked[subject], "get a new one"
	isCurrent := func(r reopening) bool { return r.holds(v.Now()) }
	if i := slices.IndexFunc(v.registry.reopened[subject], isCurrent); i >= 0 {
		at = v.registry.reopened[subject][i].From
	} else if at > v.Now() && v.counters.NewUntil > v.Now() {
		remedy = "a wrong clock gave that time, so have an administrator revoke them again, and then get a new one"
	}
	return dataone.InvalidToken.Errorf("the tokens of %s issued up to %s were revoked; %s", subject, at, remedy)
}

// saveRevocation ends a subject's tokens up to a time, or up to the latest that the log has ever had.
func (t *txn) saveRevocation(subject string, at dataone.Time, stretches []reopening) {
	r := t.editRegistry()
	r.revoked = maps.Clone(r.revoked)
	r.revoked[subject] = max(at, t.counters.Peak, r.revoked[subject])
	t.set(registryKey(sectionRevoked, subject), encode(r.revoked[subject]))
	if len(stretches)+len(r.reopened[subject]) > 0 {
		t.saveReopenings(subject, stretches)
	}
}

func (r reopening) holds(now dataone.Time) bool { return r.From <= now && now < r.Limit }

// isDue is false once the log has passed the limit: a leap there corrects a clock that was behind.
func (r reopening) isDue(now dataone.Time) bool {
	return r.holds(now) && r.Until < r.Limit && r.Until <= now.Add(reopeningLead/2)
}

// saveReopenings replaces a subject's reopenings, and moves on the one that is due.
func (t *txn) saveReopenings(subject string, stretches []reopening) {
	r := t.editRegistry()
	r.reopened = maps.Clone(r.reopened)
	if len(stretches) == 0 {
		delete(r.reopened, subject)
		t.delete(registryKey(sectionReopened, subject))
		return
	}
	stretches = slices.Clone(stretches)
	for i, open := range stretches {
		if open.isDue(t.now()) {
			stretches[i].Until = min(t.now().Add(reopeningLead), open.Limit)
		}
	}
	r.reopened[subject] = stretches
	t.set(registryKey(sectionReopened, subject), encode(stretches))
}

// dueReopenings returns the subjects whose reopenings are to be moved on.
func (v *View) dueReopenings(now dataone.Time) (subjects []string) {
	for subject, stretches := range v.registry.reopened {
		if slices.ContainsFunc(stretches, func(r reopening) bool { return r.isDue(now) }) {
			subjects = append(subjects, subject)
		}
	}
	slices.Sort(subjects)
	return subjects
}

func (t *txn) extendReopenings() {
	for _, subject := range t.dueReopenings(t.now()) {
		t.saveReopenings(subject, t.registry.reopened[subject])
	}
}
