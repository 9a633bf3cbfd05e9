package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// holders lists the nodes that have an object: member nodes that are up, the
// authoritative one first, then CNs, then nodes that are down or cannot read it.
func (v *View) holders(o *Object) []*Node {
	var up, down []*Node
	for _, c := range o.Copies {
		switch n := v.registry.node(c.Node); {
		case c.Status != dataone.Completed || n == nil || !n.Active() || c.Verified < n.Wiped:
		case n.DownSince != 0 || c.Unchecked != 0:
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

// Locations lists the places that have an object, whoever asks.
func (v *View) Locations(o *Object) []dataone.ObjectLocation {
	return locate(o.Meta.Identifier, v.holders(o)).Locations
}

// Resolve answers resolve.
func (v *View) Resolve(c Caller, id string) (*dataone.ObjectLocationList, error) {
	pid, found, err := v.findResolvable(id)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(checkHeld(c, found.Object, id), checkWaiting(c, found.Object, dataone.Read)); err != nil {
		return nil, err
	}
	if err := v.principal(c).needRead(found.audience, id); err != nil {
		o := v.lookupDespiteReview(c, id)
		if o == nil {
			return nil, err
		}
		pid, found = o.Meta.Identifier, &resolvable{Object: o}
	}
	holders := v.holders(found.Object)
	if len(holders) == 0 {
		return nil, dataone.NotFound.Errorf("the object is registered, but no node has a good copy of it now").About(id)
	}
	return locate(pid, holders), nil
}

func (v *View) findResolvable(id string) (pid string, found *resolvable, err error) {
	if cached := v.resolved.find(v, id); cached != nil {
		return id, cached, nil
	}
	o, err := v.Find(id)
	if err != nil {
		return "", nil, err
	}
	if o.Meta.Identifier == id && v.err == nil && !o.Waiting() {
		v.resolved.add(v, o)
	}
	return o.Meta.Identifier, &resolvable{o, v.audienceOf(o)}, nil
}

func locate(pid string, holders []*Node) *dataone.ObjectLocationList {
	list, path := &dataone.ObjectLocationList{Identifier: pid, Locations: make([]dataone.ObjectLocation, len(holders))}, dataone.EscapePath(pid)
	for i, n := range holders {
		base, version := n.Document.BaseURL, n.Version()
		list.Locations[i] = dataone.ObjectLocation{NodeIdentifier: n.Identifier(), BaseURL: base, Versions: []string{version}, URL: base + "/" + version + "/object/" + path}
	}
	return list
}
