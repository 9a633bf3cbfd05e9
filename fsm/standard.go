package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// A standard node, such as GMN or Metacat, decides by its own record who may read a copy, and
// may finish a transfer long after it was given up. So whatever it may hold stays listed, hears
// of every change, and is deleted in the end.

// Standard reports whether the node is a member node that does not run Cairn.
func (n *Node) Standard() bool { return !n.Enrolled && !n.Coordinating() }

func (r *registry) isStandard(id string) bool {
	n := r.node(id)
	return n != nil && n.Standard()
}

// follows reports whether a node is a standard one, in a format that has the rules for those.
func (r *registry) follows(id string) bool { return r.followsStandard && r.isStandard(id) }

// OriginalStaysGone is why a standard node is not sent an object that it is the authority for.
const OriginalStaysGone = "it is the authoritative node, where the owner may have deleted the object, so it is never sent back"

// callOff ends the transfers that match.
func (p placement) callOff(match func(*Copy) bool) {
	for i := range p.Copies {
		if c := &p.Copies[i]; c.Pending() && match(c) && p.registry.follows(c.Node) {
			c.Status, c.Since, c.Claimed, c.Problem = dataone.Failed, p.now, false, "the transfer was called off"
		}
	}
	p.Copies = slices.DeleteFunc(p.Copies, func(c Copy) bool { return c.Pending() && match(&c) })
}

// isLate reports whether a report is a standard node's, of a transfer that was given up.
func (v *View) isLate(o *Object, op *ReportReplica) bool {
	if !v.registry.follows(op.Node) || op.Status != dataone.Completed && !op.Claimed || op.Node == o.Meta.AuthoritativeMemberNode {
		return false
	}
	if held := o.Copy(op.Node); held != nil {
		return held.Status == dataone.Failed
	}
	return slices.Contains(o.Former, op.Node)
}

// noteOriginal lists, for the operator, an original that its standard node no longer has.
func (t *txn) noteOriginal(old, o *Object) {
	node := old.Meta.AuthoritativeMemberNode
	was := old.Copy(node)
	if was == nil || !t.registry.follows(node) {
		return
	}
	k, now := syncFailures.of(node).str(o.Meta.Identifier), o.Copy(node)
	switch gone := now != nil && now.Status == dataone.Invalidated; {
	case gone && was.Status == dataone.Completed:
		reason := "the original is deleted or damaged there, and is not sent back; any replicas stay until an administrator deletes the object: " + now.Problem
		t.set(k, encode(SyncFailure{PID: o.Meta.Identifier, Reason: reason, Time: t.now(), Modified: o.Meta.DateSysMetadataModified}))
	case !gone && was.Status == dataone.Invalidated:
		t.delete(k)
	}
}

// Lag is a copy on a standard node that has yet to show a change, or to be deleted.
type Lag struct {
	Identifier string `json:"identifier"`
	Node       string `json:"node"`
	Deletion   bool   `json:"deletion,omitempty"`
}

func (v *View) lags(o *Object, node string) bool {
	cameFromThere := o.Harvested && o.Meta.AuthoritativeMemberNode == node && !o.Deleted
	return v.registry.isStandard(node) && !cameFromThere && v.has(notices.of(node).str(o.Meta.Identifier))
}

// countLags counts them on one node, up to 1,000.
func (v *View) countLags(n *Node) int {
	if !n.Standard() || !n.Active() {
		return 0
	}
	return len(v.firstKeys(notices.of(n.Identifier()), nil, countUpTo))
}

// Lags counts the lagging copies, up to 1,000 on each node, and returns some that the caller may know of.
func (v *View) Lags(c Caller, limit int) (count int, some []Lag) {
	p := v.principal(c)
	for _, n := range v.registry.nodes {
		here := v.countLags(n)
		count += here
		if here == 0 {
			continue
		}
		for _, notice := range v.Notices(n.Identifier(), "", limit) {
			o := v.Object(notice.PID)
			if len(some) < limit && o != nil && v.lags(o, n.Identifier()) && p.mayRead(v.audienceOf(o)) {
				some = append(some, Lag{notice.PID, n.Identifier(), notice.Drop})
			}
		}
	}
	return count, some
}

// LatelyVerified returns up to limit objects whose copies on a node were the last to be found good.
func (v *View) LatelyVerified(node string, limit int) (objects []*Object) {
	queue := work.of(node).tag(byte(Audits))
	for back := 0; back < 8*limit && len(objects) < limit; back++ {
		k := v.fromEnd(queue, back)
		if k == nil {
			break
		}
		if o := v.Object(k[8:].text()); o != nil && o.HeldBy(node) {
			objects = append(objects, o)
		}
	}
	return objects
}
