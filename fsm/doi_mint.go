package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// MintDOI mints a DOI under the federation's prefix, and returns it as an identifier.
type MintDOI struct {
	// Suffixes are tried in turn. One that was minted for the caller before is returned again, so that a
	// caller who derives them from its work gets the same DOI for the same work.
	Suffixes []string `cbor:"1,keyasint"`
	// Dataset, if set, identifies one that is to have the DOI as a second name. Otherwise the DOI is reserved.
	Dataset string `cbor:"2,keyasint,omitempty"`
}

func (op *MintDOI) apply(t *txn) (string, error) {
	if err := NeedSubject(t.caller, "mint a DOI"); err != nil {
		return "", err
	}
	if op.Dataset != "" {
		return op.nameDataset(t)
	}
	name, isCallers, err := op.choose(t)
	if err != nil || isCallers {
		return name.Identifier(), err
	}
	if err := cmp.Or(t.checkReservationLimit(t.caller.Subject, 1), t.checkReserving(reservationCharge(name.Identifier()))); err != nil {
		return "", err
	}
	t.mintAndNote(Minting{Name: name, Holder: t.caller.Subject})
	t.reserveMinted(name.Identifier())
	return name.Identifier(), nil
}

// reserveMinted lets hasReservation show the DOI. The row keeps it for its holder even after this has expired.
func (t *txn) reserveMinted(id string) {
	r := t.newReservation(t.caller.Subject)
	t.replaceReservation(id, t.name(id).Reservation, r, encode(name{Reservation: r}))
}

// choose returns the first of the DOIs that is free, or that the caller holds already.
func (op *MintDOI) choose(t *txn) (name doi.DOI, isCallers bool, err error) {
	if t.Settings().DOIPrefix == "" {
		return "", false, dataone.InvalidRequest.Errorf(terms.NoDOIPrefix)
	}
	if !t.mayBringNames(t.caller) {
		return "", false, errLastingIsFull(t.caller)
	}
	for _, suffix := range op.Suffixes {
		name = t.Settings().doiStart() + doi.DOI(suffix)
		if suffix == "" || !isRegistrable(suffix) || dataone.CheckIdentifier(name.Identifier()) != nil {
			return "", false, dataone.InvalidRequest.Errorf("a DOI's suffix has only letters, digits and the signs - . _ /")
		}
		if row := t.DOI(name); row != nil && op.Dataset == "" && row.Target() == name.Identifier() && row.Holder == t.caller.Subject {
			return name, true, nil
		}
		if t.isUnusedDOI(name) {
			return name, false, nil
		}
	}
	return "", false, errTaken(name.Identifier())
}

func (v *View) isUnusedDOI(name doi.DOI) bool {
	return v.DOI(name) == nil && !v.name(name.Identifier()).isTaken(v.Now()) && !v.isNewTwin(name.Identifier())
}

// nameDataset returns the DOI that the dataset has, if it has one.
func (op *MintDOI) nameDataset(t *txn) (string, error) {
	o, err := t.Lookup(t.caller, op.Dataset, dataone.Read)
	if err != nil {
		return "", err
	}
	d := t.DatasetOf(o)
	if d == nil || t.newestMetadata(d) == nil {
		return "", ErrNoDataset(op.Dataset)
	}
	newest := t.newestMetadata(d)
	if row := t.FamilyOf(newest).Whole; row != nil {
		return row.Name.Identifier(), nil
	}
	if _, err := t.Lookup(t.caller, newest.Meta.Identifier, dataone.ChangePermission); err != nil {
		return "", err
	}
	m, err := op.mintingFor(t, newest)
	if err != nil {
		return "", err
	}
	t.mintAndNote(m)
	for _, e := range t.Editions(newest) {
		t.reviewOutward(e.Metadata)
	}
	return m.Name.Identifier(), nil
}

// mintingFor lets an administrator take over a DOI that was chosen by hand under what is now the federation's prefix.
// Nobody else may, since registering it would overwrite whatever the agency has under that DOI.
func (op *MintDOI) mintingFor(t *txn, newest *Object) (Minting, error) {
	series := newest.Meta.SeriesID
	own, isDOI := doi.Parse(series)
	switch {
	case !isDOI || !t.Settings().isUnderPrefix(own) || t.DOI(own) != nil:
		name, _, err := op.choose(t)
		return Minting{Name: name, Dataset: cmp.Or(series, t.firstMetadata(newest))}, err
	case t.caller.Role != Administrator:
		return Minting{}, dataone.NotAuthorized.Errorf("this DOI is under the federation's prefix, but was not minted here, and may be registered " +
			"already; an administrator can take it over with `cairn dataset doi --mint`").About(series)
	}
	return Minting{Name: own, Dataset: series}, nil
}
