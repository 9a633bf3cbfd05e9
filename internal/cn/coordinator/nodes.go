package coordinator

import (
	"regexp"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// NodeList returns the nodes that are part of the federation.
func (c *Coordinator) NodeList(v *fsm.View) *dataone.NodeList {
	list, listed := new(dataone.NodeList), false
	for _, n := range v.Nodes() {
		if n.Active() {
			list.Nodes = append(list.Nodes, published(n))
			listed = listed || n.Identifier() == c.NodeID()
		}
	}
	if !listed { // it has only just joined
		list.Nodes = append(list.Nodes, c.Document())
	}
	return list
}

// NodeDocument returns one node's document, if the caller may see it.
func (c *Coordinator) NodeDocument(v *fsm.View, caller fsm.Caller, id string) (*dataone.Node, error) {
	if id == c.NodeID() {
		return new(c.Document()), nil
	}
	n, err := v.Node(id)
	if err != nil {
		return nil, err
	}
	if !n.VisibleTo(caller) {
		return nil, dataone.NotFound.Errorf("the node waits for an administrator's approval")
	}
	return new(published(n)), nil
}

// MemberNodes describes the member nodes that the caller may see.
func (c *Coordinator) MemberNodes(v *fsm.View, caller fsm.Caller) []fsm.NodeSummary {
	list := []fsm.NodeSummary{}
	for _, n := range v.Nodes() {
		if !n.Coordinating() && n.VisibleTo(caller) {
			list = append(list, c.Summary(v, n))
		}
	}
	return list
}

// Summary describes a member node as of now.
func (c *Coordinator) Summary(v *fsm.View, n *fsm.Node) fsm.NodeSummary {
	summary := v.Summary(n)
	if n.Active() {
		summary.Overdue = v.OverdueAudits(n.Identifier(), dataone.TimeOf(c.Now()))
	}
	return summary
}

// Overview is the federation's health.
type Overview struct {
	fsm.HealthCounts
	// SingleCopy is how many of the healthy have one copy in all, since no other is asked for.
	SingleCopy int64 `json:"singleCopy"`
	// Overdue counts the copies whose audits are late, up to 1,000 on each node.
	Overdue int          `json:"overdue"`
	AtRisk  []fsm.Report `json:"atRisk"`
	// Lagging counts the copies that standard nodes have yet to update or delete, up to 1,000 on each. Lags lists some.
	Lagging int       `json:"lagging,omitempty"`
	Lags    []fsm.Lag `json:"lags,omitempty"`
	History []Sample  `json:"history,omitempty"`
}

// Overview sums up for a caller, who is shown only objects that it may read.
func (c *Coordinator) Overview(v *fsm.View, caller fsm.Caller) Overview {
	overview := Overview{HealthCounts: v.Health(), SingleCopy: v.SingleCopies(), AtRisk: v.AtRisk(caller, 50)}
	overview.Lagging, overview.Lags = v.Lags(caller, 50)
	for _, n := range v.Nodes() {
		if n.Active() {
			overview.Overdue += v.OverdueAudits(n.Identifier(), dataone.TimeOf(c.Now()))
		}
	}
	return overview
}

// Document returns this CN's own node document.
func (c *Coordinator) Document() dataone.Node {
	return document(cluster.Member{ID: c.ID, URL: c.URL, Subject: c.Certified, Alive: true})
}

// document lists the subject of a CN's certificate, by which standard nodes know it.
func document(m cluster.Member) dataone.Node {
	id := nodeID(m.ID)
	doc := dataone.Node{
		Type: dataone.CoordinatingNode, State: dataone.StateDown, Identifier: id, Name: m.ID, Description: "Cairn Coordinating Node", BaseURL: m.URL,
		Subjects: []string{id}, ContactSubjects: []string{id}, Services: &dataone.Services{},
	}
	if m.Alive {
		doc.State = dataone.StateUp
	}
	if m.Subject != "" {
		doc.Subjects = append(doc.Subjects, m.Subject)
	}
	offer := func(version string, names ...string) {
		for _, name := range names {
			doc.Services.Services = append(doc.Services.Services, dataone.Service{Name: name, Version: version, Available: new(true)})
		}
	}
	inBoth := []string{"CNCore", "CNRead", "CNAuthorization", "CNIdentity", "CNReplication", "CNRegister"}
	offer("v1", inBoth...)
	offer("v2", inBoth...)
	offer("v2", "CNView", "CNDiagnostic")
	return doc
}

// certificateSubject returns the first of a node's subjects that is not its own identifier.
func certificateSubject(n *fsm.Node) string {
	for _, subject := range n.Document.Subjects {
		if subject != n.Identifier() {
			return subject
		}
	}
	return ""
}

var (
	validSeconds   = regexp.MustCompile(`^[0-5]?\d$`)
	validCronField = regexp.MustCompile(`^[?*\d/#,\-a-zA-Z]+$`)
)

// published mends a schedule that the schema forbids, though Cairn may understand it. GMN
// and Python refuse the whole node list over one.
func published(n *fsm.Node) dataone.Node {
	doc := n.Published()
	if doc.Synchronization == nil {
		return doc
	}
	s := &doc.Synchronization.Schedule
	if !validSeconds.MatchString(s.Sec) {
		s.Sec = "0"
	}
	for _, field := range []*string{&s.Min, &s.Hour, &s.Mday, &s.Mon, &s.Wday, &s.Year} {
		if !validCronField.MatchString(*field) {
			*field = "*"
		}
	}
	return doc
}
