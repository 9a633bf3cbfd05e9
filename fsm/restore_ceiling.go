package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// After a restore, only an object's authoritative node or its heir can replace its record. Any other later
// record, on a replica or in a note, becomes a ceiling: it narrows the object at once, and narrows
// each older record that the authority offers afterwards. It never changes the object's date, so
// the authority's own later record is still taken.

// Rights is the part of an object's record that says who may use it.
type Rights struct {
	// The first three tell the object from another that had its PID.
	PID      string           `cbor:"1,keyasint"`
	Checksum dataone.Checksum `cbor:"2,keyasint"`
	Uploaded dataone.Time     `cbor:"3,keyasint"`

	Modified     dataone.Time          `cbor:"4,keyasint"`
	RightsHolder string                `cbor:"5,keyasint"`
	Policy       *dataone.AccessPolicy `cbor:"6,keyasint,omitempty"`
	Archived     bool                  `cbor:"7,keyasint,omitempty"`
}

// RightsOf returns that part of a record.
func RightsOf(m *dataone.SystemMetadata) Rights {
	return Rights{
		PID: m.Identifier, Checksum: m.Checksum, Uploaded: m.DateUploaded, Modified: m.DateSysMetadataModified,
		RightsHolder: m.RightsHolder, Policy: m.AccessPolicy, Archived: m.Archived,
	}
}

func (r *Rights) metadata() *dataone.SystemMetadata {
	return &dataone.SystemMetadata{
		Identifier: r.PID, Checksum: r.Checksum, DateUploaded: r.Uploaded, DateSysMetadataModified: r.Modified,
		RightsHolder: r.RightsHolder, AccessPolicy: r.Policy, Archived: r.Archived,
	}
}

func (r *Rights) areOf(o *Object) bool {
	return r.Uploaded == o.Meta.DateUploaded && r.Checksum.Equal(o.Meta.Checksum)
}

// ceiling is the most that an object may allow. Its Modified is that of the latest record in it.
type ceiling struct {
	Rights Rights `cbor:"1,keyasint"`
	// Nodes told of it, first at the time Since.
	Nodes []string     `cbor:"2,keyasint"`
	Since dataone.Time `cbor:"3,keyasint"`
}

func ceilingKey(m *dataone.SystemMetadata) key {
	return ceilings.of(m.Identifier).num(int64(m.DateUploaded)).str(pinned.Lower(m.Checksum.Value))
}

func (v *View) ceilingOf(m *dataone.SystemMetadata) (c ceiling, found bool) {
	if v.counters.Ceilings == 0 { // which spares a cluster that was never restored the lookup
		return c, false
	}
	return get[ceiling](v, ceilingKey(m))
}

func (t *txn) deleteCeiling(c ceiling) {
	t.delete(ceilingKey(c.Rights.metadata()))
	t.counters.Ceilings--
}

// rightsDate is the date that a record must pass to know better than the object who may use it.
func (o *Object) rightsDate() dataone.Time {
	return cmp.Or(o.RightsDate, o.Meta.DateSysMetadataModified)
}

// keepRightsDate comes before an object is given a new date. While some node has yet to report, a
// change that leaves the rights alone must not make the object look newer than what that node knows.
func (r *registry) keepRightsDate(o *Object) {
	if r.hasUnreported() {
		o.RightsDate = o.rightsDate()
	} else {
		o.RightsDate, o.Revision = 0, nil
	}
}

// mayNarrow reports whether a node's word can close an object. That takes a node that has yet to
// report since a restore, and that has a copy or might have been given one since the backup.
func (v *View) mayNarrow(node string, o *Object) bool {
	n := v.registry.node(node)
	switch {
	case n == nil || !n.Active() || !n.Unreported:
		return false
	case o == nil || o.HasHeld(node) || slices.Contains(o.Waits, node):
		return true
	}
	answering := *n
	answering.DownSince = 0
	return placement{Object: o, registry: v.registry}.unwilling(&answering) == ""
}

// WantsRecord reports whether a node's record of this date may narrow an object, and has not done so yet.
func (v *View) WantsRecord(node string, o *Object, modified dataone.Time) bool {
	isLater := modified > o.rightsDate() && modified != o.Meta.DateSysMetadataModified
	if !isLater && !o.overlooks(modified) || o.Deleted || o.Original != "" || !v.mayNarrow(node, o) {
		return false
	}
	if !isLater {
		return true
	}
	c, _ := v.ceilingOf(&o.Meta)
	return c.Rights.Modified < modified || !slices.Contains(c.Nodes, node)
}

// Narrow takes a later record from a node that is not the object's authority, or whose record
// cannot be taken whole.
type Narrow struct {
	Node   string `cbor:"1,keyasint"`
	Rights Rights `cbor:"2,keyasint"`
	// Unread is set if the node would not show its record. Rights then leaves only the rights holder.
	Unread bool `cbor:"3,keyasint,omitempty"`
	// Authority is the authoritative node that the record names, if the node runs Cairn.
	Authority string `cbor:"4,keyasint,omitempty"`
}

func (op *Narrow) apply(t *txn) (string, error) {
	if !t.mayNarrow(op.Node, t.Object(op.Rights.PID)) {
		return "", nil
	}
	t.caller.Node, t.caller.Subject = op.Node, op.Node
	t.listIfMoved(op.Node, op.Authority, op.Rights)
	if t.lowerCeiling(op.Node, op.Rights) && op.Unread {
		t.listFailure(op.Node, op.Rights.PID, "the node has a later record than the backup and does not show it, "+
			"so only the rights holder may use the object; share it again as it should be")
	}
	return "", nil
}

// closedAgain is the detail of the event for an object that a later record has narrowed.
const closedAgain = "closed again after a restore"

// lowerCeiling takes the rights of a record that may be later than the state's, and reports whether they closed anything.
func (t *txn) lowerCeiling(node string, rights Rights) (closed bool) {
	n := t.name(rights.PID)
	old := n.Object
	if n.Series != nil {
		return false
	}
	if old != nil && (old.Deleted || old.Original != "" || !rights.areOf(old)) {
		return false
	}
	if old != nil && rights.Modified <= old.rightsDate() {
		return old.overlooks(rights.Modified) && t.takeOverlooked(node, old, rights)
	}
	next := ceiling{Rights: rights, Nodes: []string{node}, Since: t.now()}
	switch c, found := t.ceilingOf(rights.metadata()); {
	case !found:
		t.counters.Ceilings++
	case old == nil || c.Rights.Modified > old.rightsDate():
		both, _ := access.Intersect(c.Rights.metadata(), rights.metadata())
		both.DateSysMetadataModified = max(c.Rights.Modified, rights.Modified)
		next = ceiling{Rights: RightsOf(&both), Nodes: with(c.Nodes, node), Since: c.Since}
	}
	t.set(ceilingKey(rights.metadata()), encode(next))
	if old == nil {
		return false
	}
	o := old.clone()
	if o.Meta, closed = access.Intersect(&old.Meta, rights.metadata()); !closed {
		return false
	}
	o.Meta.SerialVersion++
	t.save(old, o)
	t.logEvent(terms.EventUpdate, o, closedAgain)
	t.listIfUnclaimed(node, o)
	return true
}

func (t *txn) listIfUnclaimed(node string, o *Object) {
	if o.Meta.RightsHolder == access.Unclaimed {
		t.listFailure(node, o.Meta.Identifier, "the object was given away since the backup, and its authoritative node "+
			"has not said to whom; start that node, or set the rights holder with `cairn owner`")
	}
}

func (t *txn) listFailure(node, pid, reason string) {
	t.set(syncFailures.of(node).str(pid), encode(SyncFailure{PID: pid, Reason: reason, Time: t.now()}))
}

// outranks reports whether a ceiling is later than an authority's record. A node could give a ceiling
// any date, so once the authority has reported, what it has changed since the ceiling came is later.
func (v *View) outranks(c ceiling, m *dataone.SystemMetadata) bool {
	date := m.DateSysMetadataModified
	changedSince := date > c.Since && !v.registry.isUnreported(m.AuthoritativeMemberNode)
	return c.Rights.Modified > date && !changedSince
}

// holdToCeiling narrows a record from an object's authority, if a later one is known. Registered
// is the object's record in the state or, for a new object, the offered one.
//
// Nodes tell records apart by date and serial version. So a narrowed record gets the next serial
// version, or they would keep theirs, and serve by it in an outage.
func (v *View) holdToCeiling(registered, offered *dataone.SystemMetadata) (narrowed bool) {
	switch c, found := v.ceilingOf(registered); {
	case !found:
	case v.outranks(c, offered):
		*offered, narrowed = access.Intersect(offered, c.Rights.metadata())
	default: // archiving cannot be undone, so the record would be refused without it
		offered.Archived = offered.Archived || registered.Archived
	}
	if narrowed {
		offered.SerialVersion++
	}
	return narrowed
}

// reviewCeiling follows the taking of an authority's record, which may have caught up with the ceiling.
func (t *txn) reviewCeiling(authority, pid string) {
	if t.counters.Ceilings == 0 {
		return
	}
	o := t.Object(pid)
	if o == nil || o.Meta.AuthoritativeMemberNode != authority {
		return
	}
	switch c, found := t.ceilingOf(&o.Meta); {
	case !found:
	case t.outranks(c, &o.Meta):
		t.listIfUnclaimed(authority, o)
	default:
		t.deleteCeiling(c)
		for _, node := range c.Nodes {
			t.delete(syncFailures.of(node).str(pid))
		}
	}
}

// ceilingsUnder returns what is known of the objects that had a PID before a restore.
func (v *View) ceilingsUnder(pid string) (known []ceiling) {
	if v.counters.Ceilings == 0 {
		return nil
	}
	for _, value := range v.scan(ceilings.of(pid), nil) {
		known = append(known, decode[ceiling](v, value))
	}
	return known
}

// checkForgotten keeps the identifier of an object that a restore forgot, for the same bytes from
// someone whom mayBringBack accepts for its rights holder.
func (v *View) checkForgotten(m *dataone.SystemMetadata, mayBringBack func(rightsHolder string) bool) error {
	known := v.ceilingsUnder(m.Identifier)
	matches := func(c ceiling) bool {
		return c.Rights.Checksum.Equal(m.Checksum) && mayBringBack(c.Rights.RightsHolder)
	}
	if len(known) == 0 || slices.ContainsFunc(known, matches) {
		return nil
	}
	const text = "the identifier names an object that is yet to be registered again after a restore; choose another"
	return dataone.IdentifierNotUnique.Errorf(text).About(m.Identifier)
}

func (p principal) isOrAdministers(subject string) bool {
	return p.Role == Administrator || p.is(subject)
}

// claimAgain is claim for an object that exists on a node already. A reservation does not stand in
// its way if the object was known to exist before the reservation was made.
func (t *txn) claimAgain(p principal, m *dataone.SystemMetadata) (*reservation, error) {
	r := t.name(m.Identifier).Reservation
	if c, found := t.ceilingOf(m); found && r != nil && r.Made > c.Since {
		return r, nil
	}
	if !t.registry.isUnreported(m.AuthoritativeMemberNode) { // another node's word must not keep the authority out
		if err := t.checkForgotten(m, func(string) bool { return true }); err != nil {
			return nil, err
		}
	}
	return t.claim(p, m.Identifier)
}

// forgetCeilings frees an unregistered identifier of what only this node has said about it.
func (t *txn) forgetCeilings(node, pid string) {
	for _, c := range t.ceilingsUnder(pid) {
		if t.Object(pid) == nil && slices.Equal(c.Nodes, []string{node}) {
			t.deleteCeiling(c)
		}
	}
}

// mayRejoin extends sameAuthority to the versions of a series that were published on several nodes,
// and that those nodes register again in any order after a restore.
func (t *txn) mayRejoin(p principal, m *dataone.SystemMetadata) func(head *Object) bool {
	return func(head *Object) bool {
		if sameAuthority(p, m)(head) {
			return true
		}
		if !t.registry.isUnreported(m.AuthoritativeMemberNode) {
			return false
		}
		linked := head.Meta.ObsoletedBy == m.Identifier || head.Meta.Obsoletes == m.Identifier
		submitter := t.principal(Caller{Subject: t.Normal(m.Submitter)})
		sameHands := t.Normal(head.Meta.RightsHolder) == t.Normal(m.RightsHolder) || submitter.is(head.Meta.Submitter)
		return linked || sameHands || submitter.may(&head.Meta, dataone.Write)
	}
}
