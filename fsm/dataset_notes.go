package fsm

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
)

// Decisions outlive a backup as notes. An object's note has its Terms. A dataset's Decisions are
// noted under its first and its last metadata, since a restore may bring back only one of those.

func objectFact(m *dataone.SystemMetadata) fact {
	return fact{factObject, m.Identifier, strconv.FormatInt(int64(m.DateUploaded), 10)}
}

func decisionsFact(metadata *Object) fact {
	f := objectFact(&metadata.Meta)
	f.Kind = factDecisions
	return f
}

// noteDecisions comes before a record is saved whose decisions may have changed.
func (t *txn) noteDecisions(d *Dataset) {
	stored := cmp.Or(t.Dataset(d.Number), new(Dataset))
	if bytes.Equal(encode(stored.Decisions), encode(d.Decisions)) {
		return
	}
	d.Decisions.At = max(t.now(), d.Decisions.At+1)
	for _, pid := range slices.Compact([]string{t.Version(d, 1).Metadata, t.Version(d, d.Versions).Metadata}) {
		t.saveNote(Note{Fact: decisionsFact(t.Object(pid)), At: d.Decisions.At, Decisions: &d.Decisions})
	}
}

// takeNotedDecisions gives a record what a note under one of its descriptions says, if that is later.
func (t *txn) takeNotedDecisions(d *Dataset, o *Object) {
	if !t.WasRestored() {
		return
	}
	if n, found := t.noteOn(decisionsFact(o)); found && n.Decisions != nil && n.Decisions.At > d.Decisions.At {
		d.Decisions = *n.Decisions
		d.Irregular = d.Irregular || d.Decisions.Withdrawal != nil
	}
}

// decideAgain follows a dataset's note that a node has handed back.
func (t *txn) decideAgain(n Note) {
	o := t.Object(n.Fact.Name)
	if o == nil {
		return
	}
	if d := t.DatasetOf(o); d != nil {
		t.takeNotedDecisions(d, o)
		t.saveDataset(d)
	}
	t.lookAgain(o)
}

// forNote leaves out a policy that is too long for one, which leaves the object to its rights holder.
func (terms *Terms) forNote() *Terms {
	if terms == nil || terms.Hold == nil || len(encode(terms.Hold)) <= maxNotedPolicy {
		return terms
	}
	noted := *terms
	noted.Hold = &Hold{Embargo: terms.Hold.Embargo, Withdrawn: terms.Hold.withholds()}
	return &noted
}

// placeInChain is what keeps deleted metadata among its versions.
type placeInChain struct {
	FormatID    string `cbor:"1,keyasint"`
	Submitter   string `cbor:"2,keyasint,omitempty"`
	SeriesID    string `cbor:"3,keyasint,omitempty"`
	Obsoletes   string `cbor:"4,keyasint,omitempty"`
	ObsoletedBy string `cbor:"5,keyasint,omitempty"`
}

func (v *View) placeInChainOf(m *dataone.SystemMetadata) *placeInChain {
	if !v.IsMetadata(m) {
		return nil
	}
	return &placeInChain{m.FormatID, m.Submitter, m.SeriesID, m.Obsoletes, m.ObsoletedBy}
}

// fill gives a deleted object what a restored state does not know of it.
func (place *placeInChain) fill(m *dataone.SystemMetadata, rightsHolder string) {
	m.FormatID, m.Submitter = cmp.Or(m.FormatID, place.FormatID), cmp.Or(m.Submitter, place.Submitter)
	m.SeriesID, m.RightsHolder = cmp.Or(m.SeriesID, place.SeriesID), cmp.Or(m.RightsHolder, rightsHolder)
	m.Obsoletes, m.ObsoletedBy = cmp.Or(m.Obsoletes, place.Obsoletes), cmp.Or(m.ObsoletedBy, place.ObsoletedBy)
}

// takeNotedTerms gives an object the terms in a note that a node has handed back. That widens no policy.
func (t *txn) takeNotedTerms(n Note) {
	old := t.Object(n.Rights.PID)
	if old == nil || !n.Rights.areOf(old) {
		return
	}
	o := old.clone()
	o.WasPublic = o.WasPublic || n.WasPublic
	if o.Deleted && n.Place != nil {
		n.Place.fill(&o.Meta, n.Rights.RightsHolder)
	}
	if known, _ := t.noteOn(n.Fact); known.At == n.At || n.Deleted {
		o.Terms = n.Terms
	} else if noted := n.Terms; noted != nil { // the object was changed since, in ignorance of the note
		o.decide(func(terms *Terms) {
			terms.Restricted, terms.Shut = terms.Restricted || noted.Restricted, terms.Shut || noted.Shut
			terms.Withdrawal = cmp.Or(terms.Withdrawal, noted.Withdrawal)
		})
	}
	t.save(old, o)
	if o.Place().Describes != 0 && !sameTerms(old, o) {
		t.lookAgain(o)
	}
}

// recallTerms is for an object that a node registers again after a restore.
func (v *View) recallTerms(o *Object) {
	if !v.WasRestored() {
		return
	}
	if n, found := v.noteOn(objectFact(&o.Meta)); found && n.Rights != nil && n.Rights.areOf(o) {
		o.Terms, o.WasPublic = n.Terms, n.WasPublic
	}
}
