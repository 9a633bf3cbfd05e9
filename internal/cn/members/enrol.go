package members

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// errOldMemberNode refuses a member node whose messages name no run.
var errOldMemberNode = dataone.InvalidRequest.Errorf("this member node's release is too old for the CNs; " +
	"upgrade it, and start the new release on the same data directory")

// Enroller takes the reports by which Cairn's member nodes join and stay in the federation.
type Enroller struct {
	State   State
	Keys    Keys
	Nodes   *Clients
	Cluster Cluster
	Store   *fsm.Store
	Log     hclog.Logger
}

// Enrol takes a member node's report. Only one with news reaches the log.
func (e *Enroller) Enrol(
	ctx context.Context, node fsm.Caller, idempotencyKey, token string, report mnproto.Report,
) (mnproto.Enrolment, error) {
	if report.Run == "" {
		return mnproto.Enrolment{}, errOldMemberNode
	}
	if len(report.Run) > 100 {
		return mnproto.Enrolment{}, dataone.InvalidRequest.Errorf("the name of a run may have 100 bytes")
	}
	op := &fsm.Enrol{Document: report.Document, Store: report.Store, Free: report.Free,
		Run: report.Run, Counter: report.Counter, Reconciled: report.Reconciled, SetAside: report.SetAside}
	var answer mnproto.Enrolment
	var before *fsm.Node
	var news bool
	err := e.State.Read(ctx, node, func(v *fsm.View) error {
		before, _ = v.Node(node.Subject)
		if before != nil {
			op.Replaces = before.Run
		}
		if _, _, hasNotes := v.NoteCounts(); hasNotes {
			op.KeepsNotes, op.HandedBack = report.KeepsNotes, report.NotesEpoch == v.Epoch()
			isNew := before == nil || !before.Approved
			op.ServedOthers = isNew && (report.Counter > 0 || report.NotesEpoch != "") // only CNs' answers move those
		}
		if err := checkForeign(before); err != nil && op.ServedOthers && !v.WasRestored() {
			return err // without a log entry
		}
		news, answer = v.IsNews(node, op), enrolment(v, node.Subject, op.Run)
		return nil
	})
	if err == nil && news {
		answer, err = e.enrolNews(ctx, node, idempotencyKey, before, op)
	}
	if err != nil {
		return mnproto.Enrolment{}, err
	}
	if answer.Session == 0 {
		return mnproto.Enrolment{}, dataone.VersionMismatch.Errorf("another process has just enrolled as %s", node.Subject)
	}
	answer.Epoch, answer.Keys = e.Cluster.ClusterID(), e.Keys.PublicKeys() // the name is known once a read has succeeded
	answer.Quotas = e.Store.KeepsQuotas()
	answer.Token, err = e.Keys.RenewNodeToken(ctx, token)
	return answer, err
}

// checkForeign refuses a node that is kept out for having served other CNs. The node may be nil.
func checkForeign(n *fsm.Node) error {
	if n == nil || !n.Foreign {
		return nil
	}
	return dataone.NotAuthorized.Errorf("%s", api.ExplainForeign(n.Identifier()))
}

func enrolment(v *fsm.View, id, run string) mnproto.Enrolment {
	answer := mnproto.Enrolment{TrashRetention: v.Settings().TrashRetention, BrowserOrigins: v.Settings().BrowserOrigins}
	if n, err := v.Node(id); err == nil && n.Run == run {
		answer.Session, answer.Counter = n.Session, n.Counter
		answer.Lost, answer.Deleted = v.LostAndDeleted()
		restore := v.RestoreStatus()
		answer.Restoring = restore.Gathering || len(restore.Awaited) > 0
		if n.Doubted && n.Incident != nil {
			answer.Doubt = n.Incident.Text
		}
	}
	return answer
}

func (e *Enroller) enrolNews(
	ctx context.Context, node fsm.Caller, idempotencyKey string, before *fsm.Node, op *fsm.Enrol,
) (answer mnproto.Enrolment, err error) {
	url := strings.TrimRight(op.Document.BaseURL, "/")
	known := before != nil && before.Enrolled && before.Active() && !before.Unseen() &&
		before.Identifier() == op.Document.Identifier
	if known && (before.Store != op.Store || before.Run != op.Run || before.Document.BaseURL != url) {
		if err := e.refuseTwin(ctx, before, url, op.Run); err != nil {
			return answer, err
		}
	}
	if _, err := e.State.Write(ctx, node, idempotencyKey, op); err != nil {
		return answer, err
	}
	err = e.State.Read(ctx, node, func(v *fsm.View) error {
		answer = enrolment(v, node.Subject, op.Run)
		n, _ := v.Node(node.Subject)
		if known && n != nil {
			e.logDiskChange(before, n)
		}
		refusal := checkForeign(n)
		if refusal != nil {
			e.Log.Warn("a member node is kept out", "node", node.Subject, "because", dataone.Describe(refusal))
		}
		return refusal
	})
	return answer, err
}

func (e *Enroller) logDiskChange(before, n *fsm.Node) {
	if n.Incident != nil && (before.Incident == nil || *before.Incident != *n.Incident) {
		e.Log.Warn("a member node's disk has changed", "node", n.Identifier(), "how", n.Incident.Text)
	}
}

// refuseTwin lets a process take a node's place only if the one that has it is gone.
func (e *Enroller) refuseTwin(ctx context.Context, n *fsm.Node, url, run string) error {
	call, cancel := context.WithTimeout(ctx, 2*time.Second) // the newcomer waits for three
	defer cancel()
	doc, theirs, err := e.Nodes.askWhoRuns(call, n)
	id, registered := n.Identifier(), n.Document.BaseURL
	switch {
	case err != nil && call.Err() != nil && n.Up() && url != registered:
		return dataone.Unavailable("%s may still be running at %s, which is silent; "+
			"this process can take its place once that is marked down", id, registered)
	case err != nil || doc.Identifier != id:
		return nil
	case strings.TrimRight(doc.BaseURL, "/") == url && theirs == run: // it is the newcomer itself
		return nil
	}
	e.noteIncident(ctx, n, fmt.Sprintf("a twin, a second process with its ID at %.200s, was turned away", url))
	return dataone.IdentifierNotUnique.Errorf("%s is running already at %s, so this process is its twin; "+
		"stop that one first, or give this one its own --id", id, registered)
}

// noteIncident tells the operator, but not again and again.
func (e *Enroller) noteIncident(ctx context.Context, n *fsm.Node, text string) {
	if last := n.Incident; last != nil && last.Text == text && e.State.Now().Sub(last.Time.Std()) < time.Hour {
		return
	}
	e.Log.Warn("something befell a member node", "node", n.Identifier(), "what", text)
	if err := e.State.Do(ctx, &fsm.NoteIncident{Node: n.Identifier(), Text: text}); err != nil {
		e.Log.Debug("cannot record an incident", "error", err)
	}
}
