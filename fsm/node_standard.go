package fsm

import (
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/protocol/api"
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

// OriginalStaysGone is why a standard node is not sent an object that belongs to it.
const OriginalStaysGone = "the original was there, and its owner may have deleted it, so it is never sent back"

// isUnaddressable knows that GMN decodes an escaped slash twice, and that Apache tidies dots away.
func isUnaddressable(pid string) bool {
	return pid == "." || pid == ".." || strings.Contains(pid, "%2F") || strings.Contains(pid, "%2f")
}

// callOff ends the transfers that match.
func (p placement) callOff(match func(*Copy) bool) {
	for i := range p.Copies {
		if c := &p.Copies[i]; c.Pending() && match(c) && p.registry.follows(c.Node) {
			c.Status, c.Since, c.Claimed, c.Problem = dataone.Failed, p.now, false, "the transfer was called off"
		}
	}
	p.Copies = slices.DeleteFunc(p.Copies, func(c Copy) bool { return c.Pending() && match(&c) })
}

// BelongsTo reports whether a standard node's copy is its own, and no replica that it was sent.
func (o *Object) BelongsTo(node string) bool {
	return slices.Contains(o.Homes, node) || node == o.Meta.OriginMemberNode || node == o.Meta.AuthoritativeMemberNode
}

// isLate reports whether a report is a standard node's, of a transfer that was given up.
func (v *View) isLate(o *Object, op *ReportReplica) bool {
	held := o.Copy(op.Node)
	return v.registry.follows(op.Node) && (op.Status == dataone.Completed || op.Claimed) && held != nil && held.Status == dataone.Failed
}

// IsStray reports whether a replica that turns up on a standard node is one that was
// forgotten, because the node did not have it yet when it was to be deleted.
func (v *View) IsStray(node string, o *Object) bool {
	forgotten := o != nil && o.Copy(node) == nil && slices.Contains(o.Former, node) && !v.has(notices.of(node).str(o.Meta.Identifier))
	return forgotten && v.registry.follows(node) && (o.Deleted || !o.BelongsTo(node))
}

// DropStray has such a replica deleted. It is not listed again, since that would let the node read the object.
type DropStray struct {
	Node string `cbor:"1,keyasint"`
	PID  string `cbor:"2,keyasint"`
}

func (op *DropStray) apply(t *txn) (string, error) {
	old := t.Object(op.PID)
	if !t.IsStray(op.Node, old) {
		return "", nil
	}
	t.set(notices.of(op.Node).str(op.PID), encode(Notice{Number: t.nextChange(), Drop: true}))
	o := old.clone()
	o.Strays = with(o.Strays, op.Node)
	t.save(old, o)
	return "", nil
}

// noteHome remembers a standard authority, before a plan can move it.
func (t *txn) noteHome(o *Object) {
	if node := o.Meta.AuthoritativeMemberNode; t.registry.follows(node) {
		o.Homes = with(o.Homes, node)
	}
}

// authorityTakesOver reports whether an object is to be changed on its standard node from now on. A node
// that was handed the authority, or is back from retirement, must first have shown all that changed here.
func (v *View) authorityTakesOver(o *Object) bool {
	node := o.Meta.AuthoritativeMemberNode
	if o.Harvested || o.Deleted || !v.registry.follows(node) {
		return false
	}
	return v.registry.node(node).Harvestable() && o.HeldBy(node) && !v.lags(o, node)
}

// isBehind reports whether a standard node's record is older than ours, whatever its date. Only the
// authority, once it knows that it is, can overtake a change that it has yet to show.
func (v *View) isBehind(node string, theirs *dataone.SystemMetadata, o *Object) bool {
	if o.Deleted || !v.registry.follows(node) || o.Copy(node) == nil || !v.lags(o, node) {
		return false
	}
	isAuthority := o.Meta.AuthoritativeMemberNode == node && theirs.AuthoritativeMemberNode == node
	return !isAuthority || theirs.DateSysMetadataModified <= o.Meta.DateSysMetadataModified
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

func (v *View) lags(o *Object, node string) bool {
	cameFromThere := o.Harvested && o.Meta.AuthoritativeMemberNode == node && !o.Deleted
	return v.registry.isStandard(node) && !cameFromThere && v.has(notices.of(node).str(o.Meta.Identifier))
}

// LaggingOn returns the standard nodes that have yet to show an object's last change, or to delete it.
func (v *View) LaggingOn(o *Object) (nodes []string) {
	for _, n := range v.registry.nodes {
		if n.Standard() && v.lags(o, n.Identifier()) {
			nodes = append(nodes, n.Identifier())
		}
	}
	return nodes
}

// HasLags reports whether any copy may lag.
func (v *View) HasLags() bool {
	return slices.ContainsFunc(v.registry.nodes, func(n *Node) bool {
		return n.Standard() && v.HasNotices(n.Identifier())
	})
}

// UntoldOf returns Cairn's own nodes that have a copy of a closed object, and have yet to take its record.
// One that is cut off from the CNs may still have it as public.
func (v *View) UntoldOf(o *Object) (nodes []string) {
	if access.IsPublic(&o.Meta) {
		return nil
	}
	for _, c := range o.Copies {
		if !v.registry.isStandard(c.Node) && v.has(notices.of(c.Node).str(o.Meta.Identifier)) {
			nodes = append(nodes, c.Node)
		}
	}
	return nodes
}

// HasNotices reports whether a node has yet to hear of anything.
func (v *View) HasNotices(node string) bool { return len(v.firstKeys(notices.of(node), nil, 1)) > 0 }

// countLags counts them on one node, up to 1,000.
func (v *View) countLags(n *Node) int {
	if !n.Standard() || !n.Active() {
		return 0
	}
	return len(v.firstKeys(notices.of(n.Identifier()), nil, countUpTo))
}

// Lags counts the lagging copies, up to 1,000 on each node, and returns some that the caller may know of.
func (v *View) Lags(c Caller, limit int) (count int, some []api.Lag) {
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
				some = append(some, api.Lag{Identifier: notice.PID, Node: n.Identifier(), Deletion: notice.Drop})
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
