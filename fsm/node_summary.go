package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// countUpTo bounds what is counted by reading keys.
const countUpTo = 1000

// NodeSummary is a member node as an operator sees it.
type NodeSummary struct {
	ID   string `json:"id"`
	Name string `json:"name"`
	URL  string `json:"url"`
	Zone string `json:"zone,omitempty"`
	// Contact lists the subjects to ask about it.
	Contact []string `json:"contact,omitempty"`
	// State is pending, retired, lost, down, draining or up.
	State string `json:"state"`
	// Free is the room on a Cairn node's disk. A standard node does not say.
	Free *int64 `json:"free,omitempty"`
	Usage
	Harvest *Harvest `json:"harvest,omitempty"`
	// Refused counts, up to 1,000, the objects on it that the federation could not
	// take, by harvest or after a restore, and the originals that a standard node has lost.
	Refused int `json:"refused,omitempty"`
	// Lagging counts, up to 1,000, the copies on a standard node that have yet to show a change.
	Lagging int `json:"lagging,omitempty"`
	// Overdue is left for the caller to fill, from OverdueAudits.
	Overdue  int       `json:"overdue"`
	SetAside int64     `json:"setAside,omitempty"`
	Problem  string    `json:"problem,omitempty"`
	Incident *Incident `json:"incident,omitempty"`
	// NeedsApproval is set while it refuses new objects for the want of its old disk.
	NeedsApproval bool `json:"needsApproval,omitempty"`
	// Awaited is set while objects wait for the node to report after a restore, and Gathering while all users do.
	Awaited   bool `json:"awaited,omitempty"`
	Gathering bool `json:"gathering,omitempty"`
	// Unreported is set until it has reported, even if an administrator has said to go on.
	Unreported bool `json:"unreported,omitempty"`
	// Retirable is set if it can be retired without force.
	Retirable bool `json:"retirable"`
}

// Summary describes a member node.
func (v *View) Summary(n *Node) NodeSummary {
	id := n.Identifier()
	s := NodeSummary{ID: id, Name: n.Document.Name, URL: n.Document.BaseURL,
		Zone: n.Document.Property(terms.ZoneProperty), State: "up", Usage: v.Usage(id)}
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
		s.Harvest = &n.Harvest
	}
	if n.Harvestable() || n.Enrolled {
		s.Refused = len(v.firstKeys(syncFailures.of(id), nil, countUpTo))
	}
	s.Lagging = v.countLags(n)
	s.Contact = n.Document.ContactSubjects
	s.SetAside, s.Problem, s.Incident = n.SetAside, v.problem(n), n.Incident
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
		return ExplainForeign(n.Identifier())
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
