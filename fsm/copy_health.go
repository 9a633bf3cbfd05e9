package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Report explains one object's replication, at the log's time.
func (v *View) Report(o *Object) api.Report { return v.ReportAt(o, v.Now()) }

// ReportAt is Report by a clock that goes on while the log is idle.
func (v *View) ReportAt(o *Object, now dataone.Time) api.Report {
	p := placement{o, v.registry, v.counters.Usage, now}
	health := p.health(p.wanted())
	r := api.Report{Identifier: o.Meta.Identifier, Health: health.String(), Wanted: p.wanted(), Good: p.count(p.good),
		Copies: []api.Copy{}, Preserved: o.Preserved, Conversion: o.Conversion, Original: o.Original}
	r.Unreachable = health == UnderReplicated && !p.reachable()
	for _, c := range o.Copies {
		r.Copies = append(r.Copies, api.Copy{
			Node: c.Node, Status: c.Status, Since: c.Since, Verified: c.Verified, Failures: c.Failures, Problem: c.Problem,
			Unchecked: c.Unchecked, Lags: v.lags(o, c.Node), Caveat: p.caveat(&c),
		})
	}
	for _, node := range union(slices.Clone(o.Dropping), o.Former) {
		if v.lags(o, node) {
			r.Removing = append(r.Removing, node)
		}
	}
	switch pending := p.count((*Copy).Pending); {
	case health == Healthy:
		return r
	case o.Waiting():
		r.Reason = "no copy is made until every holder has reported since the restore; see `cairn nodes`"
		return r
	case health == Lost:
		r.Reason = "no node in reach has a good copy"
	case r.Unreachable && len(v.Sources(o)) == 0:
		r.Reason = "every node with a good copy is down"
	case r.Unreachable:
		r.Reason = "none of its copies can be checked"
	case r.Good+pending >= r.Wanted:
		r.Reason = "copies are being made"
		return r
	case p.count(p.counts)+pending >= r.Wanted:
		r.Reason = "copies are out of reach, and are made anew only after repair-after"
		return r
	default:
		r.Reason = "no other node can take a copy"
	}
	for _, n := range v.registry.nodes {
		c, why := o.Copy(n.Identifier()), p.obstacle(n)
		if c != nil && c.Status == dataone.Completed {
			why = p.unwilling(n)
		}
		if why != "" && !n.Coordinating() && !n.Retired && (c == nil || !c.Pending() && !p.counts(c)) {
			r.Obstacles = append(r.Obstacles, api.Obstacle{Node: n.Identifier(), Reason: why})
		}
	}
	return r
}

// caveat says why a completed copy is not to be relied on, if it is not.
func (p placement) caveat(c *Copy) string {
	switch n := p.registry.node(c.Node); {
	case c.Status != dataone.Completed:
		return ""
	case n == nil || !n.Active():
		return "its node is not in the federation"
	case n.DownSince != 0:
		return "its node is down"
	case n.Doubted || c.Verified < n.Wiped:
		return "its node's disk has changed"
	case c.Unchecked != 0:
		return "it cannot be checked: " + c.Problem
	case c.Verified.Add(p.registry.settings.AuditEvery) < p.now:
		return "its audit is overdue: the node was away, or audit-rate is too low for audit-every"
	}
	return ""
}

// AtRisk reports on up to limit objects that the caller may read, the worst first.
// It looks at a bounded number, so it may not find all that Health counts.
func (v *View) AtRisk(c Caller, limit int) []api.Report {
	reports, p := []api.Report{}, v.principal(c)
	seen := map[string]bool{}
	gather := func(pids []string) {
		found := 0
		for _, pid := range pids {
			o := v.Object(pid)
			if o == nil || seen[pid] || !p.mayRead(v.audienceOf(o)) {
				continue
			}
			seen[pid] = true
			if r := v.Report(o); r.Health != Healthy.String() {
				reports = append(reports, r)
				if r.Good == 0 {
					found++
				}
			}
			if found == limit {
				return
			}
		}
	}
	for _, health := range []Health{Lost, UnderReplicated} {
		var pids []string
		for _, k := range v.firstKeys(unhealthy.key().tag(byte(health)), nil, 20*limit) {
			pids = append(pids, k.text())
		}
		gather(pids)
	}
	for _, n := range v.registry.nodes {
		if len(seen) < 100*limit {
			gather(v.outOfReachOn(n, 20*limit))
		}
	}
	slices.SortStableFunc(reports, func(a, b api.Report) int { return urgency(&a) - urgency(&b) })
	return reports[:min(len(reports), limit)]
}

// IsWeakerThan reports whether one object is more at risk than another.
func IsWeakerThan(r, other *api.Report) bool {
	if isHealthy := r.Health == Healthy.String(); isHealthy != (other.Health == Healthy.String()) {
		return !isHealthy
	}
	return urgency(r) < urgency(other)
}

// urgency orders reports; less is worse.
func urgency(r *api.Report) int {
	switch {
	case r.Health == Lost.String():
		return 0
	case r.Unreachable:
		return 1
	}
	return 2 + r.Good
}

// outOfReachOn returns some objects whose copies on a node are not in reach.
func (v *View) outOfReachOn(n *Node, limit int) (pids []string) {
	if n.Active() && !n.reliable() {
		pids, _ = v.CopiesOn(n.Identifier(), nil, limit)
		return pids
	}
	for _, task := range v.Tasks(n.Identifier(), Rechecks, Task{}, limit) {
		pids = append(pids, task.PID)
	}
	return pids
}
