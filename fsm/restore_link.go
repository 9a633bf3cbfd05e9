package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// A version that is registered again after a restore says which one it obsoletes. The earlier version
// gets its link back from that, since its own later record may never be taken. Like a ceiling, the
// link changes no date, and gives way to the authority's word.

// linkAgain follows the registration of an object from a node's record.
func (t *txn) linkAgain(n *Node, successor *dataone.SystemMetadata) {
	old := t.Object(successor.Obsoletes)
	switch {
	case old == nil || old.Deleted || old.Harvested || old.Original != "" || old.Meta.ObsoletedBy != "":
		return
	case !n.Enrolled || !t.mayNarrow(n.Identifier(), old) || successor.Identifier == successor.Obsoletes:
		return
	}
	o := old.clone()
	o.Meta.ObsoletedBy, o.Relinked = successor.Identifier, true
	o.Meta.SerialVersion++
	t.save(old, o)
	t.logEvent(terms.EventUpdate, o, "obsoleted by "+successor.Identifier)
}

// keepLink gives an authority's record the link from linkAgain, unless the record has its own. It
// returns the fields that the record must keep to.
func (o *Object) keepLink(offered *dataone.SystemMetadata) *dataone.SystemMetadata {
	if !o.Relinked {
		return &o.Meta
	}
	if offered.ObsoletedBy == "" {
		offered.ObsoletedBy = o.Meta.ObsoletedBy
		offered.SerialVersion++ // or the node would keep its own record
	}
	unlinked := o.Meta
	unlinked.ObsoletedBy = ""
	return &unlinked
}

// outlivesItsSeries reports whether a version comes back after a restore to a series whose other members were deleted since.
func (t *txn) outlivesItsSeries(p principal, m *dataone.SystemMetadata) bool {
	s := t.name(m.SeriesID).Series
	if s == nil || s.Last == "" || !t.registry.isUnreported(m.AuthoritativeMemberNode) {
		return false
	}
	return t.mayRejoin(p, m)(t.Object(s.Last))
}
