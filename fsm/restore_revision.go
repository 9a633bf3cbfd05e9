package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Someone may change an object's rights after a restore, before a node has said that the object was
// closed since the backup. The change has the later date, but it began from rights that were out of
// date: a grant to one more reader keeps the public too. So the object remembers the rights that
// it had, and a record that would have narrowed those still narrows it.

// revision is the first change to an object's rights since a restore.
type revision struct {
	// Before are the rights that it began from. Their Modified is that of the latest record in them.
	Before Rights       `cbor:"1,keyasint"`
	At     dataone.Time `cbor:"2,keyasint"`
}

func (r *revision) asStored() *revision {
	if r == nil {
		return nil
	}
	m := metadataAsStored(*r.Before.metadata())
	return &revision{Before: RightsOf(&m), At: r.At}
}

// noteRevision comes before a user's change to an object is stored.
func (t *txn) noteRevision(old, o *Object) {
	isFirst := old.Revision == nil || old.Revision.At < t.counters.Restored
	if !isFirst || !t.registry.hasUnreported() || sameRights(&old.Meta, &o.Meta) {
		return
	}
	before := RightsOf(&old.Meta)
	c, _ := t.ceilingOf(&old.Meta)
	before.Modified = max(old.rightsDate(), c.Rights.Modified)
	o.Revision = &revision{Before: before, At: t.now()}
}

// overlooks reports whether the object's rights were changed in ignorance of a record of this date.
func (o *Object) overlooks(modified dataone.Time) bool {
	return o.Revision != nil && o.Revision.Before.Modified < modified && modified < o.Revision.At
}

// isOverlooked reports whether a note's object overlooks it. The state may have a later note on that object.
func (v *View) isOverlooked(n Note) bool {
	if n.Rights == nil {
		return false
	}
	o := v.Object(n.Rights.PID)
	return o != nil && !o.Deleted && n.Rights.areOf(o) && o.overlooks(n.Rights.Modified)
}

// takeOverlooked takes the rights of a record that the object overlooks, and reports whether they closed anything.
func (t *txn) takeOverlooked(node string, old *Object, rights Rights) (closed bool) {
	before, tookAway := access.Intersect(old.Revision.Before.metadata(), rights.metadata())
	before.DateSysMetadataModified = rights.Modified
	o := old.clone()
	o.Revision = &revision{Before: RightsOf(&before), At: old.Revision.At}
	if tookAway {
		o.Meta, closed = access.Intersect(&old.Meta, rights.metadata())
	}
	if !closed {
		t.save(old, o)
		return false
	}
	t.commitChange(old, o, closedAgain)
	t.listIfUnclaimed(node, o)
	return true
}
