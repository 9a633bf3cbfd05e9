package fsm

import (
	"bytes"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Terms are the decisions about one object that its system metadata cannot say. Notes carry them
// through a restore. They are shared between copies of the object: replace them whole.
type Terms struct {
	// A Restricted file gets nothing that is granted to a dataset.
	Restricted bool `cbor:"1,keyasint,omitempty"`
	// Closed is when a client took access from metadata or a map that was in no record yet.
	Closed dataone.Time `cbor:"2,keyasint,omitempty"`
	// Shut and Withdrawal are about the version that the object identifies. One is Shut if it was closed by its name.
	Shut       bool        `cbor:"3,keyasint,omitempty"`
	Withdrawal *Withdrawal `cbor:"4,keyasint,omitempty"`
	Hold       *Hold       `cbor:"5,keyasint,omitempty"`
	Epitaph    *Epitaph    `cbor:"6,keyasint,omitempty"`
	// ByR is when the R client restricted the file, if nothing else has.
	ByR dataone.Time `cbor:"7,keyasint,omitempty"`
	// LodgedWith is set if the object has that node as its authority only by a mere writer's choice.
	LodgedWith string `cbor:"8,keyasint,omitempty"`
}

// Withdrawal says when a version stopped standing, and why.
type Withdrawal struct {
	At     dataone.Time `cbor:"1,keyasint"`
	Reason string       `cbor:"2,keyasint,omitempty"`
}

// Hold keeps an object from some of those with whom it is shared, for a while.
type Hold struct {
	// Shared is the policy that the object will have when nothing holds it back.
	Shared *dataone.AccessPolicy `cbor:"1,keyasint,omitempty"`
	// Embargo keeps it from the public, and from the other classes of callers.
	Embargo dataone.Time `cbor:"2,keyasint,omitempty"`
	// Withdrawn keeps it from all but its managers. Withheld keeps it from those who had it only by a withdrawn version.
	Withdrawn bool     `cbor:"3,keyasint,omitempty"`
	Withheld  []string `cbor:"4,keyasint,omitempty"`
	// Named were given this very object since the hold began.
	Named []string `cbor:"5,keyasint,omitempty"`
	// Pending keeps it from the classes of callers until a curator approves, even if they are Named.
	Pending *Pending `cbor:"20,keyasint,omitempty"`
	// Dormant is what will be Pending once the object is no longer withheld.
	Dormant *Pending `cbor:"21,keyasint,omitempty"`
}

func (h Hold) withholds() bool { return h.Withdrawn || len(h.Withheld) > 0 }

// lets is the one rule for which of the rights that an object is shared with are in force, unless they wait for review.
func (h Hold) lets(r access.Right) bool {
	switch {
	case r.Manages() || slices.Contains(h.Named, r.Subject):
		return true
	case h.Embargo != 0 && dataone.IsSymbolic(r.Subject):
		return false
	}
	return !h.Withdrawn && !slices.Contains(h.Withheld, r.Subject)
}

// Decided returns a copy of the object's Terms, which are empty if there is no object.
func (o *Object) Decided() Terms {
	if o == nil || o.Terms == nil {
		return Terms{}
	}
	return *o.Terms
}

func (o *Object) decide(edit func(*Terms)) {
	decided := o.Decided()
	edit(&decided)
	if o.Terms = &decided; decided == (Terms{}) {
		o.Terms = nil
	}
}

func sameTerms(a, b *Object) bool {
	return a.Terms == b.Terms || bytes.Equal(encode(a.Terms), encode(b.Terms))
}

func (t *Terms) asStored() (stored *Terms) {
	if t != nil {
		must(true, decoding.Unmarshal(encode(t), &stored))
	}
	return stored
}

// Held returns what holds the object back, with the policy that it is shared under.
func (o *Object) Held() Hold {
	if hold := o.Decided().Hold; hold != nil {
		return *hold
	}
	return Hold{Shared: o.Meta.AccessPolicy}
}

// ClosedUntil returns the end of the embargo that keeps the object from the public, or zero.
func (o *Object) ClosedUntil() dataone.Time {
	if hold := o.Held(); hold.Pending != nil || !slices.Contains(hold.Named, dataone.Public) {
		return hold.Embargo
	}
	return 0
}

// AsShared returns the system metadata that the object would have if nothing held it back.
func (o *Object) AsShared() *dataone.SystemMetadata {
	if o.Decided().Hold == nil {
		return &o.Meta
	}
	m := o.Meta
	m.AccessPolicy = o.Terms.Hold.Shared
	return &m
}

// hold derives the object's access policy. A policy that says the same as before keeps its wording.
func (o *Object) hold(h Hold) {
	if was := o.Held().Shared; access.Alike(was, h.Shared) {
		h.Shared = was
	}
	isHeld := h.Embargo != 0 || h.withholds() || h.Pending != nil
	if !isHeld && o.Decided().Hold == nil {
		o.Meta.AccessPolicy = h.Shared
		return
	}
	policy, stored := h.Shared, (*Hold)(nil)
	if isHeld {
		h.Named = h.namedInShared()
		policy, stored = h.inForce(), &h
	}
	if !access.Alike(o.Meta.AccessPolicy, policy) {
		o.Meta.AccessPolicy = policy
	}
	o.decide(func(t *Terms) { t.Hold = stored })
}

func (h Hold) namedInShared() (named []string) {
	if len(h.Named) == 0 {
		return nil
	}
	for _, right := range access.RightsOf(h.Shared) {
		if slices.Contains(h.Named, right.Subject) {
			named = append(named, right.Subject)
		}
	}
	return named
}

// restrict leaves a file with a policy that no grant to a dataset widens.
func (o *Object) restrict(policy *dataone.AccessPolicy) {
	h := o.Held()
	h.Shared = policy
	o.hold(h)
	o.decide(func(t *Terms) { t.Restricted, t.ByR = true, 0 })
}

// followPolicy is for a held object whose policy was set outright, by a client or by a node's record.
// What was taken is taken for good, and what was given is given in spite of the hold.
func (o *Object) followPolicy(before *dataone.AccessPolicy) {
	h := o.Decided().Hold
	if h == nil || access.Alike(before, o.Meta.AccessPolicy) {
		return
	}
	edit, next := access.Difference(before, o.Meta.AccessPolicy), *h
	next.Named = slices.Clone(h.Named)
	for _, right := range edit.Grant {
		if !next.lets(right) { // and no more than it was given now, whatever is held back from it
			next.Named, edit.Limit = append(next.Named, right.Subject), append(edit.Limit, right)
		}
	}
	for _, right := range edit.Limit { // a manager who is left with less keeps that
		if !next.lets(right) {
			next.Named = append(next.Named, right.Subject)
		}
	}
	next.Shared = edit.ApplyTo(h.Shared)
	next.Named = next.namedInShared()
	o.decide(func(t *Terms) { t.Hold = &next })
}

// IsFileOf reports whether a dataset's decisions have reached the object, which is then its own to know of.
func (o *Object) IsFileOf(d *Dataset) bool {
	return d != nil && slices.Contains(o.Place().FileOf, d.Number)
}

// EverPublic reports whether metadata or a map is public, or has been.
func (o *Object) EverPublic() bool { return o.WasPublic || access.IsPublic(&o.Meta) }

// followDatasets is the part of saving an object that comes before its record is final. Old is nil for a new one.
func (t *txn) followDatasets(old, o *Object) {
	if !t.keepsDatasets() {
		return
	}
	if o.IsMap() && !o.Queued && !o.Deleted {
		o.Queued = true
		t.lookAgain(o)
	}
	if old == nil {
		return
	}
	if old.Terms == o.Terms {
		o.followPolicy(old.Meta.AccessPolicy)
	}
	mayClose := o.Deleted || old.Meta.AccessPolicy != o.Meta.AccessPolicy
	if mayClose && t.mayDescribe(old) && access.IsPublic(&old.Meta) {
		o.WasPublic = true
	}
}

// indexDatasets updates the indexes of embargoes and closed files for a changed object.
// It also queues a metadata document for review if it was relinked or deleted, and notes what the public can see of the change.
func (t *txn) indexDatasets(old, o *Object) {
	if !t.keepsDatasets() {
		return
	}
	if old.Terms != nil || o.Terms != nil {
		t.indexEmbargo(old, o)
	}
	t.indexClosedFile(old, o)
	t.noteOutwardChange(old, o)
	isRelinked := old.Meta.Obsoletes != o.Meta.Obsoletes || old.Meta.ObsoletedBy != o.Meta.ObsoletedBy
	if isRelinked && t.IsMetadata(&o.Meta) || o.Deleted && !old.Deleted && o.Place().Describes != 0 {
		t.toReview = append(t.toReview, o.Meta.Identifier)
	}
}
