package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

type reservation struct {
	Holder  string       `cbor:"1,keyasint"`
	Made    dataone.Time `cbor:"2,keyasint"`
	Expires dataone.Time `cbor:"3,keyasint"`
	Draft   *Draft       `cbor:"4,keyasint,omitempty"`
	// Charged is set unless it dates from before there were quotas.
	Charged bool `cbor:"5,keyasint,omitempty"`
}

func (n name) registered() bool { return n.Object != nil || n.Series != nil }

// holder returns who holds the name's reservation at this time, if anyone.
func (n name) holder(now dataone.Time) string {
	if n.Reservation == nil || n.Reservation.Expires <= now {
		return ""
	}
	return n.Reservation.Holder
}

// isTaken reports whether the name is registered, or reserved at this time.
func (n name) isTaken(now dataone.Time) bool { return n.registered() || n.holder(now) != "" }

// freeFor reports whether p may take the name.
func (n name) freeFor(p principal, now dataone.Time) bool {
	holder := n.holder(now)
	return !n.registered() && (holder == "" || p.is(holder))
}

// countsAgainst reports whether the name is among a subject's reservations already.
func (n name) countsAgainst(subject string) bool {
	return n.Reservation != nil && n.Reservation.Holder == subject
}

func errTaken(id string) *dataone.Error {
	return dataone.IdentifierNotUnique.Errorf("the identifier is reserved or in use; choose another").About(id)
}

// Reserve holds identifiers for the caller, all or none. Reserving again renews.
type Reserve struct {
	IDs []string `cbor:"1,keyasint"`
}

func (op *Reserve) apply(t *txn) (string, error) {
	if err := NeedSubject(t.caller, "reserve an identifier"); err != nil {
		return "", err
	}
	p := t.principal(t.caller)
	slices.Sort(op.IDs)
	ids := slices.Compact(op.IDs)
	found := make([]name, len(ids))
	var conflicts []string
	var added, cnBytes int64
	for i, id := range ids {
		if err := dataone.CheckIdentifier(id); err != nil {
			return "", err
		}
		found[i] = t.name(id)
		if !found[i].freeFor(p, t.now()) {
			conflicts = append(conflicts, id)
		} else if !found[i].countsAgainst(p.Subject) {
			added++
			cnBytes += reservationCharge(id)
		}
	}
	if twins := t.twinsAmong(ids...); len(conflicts) > 0 || len(twins) > 0 {
		return "", errConflicts(conflicts, twins, len(ids) > 1)
	}
	if err := cmp.Or(t.checkMinted(ids...), t.checkReservationLimit(p.Subject, added), t.checkReserving(cnBytes)); err != nil {
		return "", err
	}
	r := t.newReservation(p.Subject)
	record := encode(name{Reservation: r})
	for i, id := range ids {
		t.replaceReservation(id, found[i].Reservation, r, record)
	}
	return "", nil
}

// errConflicts refuses a Reserve for the names that are taken, and those that would be twins.
func errConflicts(taken, twins []string, isBatch bool) error {
	conflicts := slices.Concat(taken, twins)
	err := errTaken(conflicts[0])
	if len(taken) == 0 {
		err = errTwin(conflicts[0])
	}
	err.Conflicts = conflicts
	if isBatch {
		err.Description = "nothing was reserved, because the identifiers under conflicts are reserved or in use"
	}
	if isBatch && len(twins) > 0 {
		err.Description += ", or are DOIs that differ from another only in case or spelling"
	}
	return err
}

func (t *txn) checkReservationLimit(subject string, added int64) error {
	if limit := t.Settings().MaxReservations; added > 0 && t.reservationCount(subject)+t.owed(subject)+added > limit {
		return dataone.InsufficientResources.Errorf("a subject may hold %d reservations at once; use or release some first", limit)
	}
	return nil
}

func (t *txn) newReservation(holder string) *reservation {
	expires := t.now().Add(t.Settings().ReservationTTL)
	return &reservation{Holder: holder, Made: t.now(), Expires: expires, Charged: t.keepsQuotas()}
}

// replaceReservation gives a name the reservation r. Record is the encoded name that holds it.
func (t *txn) replaceReservation(id string, old, r *reservation, record []byte) {
	t.uncount(id, old)
	t.countReservation(id, r, 1)
	if old != nil && old.Draft != nil && (r.Draft == nil || r.Draft.Meta.OriginMemberNode != old.Draft.Meta.OriginMemberNode) {
		t.tellOfEndedDraft(id, old)
	}
	t.unmark(id, r.Holder)
	t.noteCountChange(id, r.Holder, 1)
	t.saveEncodedName(id, name{Reservation: r}, record)
	t.set(expiries.at(int64(r.Expires)).str(id), nil)
	t.reservationCounts[r.Holder] = t.reservationCount(r.Holder) + 1
}

// endReservation comes before a name is registered or released. The caller overwrites or deletes the name.
func (t *txn) endReservation(id string, r *reservation) {
	t.uncount(id, r)
	t.unmark(id, "")
}

// uncount undoes a reservation's bookkeeping.
func (t *txn) uncount(id string, r *reservation) {
	if t.isMarked(id) { // r may be the batch's, which is not stored yet
		r = t.storedName(id).Reservation
	}
	if r != nil {
		t.countReservation(id, r, -1)
		t.noteCountChange(id, r.Holder, -1)
		t.delete(expiries.at(int64(r.Expires)).str(id))
		t.reservationCounts[r.Holder] = t.reservationCount(r.Holder) - 1
	}
}

func (t *txn) reservationCount(subject string) int64 {
	if _, loaded := t.reservationCounts[subject]; !loaded {
		t.reservationCounts[subject], _ = get[int64](&t.View, reservationCounts.of(subject))
	}
	return t.reservationCounts[subject]
}

func (t *txn) saveReservationCounts() {
	for subject, open := range t.reservationCounts { // distinct keys, so order plays no part
		if open > 0 {
			t.set(reservationCounts.of(subject), encode(open))
		} else {
			t.delete(reservationCounts.of(subject))
		}
	}
}

// Mint returns a new identifier, Prefix and Random joined, and may reserve it.
type Mint struct {
	Prefix  string `cbor:"1,keyasint,omitempty"`
	Random  string `cbor:"2,keyasint,omitempty"`
	Reserve bool   `cbor:"3,keyasint,omitempty"`
}

func (op *Mint) apply(t *txn) (string, error) {
	id := op.Prefix + op.Random
	if t.name(id).isTaken(t.now()) || t.isNewTwin(id) {
		return "", errTaken(id)
	}
	if !op.Reserve {
		return id, NeedSubject(t.caller, "generate an identifier")
	}
	_, err := (&Reserve{IDs: []string{id}}).apply(t)
	return id, err
}

// Release gives up a reservation.
type Release struct {
	ID string `cbor:"1,keyasint"`
}

func (op *Release) apply(t *txn) (string, error) {
	if err := NeedSubject(t.caller, "release a reservation"); err != nil {
		return "", err
	}
	n := t.name(op.ID)
	if t.caller.Role != Administrator || n.holder(t.now()) == "" {
		if err := t.HasReservation(t.caller.Subject, op.ID); err != nil {
			return "", err
		}
	}
	t.release(op.ID, n.Reservation)
	return "", nil
}

// release frees a reserved name.
func (t *txn) release(id string, r *reservation) {
	t.tellOfEndedDraft(id, r)
	t.endReservation(id, r)
	t.deleteName(id)
}

// HasReservation returns nil if the subject holds the identifier, NotFound if
// it is free, and otherwise NotAuthorized.
func (v *View) HasReservation(subject, id string) error {
	n := v.name(id)
	switch {
	case !n.freeFor(v.principal(Caller{Subject: v.Normal(subject)}), v.Now()):
		return dataone.NotAuthorized.Errorf("the identifier is in use, or reserved by another subject").About(id)
	case v.isNewTwin(id):
		return dataone.NotAuthorized.Errorf("the DOI is reserved or in use in another spelling").About(id)
	case n.holder(v.Now()) == "":
		return dataone.NotFound.Errorf("the identifier is not reserved").About(id)
	}
	return nil
}

func (t *txn) expireReservations() {
	for _, k := range t.dueKeys(expiries, t.now(), 10*tickWork) {
		id := k[8:].text()
		r := t.storedName(id).Reservation
		t.tellOfEndedDraft(id, r)
		t.uncount(id, r)
		t.deleteName(id)
	}
}
