package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Health says whether an object has the copies it wants.
type Health byte

// An object is lost when no node in reach has its bytes.
const (
	Healthy Health = iota
	UnderReplicated
	Lost
)

func (h Health) String() string { return [...]string{"healthy", "under-replicated", "lost"}[h] }

// plan decides what happens next to an object's copies. It changes only the
// object; the leader acts on the queues that save derives from it. With keepAuthority,
// the object stays with its authoritative node even if that is leaving.
func plan(o *Object, r *registry, usage map[string]Usage, now dataone.Time, keepAuthority bool) {
	p := placement{o, r, usage, now}
	o.Retry, o.WantsConversion = 0, false
	if o.Deleted {
		p.drop(func(*Copy) bool { return true })
		return
	}
	o.Kept = o.Kept || r.wouldKeep(&o.Meta)
	p.review()
	if o.Waiting() { // its record may be out of date, so nothing is decided by it
		p.callOff(func(c *Copy) bool { return !c.Claimed })
		p.TrimSince = 0
		p.assess(p.wanted())
		return
	}
	if !keepAuthority {
		p.passAuthority()
	}
	wanted := p.wanted()
	p.fill(wanted)
	p.trim(wanted)
	p.assess(wanted)
}

// survives reports whether a copy's bytes can be expected to be there.
func (p placement) survives(c *Copy) bool {
	n := p.registry.node(c.Node)
	return c.Status == dataone.Completed && n != nil && n.Active() && !n.Lost
}

// counts reports whether a copy is one of those that the object wants.
func (p placement) counts(c *Copy) bool {
	givenUp := c.Unchecked != 0 && p.giveUpAt(c) <= p.now
	return p.survives(c) && !p.registry.node(c.Node).Draining && !p.blocked(c.Node) && !givenUp
}

// giveUpAt is when a copy that cannot be checked is made anew elsewhere.
func (p placement) giveUpAt(c *Copy) dataone.Time {
	return c.Unchecked.Add(p.registry.settings.RepairAfter)
}

// inReach reports whether a copy's bytes can be had now, as far as anyone knows.
func (p placement) inReach(c *Copy) bool {
	n := p.registry.node(c.Node)
	return p.survives(c) && n.reliable() && c.Unchecked == 0 && c.Verified >= n.Wiped
}

// reachable reports whether any copy is in reach, on a member node or on the CNs.
func (p placement) reachable() bool { return p.Preserved || p.count(p.inReach) > 0 }

func (p placement) count(match func(*Copy) bool) (n int) {
	for i := range p.Copies {
		if match(&p.Copies[i]) {
			n++
		}
	}
	return n
}

// review applies what has become of each copy's node.
func (p placement) review() {
	others := p.count(p.survives) > 0
	p.callOff(func(c *Copy) bool {
		n := p.registry.node(c.Node)
		return n == nil || p.unwilling(n) != ""
	})
	p.Copies = slices.DeleteFunc(p.Copies, func(c Copy) bool {
		n := p.registry.node(c.Node)
		return n != nil && n.Retired && others
	})
	for i := range p.Copies {
		c := &p.Copies[i]
		if p.registry.wasWiped(c) {
			*c = Copy{Node: c.Node, Status: dataone.Invalidated, Since: p.now, Problem: wipedProblem, Check: true}
		}
	}
}

const wipedProblem = "the node came back with an empty disk"

// wasWiped reports whether a completed copy was on a disk that its node has lost since.
func (r *registry) wasWiped(c *Copy) bool {
	n := r.node(c.Node)
	return n != nil && c.Status == dataone.Completed && c.Verified < n.Wiped
}

// passAuthority moves an object off a node that is leaving. A standard node is no heir: its
// record of a replica may be out of date, and would be harvested as the truth.
func (p placement) passAuthority() {
	n := p.registry.node(p.Meta.AuthoritativeMemberNode)
	if n == nil || !n.Draining && !n.Retired {
		return
	}
	if n.Retired && p.registry.follows(n.Identifier()) { // with or without an heir, it is changed here from now on
		p.Harvested = false
	}
	var heir *Node
	for _, c := range p.Copies {
		if p.registry.follows(c.Node) {
			continue
		}
		if candidate := p.registry.node(c.Node); p.counts(&c) && candidate.Up() && (heir == nil || candidate.Enrolled && !heir.Enrolled) {
			heir = candidate
		}
	}
	if heir != nil {
		p.Meta.AuthoritativeMemberNode, p.Harvested = heir.Identifier(), heir.Harvestable()
		p.registry.keepRightsDate(p.Object)
		p.Meta.SerialVersion++
		p.Meta.DateSysMetadataModified = max(p.now, p.Meta.DateSysMetadataModified+1)
	}
}

// fill queues transfers until enough copies exist or are on their way. The
// authoritative node, if it runs Cairn, gets its copy back however many others there are.
func (p placement) fill(wanted int) {
	hasSource := p.Preserved || p.count(func(c *Copy) bool { return p.survives(c) && p.registry.node(c.Node).Up() }) > 0
	if !hasSource {
		p.callOff(func(c *Copy) bool { return c.Node != p.Meta.AuthoritativeMemberNode && !c.Claimed })
		return
	}
	for {
		enough := p.count(func(c *Copy) bool { return c.Pending() || p.counts(c) }) >= wanted
		if enough && p.HeldBy(p.Meta.AuthoritativeMemberNode) {
			return
		}
		n := p.place()
		if n == nil || enough && n.Identifier() != p.Meta.AuthoritativeMemberNode {
			return
		}
		c := p.Copy(n.Identifier())
		if c == nil {
			p.Copies = append(p.Copies, Copy{Node: n.Identifier()})
			c = &p.Copies[len(p.Copies)-1]
		}
		c.Status, c.Since, c.Check = dataone.Queued, p.now, false
	}
}

// trim removes surplus copies, but only once those that stay have been read
// back from disk since the surplus appeared.
func (p placement) trim(wanted int) {
	var keep []*Copy
	for i := range p.Copies {
		if p.counts(&p.Copies[i]) {
			keep = append(keep, &p.Copies[i])
		}
	}
	for len(keep) > wanted {
		worst := slices.MaxFunc(keep, func(a, b *Copy) int { return slices.Compare(p.keepRank(a), p.keepRank(b)) })
		keep = slices.DeleteFunc(keep, func(c *Copy) bool { return c == worst })
	}
	kept := map[string]bool{p.Meta.AuthoritativeMemberNode: true}
	for _, c := range p.Copies { // a standard node goes on serving its original, and so must go on hearing of changes
		kept[c.Node] = kept[c.Node] || p.registry.follows(c.Node) && p.BelongsTo(c.Node)
	}
	for _, c := range keep {
		kept[c.Node] = true
	}
	surplus := func(c *Copy) bool {
		n := p.registry.node(c.Node)
		absent := c.Status == dataone.Completed && (n == nil || !n.reliable() || c.Unchecked != 0) // judged on its return
		return !kept[c.Node] && !absent && (len(keep) == wanted || p.blocked(c.Node))
	}
	if p.count(surplus) == 0 || p.count((*Copy).Pending) > 0 || len(keep) == 0 && p.Original == "" {
		p.TrimSince = 0
		return
	}
	if p.TrimSince == 0 {
		p.TrimSince = p.now
	}
	safe := true
	for _, c := range keep {
		n := p.registry.node(c.Node)
		c.Check = c.Check || c.Verified <= p.TrimSince
		safe = safe && n.reliable() && c.Unchecked == 0 && !c.Check && c.Verified >= n.VerifyBefore
	}
	if safe {
		p.drop(surplus)
		p.TrimSince = 0
	}
}

// keepRank orders copies for staying; less is better.
func (p placement) keepRank(c *Copy) []int {
	n := p.registry.node(c.Node)
	return slices.Concat([]int{int(c.Unchecked)}, p.rank(n), []int{int(n.DownSince), int(c.Since)})
}

// drop forgets copies and has their nodes remove the bytes. A node that is leaving keeps what it
// has, unless the object is deleted or is a replica on a standard node, which would go on serving it.
func (p placement) drop(match func(*Copy) bool) {
	p.Copies = slices.DeleteFunc(p.Copies, func(c Copy) bool {
		if !match(&c) {
			return false
		}
		n := p.registry.node(c.Node)
		mustGo := p.Deleted || p.registry.follows(c.Node) && !p.BelongsTo(c.Node)
		if n != nil && (mustGo || !n.Draining && !n.Retired) && !slices.Contains(p.Dropping, c.Node) {
			p.Dropping = append(p.Dropping, c.Node)
		}
		return true
	})
}

func (p placement) planAgainAt(at dataone.Time) {
	if at > p.now && (p.Retry == 0 || at < p.Retry) {
		p.Retry = at
	}
}

func (p placement) assess(wanted int) {
	counted := p.count(p.counts)
	switch {
	case p.count(p.survives) == 0 && !p.Preserved:
		p.Health = Lost
	case counted < wanted:
		p.Health = UnderReplicated
	default:
		p.Health = Healthy
	}
	for i := range p.Copies {
		c := &p.Copies[i]
		c.Sole = c.Status == dataone.Completed && (counted == 0 || counted == 1 && p.counts(c))
		if c.Status == dataone.Failed {
			p.planAgainAt(c.retryAt())
		}
		if c.Unchecked != 0 {
			p.planAgainAt(p.giveUpAt(c))
		}
	}
	convertible := p.Preserved && p.Original == "" && p.Conversion == "" && !p.Unconvertible && p.registry.formats[p.Meta.FormatID].Type == dataone.FormatMetadata
	p.WantsConversion = convertible && slices.ContainsFunc(p.registry.nodes, p.takesConversion)
}
