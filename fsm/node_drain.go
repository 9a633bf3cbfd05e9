package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// DrainOf says what a node's drain has yet to do. It is nil for a node that is not draining.
func (v *View) DrainOf(c Caller, n *Node) *api.Drain {
	if !n.Draining || !n.Active() {
		return nil
	}
	id, reader := n.Identifier(), v.principal(c)
	sample := v.firstKeys(unhealthy.key().tag(byte(UnderReplicated)), nil, countUpTo)
	// Beyond a full sample, any transfer may be one of this drain's.
	drain := &api.Drain{Moving: v.sweeping(id) || len(sample) == countUpTo && v.hasTransfers()}
	for _, k := range sample {
		o := v.Object(k.text())
		if o == nil || o.Copy(id) == nil {
			continue
		}
		if slices.ContainsFunc(o.Copies, func(c Copy) bool { return c.Pending() }) {
			drain.Moving = true
			continue
		}
		drain.HeldUp++
		if drain.Example == "" && reader.mayRead(v.audienceOf(o)) {
			drain.Example, drain.Reason = o.Meta.Identifier, v.Report(o).Reason
		}
		if drain.Reason == "" {
			drain.Reason = v.Report(o).Reason
		}
	}
	return drain
}

// hasTransfers reports whether a copy is on its way to any node.
func (v *View) hasTransfers() bool {
	return slices.ContainsFunc(v.registry.nodes, func(n *Node) bool { return v.Usage(n.Identifier()).Pending > 0 })
}
