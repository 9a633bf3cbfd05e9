package fsm

import "github.com/cairn-federation/cairn/dataone"

// HealthCounts sums up the federation.
type HealthCounts struct {
	Objects         int64 `json:"objects"`
	Healthy         int64 `json:"healthy"`
	UnderReplicated int64 `json:"underReplicated"`
	Lost            int64 `json:"lost"`
	// Backlog is the number of transfers queued or running.
	Backlog int64 `json:"backlog"`
}

// Health counts objects by their health.
func (v *View) Health() HealthCounts {
	h := v.counters.Health
	counts := HealthCounts{Objects: h[Healthy] + h[UnderReplicated] + h[Lost], Healthy: h[Healthy], UnderReplicated: h[UnderReplicated], Lost: h[Lost]}
	for _, usage := range v.counters.Usage {
		counts.Backlog += usage.Pending
	}
	return counts
}

// Report says where an object's copies are, and why any are missing.
type Report struct {
	Identifier string `json:"identifier"`
	Health     string `json:"health"`
	Wanted     int    `json:"wanted"`
	Good       int    `json:"good"`
	Copies     []Copy `json:"copies"`
	Preserved  bool   `json:"preserved"`
	Conversion string `json:"conversion,omitempty"`
	Original   string `json:"original,omitempty"`
	Reason     string `json:"reason,omitempty"`
	// Obstacles say, for each other member node, why it cannot take a copy.
	Obstacles []Obstacle `json:"obstacles,omitempty"`
}

// Obstacle is why one node cannot take a copy.
type Obstacle struct {
	Node   string `json:"node"`
	Reason string `json:"reason"`
}

// Report explains one object's replication.
func (v *View) Report(o *Object) Report {
	p := placement{o, v.registry, v.counters.Usage, v.Now()}
	r := Report{Identifier: o.Meta.Identifier, Health: o.Health.String(), Wanted: p.wanted(), Good: p.count(p.counts),
		Copies: append([]Copy{}, o.Copies...), Preserved: o.Preserved, Conversion: o.Conversion, Original: o.Original}
	switch {
	case o.Health == Healthy:
		return r
	case o.Health == Lost:
		r.Reason = "no node in reach has a good copy"
	case r.Good+p.count((*Copy).Pending) >= r.Wanted:
		r.Reason = "copies are being made"
		return r
	case len(v.Sources(o)) == 0:
		r.Reason = "every node with a good copy is down"
	default:
		r.Reason = "no other node can take a copy"
	}
	for _, n := range v.registry.nodes {
		c, why := o.Copy(n.Identifier()), p.obstacle(n)
		if c != nil && c.Status == dataone.Completed {
			why = p.unwilling(n)
		}
		if why != "" && !n.Coordinating() && !n.Retired && (c == nil || !c.Pending() && !p.counts(c)) {
			r.Obstacles = append(r.Obstacles, Obstacle{n.Identifier(), why})
		}
	}
	return r
}

// AtRisk reports on up to limit objects that the caller may read, lost ones first.
func (v *View) AtRisk(c Caller, limit int) []Report {
	reports, p := []Report{}, v.principal(c)
	for _, health := range []Health{Lost, UnderReplicated} {
		for _, k := range v.firstKeys(unhealthy.key().tag(byte(health)), nil, 20*limit) {
			if len(reports) == limit {
				break
			}
			if o := v.Object(k.text()); o != nil && p.mayRead(audienceOf(o)) {
				reports = append(reports, v.Report(o))
			}
		}
	}
	return reports
}

// NodeSummary is a member node as an operator sees it.
type NodeSummary struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	URL  string `json:"url"`
	Zone string `json:"zone,omitempty"`
	// State is pending, retired, lost, down, draining or up.
	State string `json:"state"`
	// Free is the room on a Cairn node's disk. A standard node does not say.
	Free *int64 `json:"free,omitempty"`
	Usage
	Harvest *Harvest `json:"harvest,omitempty"`
	// Refused counts, up to 1,000, the objects that its harvest could not take.
	Refused int `json:"refused,omitempty"`
}

// Summary describes a member node.
func (v *View) Summary(n *Node) NodeSummary {
	id := n.Identifier()
	s := NodeSummary{ID: id, Name: n.Document.Name, URL: n.Document.BaseURL, Zone: n.Document.Property(ZoneProperty), State: "up", Usage: v.Usage(id)}
	switch {
	case !n.Approved:
		s.State = "pending"
	case n.Retired:
		s.State = "retired"
	case n.Lost:
		s.State = "lost"
	case n.DownSince != 0:
		s.State = "down"
	case n.Draining:
		s.State = "draining"
	}
	if n.Enrolled {
		s.Free = &n.Free
	}
	if n.Harvestable() {
		s.Harvest, s.Refused = &n.Harvest, len(v.firstKeys(syncFailures.of(id), nil, 1000))
	}
	return s
}
