package fsm

import (
	"crypto/sha256"
	"time"

	"github.com/cairn-federation/cairn/dataone"
)

// A batch of reservations that is too large for one log entry is staged over many, so that
// other writes pass between them. Each step checks some identifiers and marks them. A mark
// hinders nobody: whoever else takes a marked name ends the attempt. The last step
// makes every mark count as a reservation at once, and ticks then turn the marks into records.
// The cluster stages one batch at a time.

// stagingPatience is how long an attempt waits for its next step.
const stagingPatience = 10 * time.Second

// staging is the batch under way. Views share it, so a change replaces it.
type staging struct {
	Attempt string       `cbor:"1,keyasint"`
	Holder  string       `cbor:"2,keyasint"`
	Steps   int64        `cbor:"3,keyasint"`
	Added   int64        `cbor:"4,keyasint"` // the marked names that the holder's count of reservations lacks
	Until   dataone.Time `cbor:"5,keyasint"`
	// Made is set by the last step.
	Made *reservation `cbor:"6,keyasint,omitempty"`
}

func markKey(id string) key {
	hash := sha256.Sum256([]byte(id))
	return append(stagedMarks.key(), hash[:]...)
}

// StartOver is a step's result when its attempt has ended with nothing reserved. A
// rehearsal of the whole batch tells whether another attempt can succeed.
const StartOver = "start over"

// ReserveStep is one step of a staged Reserve.
type ReserveStep struct {
	Attempt string   `cbor:"1,keyasint"`
	Number  int64    `cbor:"2,keyasint,omitempty"`
	IDs     []string `cbor:"3,keyasint"`
	// Completes, in the last step, is the request that has then succeeded.
	Completes *RequestID `cbor:"4,keyasint,omitempty"`
}

func (op *ReserveStep) apply(t *txn) (string, error) {
	if err := NeedSubject(t.caller, "reserve an identifier"); err != nil {
		return "", err
	}
	p := t.principal(t.caller)
	s := staging{Attempt: op.Attempt, Holder: p.Subject}
	if t.Staging() {
		s = *t.counters.Staging
	}
	if s.Attempt != op.Attempt || s.Holder != p.Subject || s.Steps != op.Number || s.Made != nil {
		return StartOver, nil
	}
	if !t.markAll(op, p, &s) {
		t.endStaging()
		return StartOver, nil
	}
	t.set(stagedSteps.at(s.Steps), encode(op.IDs))
	s.Steps++
	s.Until = t.now().Add(stagingPatience)
	if op.Completes != nil {
		s.Made = t.newReservation(p.Subject)
		t.saveResult(resultKey(t.counters.Generation, *op.Completes), "", nil)
	}
	t.counters.Staging = &s
	return "", nil
}

// markAll marks a step's names, and reports whether the attempt can go on.
func (t *txn) markAll(op *ReserveStep, p principal, s *staging) bool {
	if op.Completes != nil {
		if repeated, _ := t.Outcome(*op.Completes); repeated { // by another CN, meanwhile
			return false
		}
	}
	for _, id := range op.IDs {
		n := t.name(id)
		if dataone.CheckIdentifier(id) != nil || !n.freeFor(p, t.now()) {
			return false
		}
		if inBatch := t.markDOI(id); t.isNewTwin(id) || inBatch && !n.isTaken(t.now()) {
			return false
		}
		if !n.countsAgainst(p.Subject) && !t.has(markKey(id)) {
			s.Added++
		}
		t.set(markKey(id), nil)
	}
	return t.checkReservationLimit(p.Subject, s.Added) == nil && t.checkReserving(min(s.Added, 1)) == nil
}

// Staging reports whether another large batch would have to wait.
func (v *View) Staging() bool { return v.counters.Staging != nil }

// stagedReservation returns the reservation that a name has but its record lacks, if any.
func (v *View) stagedReservation(id string) *reservation {
	if s := v.counters.Staging; s != nil && s.Made != nil && v.has(markKey(id)) {
		return s.Made
	}
	return nil
}

func (v *View) isMarked(id string) bool { return v.Staging() && v.has(markKey(id)) }

// owed returns how many reservations a subject has by the staged batch that its count lacks.
func (v *View) owed(subject string) int64 {
	if s := v.counters.Staging; s != nil && s.Made != nil && s.Holder == subject {
		return s.Added
	}
	return 0
}

// noteCountChange keeps Added true when a subject gains or loses a reservation.
func (t *txn) noteCountChange(id, subject string, change int64) {
	if t.isMarked(id) && t.counters.Staging.Holder == subject {
		s := *t.counters.Staging
		s.Added -= change
		t.counters.Staging = &s
	}
}

// unmark takes a name out of the staged batch, as it passes to a next holder or, if that is empty, is
// registered or released. Its stored reservation has been uncounted.
func (t *txn) unmark(id, next string) {
	if !t.isMarked(id) {
		return
	}
	switch s := t.counters.Staging; {
	case s.Made != nil:
		t.noteCountChange(id, s.Holder, 1)
		t.delete(markKey(id))
	case next != s.Holder:
		t.endStaging()
	}
}

func (t *txn) endStaging() {
	t.fail(t.batch.DeleteRange(stagedMarks.key(), stagedMarks.key().end()))
	t.fail(t.batch.DeleteRange(stagedSteps.key(), stagedSteps.key().end()))
	t.counters.Staging = nil
}

func (v *View) stagingDue(now dataone.Time) bool {
	s := v.counters.Staging
	return s != nil && (s.Made != nil || s.Until <= now)
}

// tendStaging records one step of a finished batch, or drops one whose CN has gone.
func (t *txn) tendStaging() {
	if !t.stagingDue(t.now()) {
		return
	}
	s := *t.counters.Staging
	if s.Made == nil || s.Steps == 0 {
		t.endStaging()
		return
	}
	s.Steps--
	t.counters.Staging = &s
	ids, _ := get[[]string](&t.View, stagedSteps.at(s.Steps))
	record := encode(name{Reservation: s.Made})
	for _, id := range ids {
		if t.stagedReservation(id) != nil {
			t.replaceReservation(id, s.Made, s.Made, record)
		}
	}
}
