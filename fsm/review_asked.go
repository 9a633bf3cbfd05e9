package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// The public can see a withdrawal and the date of an embargo. So a request to end either is not carried out and
// then held, as others are, but only recorded until it is approved.

// Asked is such a request. It is shared between copies of the Decisions: replace it whole.
type Asked struct {
	// At only rises.
	At dataone.Time `cbor:"1,keyasint"`
	By string       `cbor:"2,keyasint,omitempty"`
	// Whole asks to undo the withdrawal of the whole dataset, and Versions that of some, by their identifiers.
	Whole    bool     `cbor:"3,keyasint,omitempty"`
	Versions []string `cbor:"4,keyasint,omitempty"`
	// Shortens asks for the embargo to end at Until or, if that is zero, at once.
	Shortens bool         `cbor:"5,keyasint,omitempty"`
	Until    dataone.Time `cbor:"6,keyasint,omitempty"`
}

func (d Decisions) asked() Asked {
	if d.Asked == nil {
		return Asked{}
	}
	return *d.Asked
}

// ask changes what a record asks for.
func (t *txn) ask(d *Dataset, edit func(*Asked)) {
	asked := d.Decisions.asked()
	edit(&asked)
	asked.At, asked.By = max(t.now(), asked.At+1), t.caller.Subject
	if d.Decisions.Asked = &asked; !asked.Whole && len(asked.Versions) == 0 && !asked.Shortens {
		d.Decisions.Asked = nil
	}
}

// forgetReview follows the closing of a dataset to the public.
func (d *Decisions) forgetReview() { d.Asked, d.Returned = nil, nil }

// closesToClasses reports whether an edit takes all access from some class of callers.
func closesToClasses(edit access.Edit) bool {
	return edit.Private || edit.Archive || slices.ContainsFunc(edit.Revoke, func(subject string) bool {
		return dataone.IsSymbolic(dataone.NormalSubject(subject))
	})
}

func (o *Object) isSharedWithClass() bool { return !o.Deleted && len(openingsOf(o.Held().Shared)) > 0 }

// defersEmbargo takes a new end of a dataset's embargo, and reports whether that must wait for a curator.
func (t *txn) defersEmbargo(d *Dataset, until dataone.Time) (defers bool) {
	isCleared := func(row DatasetVersion) bool { return len(t.Object(row.Metadata).cleared()) > 0 }
	defers = t.hasCurators() && until < t.embargoOf(d) && t.lastVersion(d, isCleared) != 0
	if defers || d.Decisions.asked().Shortens {
		t.ask(d, func(asked *Asked) {
			if asked.Shortens, asked.Until = defers, 0; defers {
				asked.Until = until
			}
		})
	}
	return defers
}

// defersWithdrawal takes a withdrawal or a reinstating of a version, or with zero of all, and reports whether
// that must wait for a curator.
func (t *txn) defersWithdrawal(d *Dataset, number int, reinstates bool) (defers bool) {
	if number == 0 {
		opens := func(row DatasetVersion) bool {
			return t.stands(row, t.Object) && t.Object(row.ID()).isSharedWithClass()
		}
		defers = reinstates && t.hasCurators() && d.Decisions.Withdrawal != nil && t.lastVersion(d, opens) != 0
		switch {
		case !reinstates:
			d.Decisions.forgetReview()
		case defers || d.Decisions.asked().Whole:
			t.ask(d, func(asked *Asked) { asked.Whole = defers })
		}
		return defers
	}
	id := t.Version(d, number).ID()
	head := t.Object(id)
	defers = reinstates && t.hasCurators() && head.Decided().Withdrawal != nil && head.isSharedWithClass()
	if defers || slices.Contains(d.Decisions.asked().Versions, id) {
		t.ask(d, func(asked *Asked) {
			if asked.Versions = copyOrNil(without(slices.Clone(asked.Versions), id)); defers {
				asked.Versions = append(asked.Versions, id)
			}
		})
	}
	return defers
}

// idlePass is for a decision that only changes the record.
func (t *txn) idlePass(d *Dataset) *pass {
	p := t.decisionPass(d, errand{})
	p.At.Stage = finished
	return p
}

// Reinstates reports whether an approval would let a version stand again.
func (v *View) Reinstates(d *Dataset, row DatasetVersion) bool {
	asked := d.Decisions.asked()
	return slices.Contains(asked.Versions, row.ID()) && !v.IsDeleted(row) || asked.Whole && v.stands(row, v.Object)
}

// isAskedFor reports whether what a record asks would open one of its objects.
func (v *View) isAskedFor(d *Dataset, o *Object) bool {
	if d == nil || d.Decisions.Asked == nil || !o.isSharedWithClass() {
		return false
	}
	hold := o.Held()
	if hold.Pending != nil { // which has a say of its own
		return false
	}
	if !hold.withholds() {
		return hold.Embargo != 0 && d.Decisions.Asked.Shortens
	}
	row, _ := v.fileRow(d, o.Meta.Identifier)
	opens := func(version DatasetVersion) bool {
		_, isListed := row.pathIn(version.Files.Number)
		return (isListed || slices.Contains(version.Descriptions(), o.Meta.Identifier)) && v.Reinstates(d, version)
	}
	return v.lastVersion(d, opens) != 0
}

// grantAsked carries out what a record asks, by an errand that the caller is to proceed with.
func (t *txn) grantAsked(d *Dataset) {
	asked := d.Decisions.asked()
	e := errand{By: Caller{Subject: asked.By}, Loosens: true, Approved: true}
	if asked.Whole {
		d.Decisions.Withdrawal = nil
	}
	for _, id := range asked.Versions {
		if old := t.Object(id); old != nil && !old.Deleted && old.Decided().Withdrawal != nil {
			o := old.clone()
			o.decide(func(terms *Terms) { terms.Withdrawal = nil })
			t.commitChange(old, o, approvedByCurator)
		}
	}
	if asked.Shortens && asked.Until < t.embargoOf(d) {
		d.Decisions.Embargo, e.SetsEmbargo = asked.Until, true
	}
	t.send(d, e)
}
