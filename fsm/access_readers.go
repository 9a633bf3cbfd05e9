package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// audience is all that decides, on an object's side, who may read it. An index
// that must answer without the object keeps this.
type audience struct {
	Authority string `cbor:"2,keyasint,omitempty"`
	// Holders have a completed copy, and Unfinished one in any other state.
	// Neither lists the authority.
	Holders    []string `cbor:"3,keyasint,omitempty"`
	Readers    []string `cbor:"4,keyasint"` // in normal form
	Unfinished []string `cbor:"5,keyasint,omitempty"`
	// Dropping have been told to remove a copy.
	Dropping []string `cbor:"6,keyasint,omitempty"`
}

func (v *View) audienceOf(o *Object) audience {
	a := audience{Authority: o.Meta.AuthoritativeMemberNode, Readers: v.readersOf(o)}
	a.Holders, a.Unfinished = replicaNodes(o)
	a.Dropping = o.Dropping
	return a
}

// readersOf returns the subjects that may read an object by its metadata. There are none if there is
// no object, or while it waits after a restore.
func (v *View) readersOf(o *Object) []string {
	if o == nil || o.Waiting() {
		return nil
	}
	readers := access.Named(&o.Meta, v.Normal)
	if slices.Contains(readers, dataone.Public) {
		return onlyPublic
	}
	return readers
}

// equals reports whether the two are stored alike.
func (a *audience) equals(b *audience) bool {
	return a.Authority == b.Authority && (a.Readers == nil) == (b.Readers == nil) && slices.Equal(a.Readers, b.Readers) &&
		slices.Equal(a.Holders, b.Holders) && slices.Equal(a.Unfinished, b.Unfinished) && slices.Equal(a.Dropping, b.Dropping)
}

func replicaNodes(o *Object) (completed, unfinished []string) {
	for _, c := range o.Copies {
		switch {
		case c.Node == o.Meta.AuthoritativeMemberNode:
		case c.Status == dataone.Completed:
			completed = append(completed, c.Node)
		default:
			unfinished = append(unfinished, c.Node)
		}
	}
	return completed, unfinished
}

// mayRead is the one rule for who may read an object, its metadata, its place in
// a listing and its events: administrators, those whom the metadata names, the
// authoritative node, and a member node that has or is to get a copy. A standard node
// also may until it has deleted one, since it learns of a revocation by reading.
func (p principal) mayRead(a audience) bool {
	switch {
	case p.Role == Administrator:
		return true
	case slices.ContainsFunc(a.Readers, func(reader string) bool { return slices.Contains(p.subjects, reader) }):
		return true
	case p.speaksFor(a.Authority):
		return true
	}
	if slices.ContainsFunc(a.Holders, p.actsForHolder) || slices.ContainsFunc(a.Unfinished, p.actsForHolder) {
		return true
	}
	return slices.ContainsFunc(a.Dropping, func(node string) bool { return p.registry.isStandard(node) && p.speaksFor(node) })
}

// actsForHolder knows a Cairn node by its token, and a standard one by any of its subjects.
func (p principal) actsForHolder(node string) bool {
	byToken := p.Role == MemberNode && p.Subject == node
	return (byToken || p.registry.isStandard(node)) && p.speaksFor(node)
}

func (p principal) needRead(a audience, id string) error {
	if !p.mayRead(a) {
		return p.errLacks(dataone.Read, id)
	}
	return nil
}

// cacheKey is all that decides, on the caller's side, what it may read.
func (p principal) cacheKey() key {
	k := key{byte(p.Role)}
	for _, subject := range slices.Concat(p.subjects, p.nodes()) {
		k = k.str(subject)
	}
	return k.str("")
}

// An index asks the same rule by keys: a caller may read an object if the two have one in common.
// That works because any one member of an audience suffices.

// AudienceKeys returns an object's keys.
func (v *View) AudienceKeys(o *Object) []string { return v.audienceOf(o).keys() }

func (a audience) keys() (keys []string) {
	for kind, members := range [][]string{a.Readers, {a.Authority}, a.Holders, a.Unfinished, a.Dropping} {
		for _, member := range members {
			if member != "" {
				keys = append(keys, string(rune('a'+kind))+member)
			}
		}
	}
	return keys
}

// ReaderKeys returns a caller's keys, or says that it needs none.
func (v *View) ReaderKeys(c Caller) (keys []string, readsAll bool) {
	p := v.principal(c)
	if p.mayRead(audience{}) {
		return nil, true
	}
	keys = audience{Readers: p.subjects}.keys()
	for _, node := range p.nodes() {
		one := []string{node}
		for _, a := range []audience{{Authority: node}, {Holders: one}, {Unfinished: one}, {Dropping: one}} {
			if p.mayRead(a) {
				keys = append(keys, a.keys()...)
			}
		}
	}
	return keys, false
}

// SubjectsOf returns all that a caller may act as, such as its groups and the public.
func (v *View) SubjectsOf(c Caller) []string { return slices.Clone(v.principal(c).subjects) }
