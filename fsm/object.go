package fsm

import (
	"bytes"
	"cmp"
	"iter"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Object is all that the federation knows of one object. A deleted one stays,
// so that its identifier is never reused and its log keeps its readers.
type Object struct {
	Meta    dataone.SystemMetadata `cbor:"1,keyasint"` // without the replica list
	Copies  []Copy                 `cbor:"2,keyasint,omitempty"`
	Deleted bool                   `cbor:"3,keyasint,omitempty"`
	// Harvested objects are changed on their member node, not here.
	Harvested bool `cbor:"4,keyasint,omitempty"`
	// Kept objects belong on every CN. Preserved ones have reached the first.
	Kept      bool `cbor:"5,keyasint,omitempty"`
	Preserved bool `cbor:"6,keyasint,omitempty"`
	// Conversion is this object's Dublin Core form, and Original the way back.
	Conversion    string `cbor:"7,keyasint,omitempty"`
	Original      string `cbor:"8,keyasint,omitempty"`
	Unconvertible bool   `cbor:"9,keyasint,omitempty"`

	// Map is the resource map with which Publish registered science metadata.
	Map string `cbor:"20,keyasint,omitempty"`

	// The rest is set by plan and save.
	Row             int64        `cbor:"10,keyasint,omitempty"`
	Health          Health       `cbor:"11,keyasint,omitempty"`
	Retry           dataone.Time `cbor:"12,keyasint,omitempty"`
	TrimSince       dataone.Time `cbor:"13,keyasint,omitempty"`
	Dropping        []string     `cbor:"14,keyasint,omitempty"` // nodes told to remove their bytes
	WantsConversion bool         `cbor:"15,keyasint,omitempty"`
	// Wanted is the number of copies under which the census counts the object.
	Wanted *int `cbor:"16,keyasint,omitempty"`
	// Former lists the member nodes that once had a copy, or were to get one.
	Former []string `cbor:"17,keyasint,omitempty"`
	// Homes are the standard nodes that have been its authority. The copy on each is that node's own.
	Homes []string `cbor:"18,keyasint,omitempty"`
	// Strays are the standard nodes that are deleting a forgotten replica. Unlike those in Dropping, they may not read it.
	Strays []string `cbor:"19,keyasint,omitempty"`
	// Waits are the awaited nodes that hold the object, after a restore.
	Waits []string `cbor:"21,keyasint,omitempty"`
	// RightsDate, if set, is the date that the object had before changes that left its rights alone.
	RightsDate dataone.Time `cbor:"22,keyasint,omitempty"`
	// Revision is set if its rights were changed while some node had yet to report.
	Revision *revision `cbor:"28,keyasint,omitempty"`
	// Relinked is set if its obsoletedBy came from its successor's record, after a restore.
	Relinked bool `cbor:"29,keyasint,omitempty"`

	// Payer is set unless it is the submitter, and RecordPayer unless it is the payer.
	Payer       string `cbor:"40,keyasint,omitempty"`
	RecordPayer string `cbor:"41,keyasint,omitempty"`
	// Charged is what the record's payer is charged. It is zero for an object that is in nobody's counts.
	Charged int64 `cbor:"42,keyasint,omitempty"`

	// Damage is what has been found and not yet repaired. The list is replaced, never edited.
	Damage []openDamage `cbor:"45,keyasint,omitempty"`

	// These two are nil for most objects outside datasets.
	Membership *Membership `cbor:"50,keyasint,omitempty"`
	Terms      *Terms      `cbor:"51,keyasint,omitempty"`
	// WasPublic is set for metadata or a map that has had a change of policy while it was public.
	WasPublic bool `cbor:"52,keyasint,omitempty"`
	// Queued is set once a map has been queued for a CN to read.
	Queued bool `cbor:"53,keyasint,omitempty"`
	// StandsIn is set for a public version whose successors have yet to be approved, and that searches still show as the newest.
	StandsIn bool `cbor:"60,keyasint,omitempty"`
	// Imported is set if the object came from another federation or repository, with its own history.
	Imported bool `cbor:"61,keyasint,omitempty"`
}

// Copy is an object's bytes on one member node, present or wanted.
type Copy struct {
	Node     string                    `cbor:"1,keyasint"`
	Status   dataone.ReplicationStatus `cbor:"2,keyasint"`
	Since    dataone.Time              `cbor:"3,keyasint"`
	Verified dataone.Time              `cbor:"4,keyasint,omitempty"`
	Failures int                       `cbor:"5,keyasint,omitempty"`
	Problem  string                    `cbor:"6,keyasint,omitempty"`
	// Check asks for an audit ahead of its turn.
	Check bool `cbor:"7,keyasint,omitempty"`
	// Sole marks a copy that no other member node can stand in for.
	Sole bool `cbor:"8,keyasint,omitempty"`
	// Unchecked is since when a completed copy could not be read. Problem says why.
	Unchecked dataone.Time `cbor:"9,keyasint,omitempty"`
	// Last marks where a lost object was last known to be.
	Last bool `cbor:"10,keyasint,omitempty"`
	// Claimed marks a pending copy that its standard node says is complete.
	Claimed bool `cbor:"11,keyasint,omitempty"`
	// Again marks a copy that is wanted on a standard node which had one before, or was to get one.
	Again bool `cbor:"12,keyasint,omitempty"`
}

// Pending reports whether the bytes are yet to arrive.
func (c *Copy) Pending() bool { return c.Status == dataone.Queued || c.Status == dataone.Requested }

// Copy returns the object's copy on a node, or nil.
func (o *Object) Copy(node string) *Copy {
	if i := slices.IndexFunc(o.Copies, func(c Copy) bool { return c.Node == node }); i >= 0 {
		return &o.Copies[i]
	}
	return nil
}

// HeldBy reports whether a node has a completed copy.
func (o *Object) HeldBy(node string) bool {
	c := o.Copy(node)
	return c != nil && c.Status == dataone.Completed
}

// SystemMetadata returns the document with its replica list.
func (o *Object) SystemMetadata() *dataone.SystemMetadata {
	m := o.Meta
	for _, c := range o.Copies {
		replica := dataone.Replica{MemberNode: c.Node, Status: c.Status, Verified: c.Verified}
		if replica.Verified == 0 { // the schema demands a time
			replica.Verified = c.Since
		}
		m.Replicas = append(m.Replicas, replica)
	}
	return &m
}

// clone returns an object to change and then pass to save. Policies are
// shared: replace them whole.
func (o *Object) clone() *Object {
	c := *o
	c.Copies, c.Dropping, c.Former = slices.Clone(o.Copies), slices.Clone(o.Dropping), slices.Clone(o.Former)
	c.Homes, c.Strays, c.Waits = slices.Clone(o.Homes), slices.Clone(o.Strays), slices.Clone(o.Waits)
	return &c
}

// Object returns the record for a PID, even of a deleted object, or nil.
func (v *View) Object(pid string) *Object { return v.name(pid).Object }

// Objects yields the objects whose PIDs follow after, in order, without deleted ones.
func (v *View) Objects(after string) iter.Seq[*Object] {
	return func(yield func(*Object) bool) {
		for _, value := range v.scan(names.key(), key{}.str(after).tag(0)) {
			if o := decode[name](v, value).Object; o != nil && !o.Deleted && !yield(o) {
				return
			}
		}
	}
}

// Find returns the object that a PID or SID names, whoever asks.
func (v *View) Find(id string) (*Object, error) {
	n := v.name(id)
	if n.Series != nil && n.Series.Head != "" {
		n = v.name(n.Series.Head)
	}
	if n.Object == nil || n.Object.Deleted {
		return nil, dataone.NotFound.Errorf("no object has this identifier").About(id)
	}
	return n.Object, nil
}

// Lookup is Find for a caller who needs a permission. With NotAuthorized it
// still returns the object, so that the refusal can be logged.
func (v *View) Lookup(c Caller, id string, wanted dataone.Permission) (*Object, error) {
	o, err := v.lookupNamed(c, id, wanted)
	if err != nil && wanted == dataone.Read {
		if other := v.lookupDespiteReview(c, id); other != nil {
			return other, nil
		}
	}
	return o, err
}

// lookupNamed is Lookup without the rules for what waits for review.
func (v *View) lookupNamed(c Caller, id string, wanted dataone.Permission) (*Object, error) {
	o, err := v.Find(id)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(checkHeld(c, o, id), checkWaiting(c, o, wanted)); err != nil {
		return nil, err
	}
	if wanted == dataone.Read {
		return o, v.principal(c).needRead(v.audienceOf(o), id)
	}
	return o, v.principal(c).need(&o.Meta, id, wanted)
}

// checkHeld keeps a member node, when it acts for a client, to its own objects.
func checkHeld(c Caller, o *Object, id string) error {
	if c.Via != "" && !o.HeldBy(c.Via) {
		return dataone.NotFound.Errorf("%s has no copy of this object; resolve finds one", c.Via).About(id)
	}
	return nil
}

// save plans the object's copies, stores it and brings every index up to date.
// It is the only way that an object is written. Old is nil for a new object.
func (t *txn) save(old, o *Object) {
	pid := o.Meta.Identifier
	if p := o.Meta.AccessPolicy; p != nil && len(p.Allow) == 0 {
		o.Meta.AccessPolicy = nil
	}
	t.followDatasets(old, o)
	t.holdForReview(old, o)
	t.followSuccessor(old, o)
	t.slimTombstone(o)
	t.noteHome(o)
	t.bringBackCopies(o)
	t.noteWaits(o)
	t.noteDamage(old, o)
	authority := o.Meta.AuthoritativeMemberNode
	plan(o, t.registry, t.counters.Usage, t.now(), t.awaitsHeir(authority))
	t.settleDamage(old, o)
	t.noteHandover(authority, o.Meta.AuthoritativeMemberNode)
	defer t.followOriginal(o)
	fresh := old == nil
	if fresh {
		old = &Object{Deleted: true} // which is in no index
	}
	if t.accountsForCopies() {
		t.accountFor(old, o)
	}
	changed := fresh || old.Deleted != o.Deleted || old.Meta.SerialVersion != o.Meta.SerialVersion
	if !changed && t.authorityTakesOver(o) {
		o.Harvested = true
	}
	t.chargeObject(old, o, changed)
	if !changed && slices.EqualFunc(old.Copies, o.Copies, sameStatus) && bytes.Equal(encode(old), encode(o)) {
		return
	}
	hiddenOrShown := old.Waiting() != o.Waiting()
	t.noteObjectChange(old, o, fresh)
	t.indexRow(old, o, changed || hiddenOrShown)
	t.indexWaits(old, o)
	t.indexCopies(old, o, changed && !fresh)
	t.indexHealth(old, o)
	t.indexCensus(old, o)
	t.indexDatasets(old, o)
	t.indexReview(old, o)
	if !fresh {
		t.bringUsage(old, o)
	}
	if o.Kept && (!old.Kept || old.Deleted != o.Deleted) {
		t.set(preserved.at(t.nextChange()), []byte(pid))
	}
	t.saveName(pid, name{Object: o})
	t.resolved.replace(t, o)
	t.saved = append(t.saved, pid)
	if changed {
		t.indexSeries(o, fresh)
		t.noteNamed(old, o)
	}
	if !fresh && (changed || hiddenOrShown) {
		t.counters.Access++
		t.noteReaders(old, o)
	}
	t.relieveStandIn(old, o)
}

func sameStatus(a, b Copy) bool { return a.Status == b.Status }

// touch records that an object's own metadata changed.
func (t *txn) touch(o *Object) {
	t.registry.keepRightsDate(o)
	o.Meta.SerialVersion++
	o.Meta.DateSysMetadataModified = max(t.now(), o.Meta.DateSysMetadataModified+1)
}
