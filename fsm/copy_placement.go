package fsm

import (
	"cmp"
	"hash/fnv"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// spaceMargin is the room that a replica must leave on a node's disk.
const spaceMargin = 64 << 20

// Usage is what a member node holds.
type Usage struct {
	Copies       int64 `cbor:"1,keyasint,omitempty"`
	Sole         int64 `cbor:"2,keyasint,omitempty"`
	ReplicaBytes int64 `cbor:"3,keyasint,omitempty"` // held or on their way, for other nodes
	Pending      int64 `cbor:"4,keyasint,omitempty"`
	PendingBytes int64 `cbor:"5,keyasint,omitempty"`
	Unchecked    int64 `cbor:"6,keyasint,omitempty"` // copies that cannot be read
	Lost         int64 `cbor:"7,keyasint,omitempty"` // lost objects that were last here
	// Waiting counts the objects that wait for the node to report after a restore.
	Waiting int64 `cbor:"8,keyasint,omitempty"`
}

// Usage returns what a node holds.
func (v *View) Usage(node string) Usage { return v.counters.Usage[node] }

// placement is all that decides where an object's copies go.
type placement struct {
	*Object
	registry *registry
	usage    map[string]Usage
	now      dataone.Time
}

func (p placement) policy() dataone.ReplicationPolicy {
	if p.Meta.ReplicationPolicy == nil {
		return dataone.ReplicationPolicy{}
	}
	return *p.Meta.ReplicationPolicy
}

func (p placement) forbidden() bool {
	allowed := p.policy().ReplicationAllowed
	return allowed != nil && !*allowed
}

// wanted is the number of copies on member nodes, the original included.
func (p placement) wanted() int {
	policy, settings := p.policy(), p.registry.settings
	switch {
	case p.Original != "":
		return len(slices.DeleteFunc(slices.Clone(p.registry.nodes), func(n *Node) bool { return !p.takesConversion(n) }))
	case p.forbidden():
		return 1
	case policy.NumberReplicas != nil:
		return 1 + int(*policy.NumberReplicas)
	case policy.ReplicationAllowed != nil || p.Meta.Size <= settings.ReplicateUpTo:
		return 1 + int(settings.DefaultReplicas)
	}
	return 1
}

func (p placement) blocked(node string) bool {
	return node != p.Meta.AuthoritativeMemberNode && slices.Contains(p.policy().Blocked, node)
}

// takesConversion reports whether a node has opted for this science metadata as
// Dublin Core. For a conversion, that is what its original asked.
func (p placement) takesConversion(n *Node) bool {
	limits := n.Document.ReplicationPolicy
	if n.Document.Property(terms.ConversionProperty) != terms.DublinCore || limits == nil || !slices.Contains(limits.AllowedFormats, DublinCore) {
		return false
	}
	if p.Original != "" {
		return n.Active() && slices.Contains(p.policy().Preferred, n.Identifier())
	}
	return n.Active() && !p.forbidden() && !p.blocked(n.Identifier()) && p.Copy(n.Identifier()) == nil &&
		!slices.Contains(limits.AllowedFormats, p.Meta.FormatID) && p.allowsOrigin(limits)
}

func (p placement) allowsOrigin(limits *dataone.NodeReplicationPolicy) bool {
	return len(limits.AllowedNodes) == 0 || slices.Contains(limits.AllowedNodes, cmp.Or(p.Meta.AuthoritativeMemberNode, p.Meta.OriginMemberNode))
}

// unwilling says why a node is not to hold the object, or "" if it may.
func (p placement) unwilling(n *Node) string {
	limits := cmp.Or(n.Document.ReplicationPolicy, &dataone.NodeReplicationPolicy{})
	switch id := n.Identifier(); {
	case !n.Active():
		return "it is retired or not approved"
	case n.Draining:
		return "it is draining"
	case n.DownSince != 0:
		return "it is down"
	case id == p.Meta.AuthoritativeMemberNode:
		return ""
	case p.forbidden():
		return "the object's policy forbids replication"
	case p.blocked(id):
		return "the object's policy blocks it"
	case p.Original != "" && !p.takesConversion(n):
		return "it has not asked for this conversion"
	case !n.Document.Replicate:
		return "it accepts no replicas"
	case limits.MaxObjectSize != nil && uint64(p.Meta.Size) > *limits.MaxObjectSize:
		return "the object is larger than its maxObjectSize"
	case !p.allowsOrigin(limits):
		return "its allowedNode list lacks the object's node"
	case len(limits.AllowedFormats) > 0 && !slices.Contains(limits.AllowedFormats, p.Meta.FormatID):
		return "its allowedObjectFormat list lacks the object's format"
	}
	return ""
}

// room is the bytes that a node can still take. A standard node's disk is
// unknown, and counts as a terabyte.
func (p placement) room(n *Node) int64 {
	usage, room := p.usage[n.Identifier()], int64(1<<40)
	if n.Enrolled {
		room = n.Free - usage.PendingBytes - spaceMargin
	}
	if limits := n.Document.ReplicationPolicy; limits != nil && limits.SpaceAllocated != nil && n.Identifier() != p.Meta.AuthoritativeMemberNode {
		room = min(room, int64(min(*limits.SpaceAllocated, 1<<62))-usage.ReplicaBytes)
	}
	return room
}

// retryAt is when a node that failed this object may be asked again.
func (c *Copy) retryAt() dataone.Time {
	return c.Since.Add(min(time.Second<<min(max(c.Failures-1, 0), 12), time.Hour))
}

// obstacle says why a node cannot be sent the object now, or "" if it can.
func (p placement) obstacle(n *Node) string {
	c := p.Copy(n.Identifier())
	switch why := p.unwilling(n); {
	case c != nil && (c.Status == dataone.Completed || c.Pending()):
		return "it has a copy"
	case why != "":
		return why
	case n.Awaited:
		return awaitedReason
	case p.BelongsTo(n.Identifier()) && p.registry.follows(n.Identifier()):
		return OriginalStaysGone
	case p.registry.follows(n.Identifier()) && isUnaddressable(p.Meta.Identifier):
		return "a standard node may store an object with this identifier, and then never find it"
	case p.room(n) < p.Meta.Size:
		return "it has no room"
	case slices.Contains(p.Dropping, n.Identifier()), slices.Contains(p.Strays, n.Identifier()):
		return "it is still removing an earlier copy"
	case c != nil && c.Status == dataone.Failed && c.retryAt() > p.now:
		return "the last transfer failed, and it is not yet time to try again: " + c.Problem
	}
	return ""
}

// place chooses the node for one more copy, or nil. In order it favours:
//
//  1. the authoritative node, then nodes that have not failed this object
//  2. the object's preferred nodes, in their order
//  3. a node with a damaged copy, which the new one replaces
//  4. the zone that has the fewest copies
//
// Among equals it draws by a hash of the PID, weighted by free space.
func (p placement) place() *Node {
	var best []*Node
	var bestRank []int
	for _, n := range p.registry.nodes {
		if n.Coordinating() || p.obstacle(n) != "" {
			continue
		}
		rank := p.rank(n)
		if order := slices.Compare(rank, bestRank); best == nil || order < 0 {
			best, bestRank = []*Node{n}, rank
		} else if order == 0 {
			best = append(best, n)
		}
	}
	weight := func(n *Node) uint64 { return uint64(p.room(n)>>20) + 1 }
	var total uint64
	for _, n := range best {
		total += weight(n)
	}
	if total == 0 {
		return nil
	}
	hash := fnv.New64a()
	hash.Write(key{byte(len(p.Copies))}.str(p.Meta.Identifier))
	draw := (hash.Sum64() * 0x9e3779b97f4a7c15 >> 8) % total
	for _, n := range best[1:] {
		if draw < weight(n) {
			return n
		}
		draw -= weight(n)
	}
	return best[0]
}

// rank orders nodes for holding the object; less is better.
func (p placement) rank(n *Node) []int {
	id, preferred := n.Identifier(), p.policy().Preferred
	rank := []int{1, 0, len(preferred), 1, 0}
	if id == p.Meta.AuthoritativeMemberNode {
		rank[0] = 0
	}
	if i := slices.Index(preferred, id); i >= 0 {
		rank[2] = i
	}
	if c := p.Copy(id); c != nil {
		rank[1] = c.Failures
		if c.Status == dataone.Invalidated {
			rank[3] = 0
		}
	}
	if zone := n.Document.Property(terms.ZoneProperty); zone != "" {
		for _, c := range p.Copies {
			if c.Node != id && (c.Pending() || p.counts(&c)) && p.registry.node(c.Node).Document.Property(terms.ZoneProperty) == zone {
				rank[4]++
			}
		}
	}
	return rank
}
