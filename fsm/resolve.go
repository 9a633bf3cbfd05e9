package fsm

import (
	"hash/maphash"
	"slices"
	"strings"
	"sync/atomic"
	"unique"

	"github.com/cairn-federation/cairn/dataone"
)

// holders lists the nodes that have an object: member nodes that are up, the
// authoritative one first, then CNs, then nodes that are down.
func (v *View) holders(o *Object) []*Node {
	var up, down []*Node
	for _, c := range o.Copies {
		switch n := v.registry.node(c.Node); {
		case c.Status != dataone.Completed || n == nil || !n.Active() || c.Verified < n.Wiped:
		case n.DownSince != 0:
			down = append(down, n)
		case c.Node == o.Meta.AuthoritativeMemberNode:
			up = slices.Insert(up, 0, n)
		default:
			up = append(up, n)
		}
	}
	for _, n := range v.registry.nodes {
		if o.Preserved && n.Coordinating() && n.DownSince == 0 {
			up = append(up, n)
		}
	}
	return append(up, down...)
}

// Sources returns the nodes that are up and can serve an object's bytes.
func (v *View) Sources(o *Object) []*Node {
	return slices.DeleteFunc(v.holders(o), func(n *Node) bool { return !n.Up() })
}

// Resolve answers resolve.
func (v *View) Resolve(c Caller, id string) (*dataone.ObjectLocationList, error) {
	set := &v.resolved[resolvedSet(id)]
	if known := set.find(v, id); known != nil && c.Via == "" && slices.ContainsFunc(known.readers, v.principal(c).isInterned) {
		return locate(id, known.holders), nil
	}
	o, err := v.Lookup(c, id, dataone.Read)
	if err != nil {
		return nil, err
	}
	holders := v.holders(o)
	if len(holders) == 0 {
		return nil, dataone.NotFound.Errorf("the object is registered, but no node has a good copy of it now").About(id)
	}
	if readers := readersOf(&o.Meta); o.Meta.Identifier == id && len(id) <= 100 && len(readers) <= 8 {
		entry := &resolution{pid: strings.Clone(id), index: v.Index(), registry: v.registry.version, holders: holders, readers: make([]unique.Handle[string], len(readers))}
		for i, reader := range readers {
			entry.readers[i] = unique.Make(reader)
		}
		set.keep(v, entry)
	}
	return locate(o.Meta.Identifier, holders), nil
}

func (p principal) isInterned(subject unique.Handle[string]) bool {
	return slices.Contains(p.subjects, subject.Value())
}

func locate(pid string, holders []*Node) *dataone.ObjectLocationList {
	list, path := &dataone.ObjectLocationList{Identifier: pid, Locations: make([]dataone.ObjectLocation, len(holders))}, dataone.EscapePath(pid)
	for i, n := range holders {
		base, version := n.Document.BaseURL, n.Version()
		list.Locations[i] = dataone.ObjectLocation{NodeIdentifier: n.Identifier(), BaseURL: base, Versions: []string{version}, URL: base + "/" + version + "/object/" + path}
	}
	return list
}

// resolveCache spares resolve the reading and decoding of objects, for callers
// whom the access policy names. It takes about 25 MiB when full.
type resolveCache [1 << 15]cacheSet

// cacheSet holds a few of the PIDs that hash to it. Changed is the last log
// entry that changed any of those PIDs, and is set before that entry is visible.
// An entry is good for a view if neither is older than that.
type cacheSet struct {
	changed atomic.Uint64
	entries [5]atomic.Pointer[resolution]
}

type resolution struct {
	pid             string
	index, registry uint64
	readers         []unique.Handle[string]
	holders         []*Node
}

func resolvedSet(pid string) uint64 {
	return maphash.String(filterSeed, pid) % uint64(len(resolveCache{}))
}

func (s *cacheSet) good(v *View, e *resolution) bool {
	return e != nil && e.registry == v.registry.version && s.changed.Load() <= min(e.index, v.Index())
}

func (s *cacheSet) find(v *View, pid string) *resolution {
	for i := range s.entries {
		if e := s.entries[i].Load(); s.good(v, e) && e.pid == pid {
			return e
		}
	}
	return nil
}

func (s *cacheSet) keep(v *View, entry *resolution) {
	victim := int(maphash.String(filterSeed, entry.pid) >> 32 % uint64(len(s.entries)))
	for i := range s.entries {
		if e := s.entries[i].Load(); !s.good(v, e) || e.pid == entry.pid {
			victim = i
		}
	}
	s.entries[victim].Store(entry)
}
