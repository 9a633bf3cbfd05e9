package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// countUpTo bounds what is counted by reading keys.
const countUpTo = 1000

// Summary describes a member node.
func (v *View) Summary(n *Node) api.NodeSummary {
	id := n.Identifier()
	s := api.NodeSummary{ID: id, Name: n.Document.Name, URL: n.Document.BaseURL,
		Zone: n.Document.Property(terms.ZoneProperty), State: "up", Usage: api.Usage(v.Usage(id))}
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
		s.Harvest = new(api.Harvest(n.Harvest))
	}
	if n.Harvestable() || n.Enrolled {
		s.Refused = len(v.firstKeys(syncFailures.of(id), nil, countUpTo))
	}
	s.Lagging = v.countLags(n)
	s.Contact = n.Document.ContactSubjects
	s.SetAside, s.Problem, s.Incident = n.SetAside, v.problem(n), (*api.Incident)(n.Incident)
	s.NeedsApproval = n.Active() && v.awaitsItsDisk(n)
	s.Awaited, s.Gathering, s.Unreported = n.Awaited, n.Awaited && v.Gathering(), n.Unreported && n.Active()
	s.Retirable = !n.Retired && v.checkRetirement(n) == nil
	return s
}

// OverdueAudits counts, up to 1,000, the copies on a node that have not been read
// back within the audit period.
func (v *View) OverdueAudits(node string, now dataone.Time) (n int) {
	queue := work.of(node).tag(byte(Audits))
	end := append(queue[:len(queue):len(queue)], key{}.num(max(int64(now.Add(-v.Settings().AuditEvery)), 1))...)
	for range v.scanTo(queue, key{}.num(1), end) { // copies in doubt are at time zero
		if n++; n == countUpTo {
			break
		}
	}
	return n
}

// problem says what is wrong with a node now, if anything.
func (v *View) problem(n *Node) string {
	switch {
	case n.Foreign:
		return api.ExplainForeign(n.Identifier())
	case !n.Active():
		return ""
	case n.DownSince != 0:
		return cmp.Or(n.Cause, "it does not answer")
	case v.awaitsItsDisk(n):
		return "it takes no new objects: " + awaitingDisk
	case n.Doubted:
		return "its disk has changed, and it is accounting for its copies"
	}
	return ""
}
