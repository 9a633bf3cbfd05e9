package members

import (
	"context"
	"reflect"
	"regexp"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// Directory describes the federation's nodes, and keeps the CNs in the list of them.
type Directory struct {
	State State
	// ID is the CN's name in the cluster.
	ID string
	// URL is the CN's base URL.
	URL     string
	Cluster Cluster
	// Certified is the subject of this CN's client certificate, if it has one.
	Certified string
	Log       hclog.Logger
}

// PublishCoordinators is the leader's loop that keeps the CNs in the node list.
func (d *Directory) PublishCoordinators(ctx context.Context) {
	for ok := true; ok; ok = notify.Pace(ctx, 500*time.Millisecond) {
		var wanted []dataone.Node
		news := false
		d.State.ReadLocal(func(v *fsm.View) {
			listed := 0
			for _, n := range v.Nodes() {
				if n.Coordinating() {
					listed++
				}
			}
			for _, m := range d.Cluster.Status().Members {
				known, _ := v.Node(coordinator.NodeIDOf(m.ID))
				if m.URL == "" && known != nil { // not heard from since this node started
					m.URL, m.Subject = known.Document.BaseURL, CertificateSubject(known)
				}
				if m.URL == "" || known != nil && !known.Coordinating() && known.Approved {
					continue
				}
				doc := document(m)
				wanted, news = append(wanted, doc), news || known == nil || !reflect.DeepEqual(known.Document, doc)
			}
			news = news || listed != len(wanted)
		})
		if news {
			if err := d.State.Do(ctx, &fsm.SetCoordinators{Documents: wanted}); err != nil {
				d.Log.Debug("cannot publish the CNs yet", "error", err)
			}
		}
	}
}

// NodeList returns the nodes that are part of the federation.
func (d *Directory) NodeList(v *fsm.View) *dataone.NodeList {
	list, listed := new(dataone.NodeList), false
	for _, n := range v.Nodes() {
		if n.Active() {
			list.Nodes = append(list.Nodes, published(n))
			listed = listed || n.Identifier() == d.State.NodeID()
		}
	}
	if !listed { // it has only just joined
		list.Nodes = append(list.Nodes, d.Document())
	}
	return list
}

// NodeDocument returns one node's document, if the caller may see it.
func (d *Directory) NodeDocument(v *fsm.View, caller fsm.Caller, id string) (*dataone.Node, error) {
	if id == d.State.NodeID() {
		return new(d.Document()), nil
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
func (d *Directory) MemberNodes(v *fsm.View, caller fsm.Caller) []api.NodeSummary {
	list := []api.NodeSummary{}
	for _, n := range v.Nodes() {
		if !n.Coordinating() && n.VisibleTo(caller) {
			summary := d.Summary(v, n)
			summary.Drain = v.DrainOf(caller, n)
			list = append(list, summary)
		}
	}
	return list
}

// Summary describes a member node as of now.
func (d *Directory) Summary(v *fsm.View, n *fsm.Node) api.NodeSummary {
	summary := v.Summary(n)
	if n.Active() {
		summary.Overdue = v.OverdueAudits(n.Identifier(), dataone.TimeOf(d.State.Now()))
	}
	return summary
}

// Document returns this CN's own node document.
func (d *Directory) Document() dataone.Node {
	return document(api.ClusterMember{ID: d.ID, URL: d.URL, Subject: d.Certified, Alive: true})
}

// document describes a CN. It lists the subject of a CN's certificate, by which standard nodes know it.
func document(m api.ClusterMember) dataone.Node {
	id := coordinator.NodeIDOf(m.ID)
	doc := dataone.Node{
		Type: dataone.CoordinatingNode, State: dataone.StateDown, Identifier: id, Name: m.ID,
		Description: "Cairn Coordinating Node", BaseURL: m.URL,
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
			doc.Services.Services = append(doc.Services.Services,
				dataone.Service{Name: name, Version: version, Available: new(true)})
		}
	}
	inBoth := []string{"CNCore", "CNRead", "CNAuthorization", "CNIdentity", "CNReplication", "CNRegister"}
	offer("v1", inBoth...)
	offer("v2", inBoth...)
	offer("v2", "CNView", "CNDiagnostic")
	return doc
}

// CertificateSubject returns the first of a node's subjects that is not its own identifier.
func CertificateSubject(n *fsm.Node) string {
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
