package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// GMN keeps versions in chains, by the links in the records that it reads from a CN:
//
//   - It refuses a replica that a record there already names, and cannot delete one that names a version it lacks.
//   - It lets each version be named by one replica only, as that replica is fetched. It forgets
//     that when the named version is deleted, and no sooner.
//   - A replica joins a chain as it is fetched, or never. A record that gives a second chain the
//     same series is refused whole, with its access rules.
//
// So it is sent versions from the oldest on, and is told only of links between replicas that it has.

// maxRun bounds a walk along versions, each way.
const maxRun = 5000

// replicaOn returns an object if a standard node has it as a replica, by its own word at least.
func (v *View) replicaOn(node, pid string) *Object {
	if pid == "" {
		return nil
	}
	o := v.Object(pid)
	if o == nil || o.Copy(node) == nil || o.BelongsTo(node) || !o.HeldBy(node) && !o.Copy(node).Claimed {
		return nil
	}
	return o
}

// RunOn returns an object among the versions next to it that a standard node has as replicas, the oldest first.
func (v *View) RunOn(node string, o *Object) []*Object {
	seen := map[string]bool{o.Meta.Identifier: true}
	walk := func(next func(*Object) string) (found []*Object) {
		at := v.replicaOn(node, next(o))
		for at != nil && !seen[at.Meta.Identifier] && len(found) < maxRun {
			found, seen[at.Meta.Identifier] = append(found, at), true
			at = v.replicaOn(node, next(at))
		}
		return found
	}
	older := walk(func(at *Object) string { return at.Meta.Obsoletes })
	slices.Reverse(older)
	return slices.Concat(older, []*Object{o}, walk(func(at *Object) string { return at.Meta.ObsoletedBy }))
}

// RecordForGMN is an object's system metadata for a caller that may be GMN, reading it for a replica.
func (v *View) RecordForGMN(c Caller, o *Object) *dataone.SystemMetadata {
	m := o.SystemMetadata()
	for _, node := range v.principal(c).nodes() {
		if !v.registry.isStandard(node) || o.BelongsTo(node) || !o.mayBeOn(node) {
			continue
		}
		if m.ObsoletedBy != "" || !v.isOnlyRun(node, o) { // so a series never begins there with an older version
			m.SeriesID = ""
		}
		if v.replicaOn(node, m.Obsoletes) == nil {
			m.Obsoletes = ""
		}
		if v.replicaOn(node, m.ObsoletedBy) == nil {
			m.ObsoletedBy = ""
		}
	}
	return m
}

func (o *Object) mayBeOn(node string) bool {
	return o.Copy(node) != nil || slices.Contains(o.Dropping, node)
}

// isOnlyRun reports whether all that a node may have of an object's series is in one run with the object.
func (v *View) isOnlyRun(node string, o *Object) bool {
	if o.Meta.SeriesID == "" {
		return true
	}
	inRun := map[string]bool{}
	for _, version := range v.RunOn(node, o) {
		inRun[version.Meta.Identifier] = true
	}
	members := v.firstKeys(versions.of(o.Meta.SeriesID), nil, maxRun)
	return len(members) < maxRun && !slices.ContainsFunc(members, func(k key) bool {
		if inRun[k.text()] {
			return false
		}
		other := v.Object(k.text())
		return other == nil || other.mayBeOn(node)
	})
}

// NamedBefore returns a version on a standard node that an object's replica would name, and that
// a replica has probably named already. It returns nil if there is none.
func (v *View) NamedBefore(node string, o *Object) *Object {
	cameAfter := func(pid string, neighbour *Object) bool {
		far := v.replicaOn(node, pid)
		return far != nil && far.Copy(node).Since > neighbour.Copy(node).Since
	}
	c := o.Copy(node)
	wasThereWith := func(neighbour *Object) bool {
		return (c.Again || c.Verified != 0) && neighbour.Copy(node).Since < c.Since
	}
	if older := v.replicaOn(node, o.Meta.Obsoletes); older != nil {
		if wasThereWith(older) || cameAfter(older.Meta.Obsoletes, older) {
			return older
		}
	}
	if newer := v.replicaOn(node, o.Meta.ObsoletedBy); newer != nil && cameAfter(newer.Meta.ObsoletedBy, newer) {
		return newer
	}
	return nil
}

// notesReturns reports whether a copy records that its standard node had the object before.
func (v *View) notesReturns() bool { return v.ClusterFormat() >= 3 }
