package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// A node that is drained or retired hands the authority over its objects to heirs. A restored state
// still names the node that left, which knows nothing of the changes since. So each handover is
// noted, once for a pair of nodes, and the heir's later record is then taken whole.

// handover says that a leaving node has passed some objects to another since the backup.
type handover struct {
	From string `cbor:"1,keyasint"`
	To   string `cbor:"2,keyasint"`
}

// noteHandover follows a plan. The note has the time of the last handover, so a restored state
// finds it new only if some object has passed since the backup.
func (t *txn) noteHandover(from, to string) {
	if from == to || !t.guardsRestores() {
		return
	}
	f := fact{factAuthority, from, to}
	if known, _ := t.noteOn(f); known.At < t.now() {
		t.noteEnded(f)
	}
}

// takeHandover follows a note that the restored state lacked.
func (t *txn) takeHandover(h handover) {
	if !slices.Contains(t.counters.Handovers, h) {
		t.counters.Handovers = slices.Concat(t.counters.Handovers, []handover{h})
	}
}

// forgetHandovers comes before a gathering. It keeps them if the backup was taken before an heir had reported.
func (t *txn) forgetHandovers() {
	isUnreported := func(h handover) bool {
		n := t.registry.node(h.To)
		return n != nil && n.Active() && n.Unreported
	}
	if !slices.ContainsFunc(t.counters.Handovers, isUnreported) {
		t.counters.Handovers = nil
	}
}

// heirsOf returns the nodes that a node has handed objects to since the backup, and their heirs in turn.
func (v *View) heirsOf(node string) (heirs []string) {
	for i, from := 0, node; ; i++ {
		for _, h := range v.counters.Handovers {
			if h.From == from && h.To != node && !slices.Contains(heirs, h.To) {
				heirs = append(heirs, h.To)
			}
		}
		if i == len(heirs) {
			return heirs
		}
		from = heirs[i]
	}
}

// awaitsHeir reports whether a node's objects must keep their authority for now. Passing it anew
// would give them a later date than the heir's records have.
func (v *View) awaitsHeir(node string) bool {
	return slices.ContainsFunc(v.heirsOf(node), func(heir string) bool {
		n := v.registry.node(heir)
		return n != nil && n.Awaited
	})
}

// releaseHandovers lets the objects pass on that awaitsHeir held back for a node.
func (t *txn) releaseHandovers(heir string) {
	for _, n := range t.registry.nodes {
		if id := n.Identifier(); slices.Contains(t.heirsOf(id), heir) {
			t.sweep(names.key()) // the node's own queue would lack the objects whose copies it has given up
			return
		}
	}
}

// MayInherit reports whether a node's record of this date is taken whole, if it names that node as the authority.
func (v *View) MayInherit(node string, o *Object, modified dataone.Time) bool {
	n := v.registry.node(node)
	switch {
	case n == nil || !n.Active() || !n.Enrolled || !n.Unreported:
		return false
	case o.Deleted || o.Original != "" || modified <= o.Meta.DateSysMetadataModified:
		return false
	case placement{Object: o, registry: v.registry}.blocked(node):
		return false
	}
	return slices.Contains(v.heirsOf(o.Meta.AuthoritativeMemberNode), node)
}

// seatHeir makes a node the authority of an object whose record has just been taken from it. The
// node may have got its copy since the backup.
func (t *txn) seatHeir(node string, o *Object) {
	o.Harvested = false
	o.Copies = slices.DeleteFunc(o.Copies, func(c Copy) bool { return c.Node == node && c.Pending() })
	if o.Copy(node) == nil {
		t.takeBack(o, node)
	}
}

// listIfMoved tells the operator of a later record that names another authority, and so can only narrow.
func (t *txn) listIfMoved(node, authority string, rights Rights) {
	o := t.Object(rights.PID)
	switch {
	case o == nil || o.Deleted || o.Original != "" || !rights.areOf(o) || !t.mayNarrow(node, o):
	case authority == "" || authority == o.Meta.AuthoritativeMemberNode:
	case rights.Modified > o.rightsDate() || o.overlooks(rights.Modified):
		t.listFailure(node, rights.PID, movedReason)
	}
}

const movedReason = "the object passed to another authoritative node since the backup, so it has " +
	"lost any grants and other changes that were made since; have its owner make them again"
