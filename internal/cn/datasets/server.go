package datasets

import (
	"context"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// probePatience is how long a download waits to hear from one node.
const probePatience = 2 * time.Second

// ServerFor returns the base URL of a member node that can send an object, or a map's whole package, to a
// client without a token. It prefers one that has the object. It returns none if the caller would get
// anything that is not public, or if no node answers that all the objects' policies allow.
func (s *Service) ServerFor(ctx context.Context, caller fsm.Caller, o *fsm.Object, isPackage bool) (string, error) {
	members := []member{{id: o.Meta.Identifier}}
	if isPackage && o.IsMap() {
		others, err := s.membersOf(ctx, o)
		if err != nil {
			return "", err
		}
		members = append(members, others...)
	}
	var nodes []*fsm.Node
	err := s.scan(ctx, func(v *fsm.View) error {
		nodes = v.Sources(o)
		if isPackage || slices.ContainsFunc(nodes, (*fsm.Node).Standard) { // a node without a copy can fetch it
			nodes = append(nodes, v.Nodes()...)
		}
		nodes = serversOf(v, caller, members, nodes)
		return nil
	})
	if err != nil {
		return "", err
	}
	return s.firstToAnswer(ctx, nodes), nil
}

// HolderOf is ServerFor for a request that only a node with a copy can answer, such as one for a range.
func (s *Service) HolderOf(ctx context.Context, o *fsm.Object) string {
	var nodes []*fsm.Node
	s.cn.ReadLocal(func(v *fsm.View) {
		if access.IsPublic(&o.Meta) {
			nodes = serversOf(v, fsm.Caller{}, []member{{id: o.Meta.Identifier}}, v.Sources(o))
		}
	})
	return s.firstToAnswer(ctx, nodes)
}

// firstToAnswer returns the base URL of one of Cairn's own nodes, or none.
func (s *Service) firstToAnswer(ctx context.Context, nodes []*fsm.Node) string {
	tried := map[string]bool{}
	for _, n := range nodes {
		if tried[n.Identifier()] || !n.Enrolled || !n.Up() || n.Document.Service("MNPackage", "v2") == nil {
			continue
		}
		tried[n.Identifier()] = true
		probing, cancel := context.WithTimeout(ctx, probePatience)
		err := s.cn.Probe(probing, n)
		cancel()
		if err == nil {
			return n.Document.BaseURL
		}
	}
	return ""
}

// serversOf returns those of the nodes that may send all that a caller can read of some members.
func serversOf(v *fsm.View, caller fsm.Caller, members []member, nodes []*fsm.Node) []*fsm.Node {
	for _, m := range members {
		o, err := v.Lookup(caller, m.id, dataone.Read)
		if err != nil {
			continue
		}
		if !access.IsPublic(&o.Meta) {
			return nil
		}
		nodes = slices.DeleteFunc(nodes, func(n *fsm.Node) bool { return access.Blocks(&o.Meta, n.Identifier()) })
	}
	return nodes
}
