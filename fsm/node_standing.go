package fsm

import (
	"crypto/sha256"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// MayDrop reports whether an object does without its bytes on a node.
func (v *View) MayDrop(o *Object, node string) bool {
	if o.Deleted {
		return true
	}
	if o.Waiting() || slices.ContainsFunc(o.Copies, v.isOnAwaitedNode) { // the listed copies may be long gone
		return false
	}
	n := v.registry.node(node)
	keepsItsFiles := n != nil && n.Draining && !slices.Contains(o.Dropping, node)
	return o.Copy(node) == nil && !keepsItsFiles && placement{Object: o, registry: v.registry}.reachable()
}

// Counts reports whether the federation takes a node to have an object's good bytes.
func (v *View) Counts(o *Object, node string) bool {
	n := v.registry.node(node)
	return n != nil && o.HeldBy(node) && o.Copy(node).Verified >= n.Wiped
}

// HasHeld reports whether a node has, had or was to get a copy.
func (o *Object) HasHeld(node string) bool {
	return o.Copy(node) != nil || slices.Contains(o.Former, node) || slices.Contains(o.Dropping, node)
}

// Welcomes reports whether good bytes that turn up on a node would count as a copy.
// If they are one too many, trimming then verifies the others before any goes.
func (v *View) Welcomes(o *Object, node string) bool {
	n := v.registry.node(node)
	p := placement{o, v.registry, v.counters.Usage, v.Now()}
	switch {
	case n == nil || !n.Active() || o.Deleted:
		return false
	case o.Copy(node) != nil:
		return true
	case p.blocked(node): // being listed lets it read, so there must be nothing left for it to read
		return o.Health == Lost && (o.HasHeld(node) || !slices.ContainsFunc(o.Copies, func(c Copy) bool { return c.Status == dataone.Completed }))
	case o.Health == Lost, o.HasHeld(node) && !p.reachable():
		return true
	case slices.Contains(o.Dropping, node), n.Draining:
		return false
	case o.HasHeld(node):
		return true
	}
	// Otherwise a stranger is believed only where it might have been asked for a copy.
	answering := *n
	answering.DownSince = 0
	return p.unwilling(&answering) == "" && p.count(p.good) < p.wanted()
}

// Identify returns the PIDs whose SHA-256 is among the hashes: those of lost and deleted
// objects or, with all, of any object. It reads every PID that is lost or, with all, every one.
func (v *View) Identify(hashes map[[sha256.Size]byte]bool, all bool) (pids []string) {
	among := names.key()
	if !all {
		among = unhealthy.key().tag(byte(Lost))
		for hash := range hashes {
			v.raw(deletionKey(hash), func(pid []byte) { pids = append(pids, string(pid)) })
		}
	}
	for k := range v.scan(among, nil) {
		if hashes[sha256.Sum256(k[:len(k)-1])] {
			pids = append(pids, k.text())
		}
	}
	return slices.DeleteFunc(pids, func(pid string) bool { return v.Object(pid) == nil })
}

func deletionKey(hash [sha256.Size]byte) key { return append(deletions.key(), hash[:]...) }

// LostAndDeleted counts the objects for which nodes are to look in their trash.
func (v *View) LostAndDeleted() (lost, deleted int64) {
	return v.counters.Health[Lost], v.counters.Deletions
}
