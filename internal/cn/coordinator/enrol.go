package coordinator

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// errOldMemberNode refuses a member node whose messages name no run.
var errOldMemberNode = dataone.InvalidRequest.Errorf("this member node's release is too old for the CNs; " +
	"upgrade it, and start the new release on the same data directory")

// Enrol takes a member node's report. Only one with news reaches the log.
func (c *Coordinator) Enrol(ctx context.Context, node fsm.Caller, idempotencyKey, token string, report mnproto.Report) (mnproto.Enrolment, error) {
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
	err := c.Read(ctx, node, func(v *fsm.View) error {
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
		answer, err = c.enrolNews(ctx, node, idempotencyKey, before, op)
	}
	if err != nil {
		return mnproto.Enrolment{}, err
	}
	if answer.Session == 0 {
		return mnproto.Enrolment{}, dataone.VersionMismatch.Errorf("another process has just enrolled as %s", node.Subject)
	}
	answer.Epoch, answer.Keys = c.Cluster.ClusterID(), c.Keys() // the name is known once a read has succeeded
	answer.Quotas = c.Store.KeepsQuotas()
	answer.Token, err = c.Renew(ctx, token)
	return answer, err
}

// checkForeign refuses a node that is kept out for having served other CNs. It may be given nil.
func checkForeign(n *fsm.Node) error {
	if n == nil || !n.Foreign {
		return nil
	}
	return dataone.NotAuthorized.Errorf("%s", fsm.ExplainForeign(n.Identifier()))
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

func (c *Coordinator) enrolNews(ctx context.Context, node fsm.Caller, idempotencyKey string, before *fsm.Node, op *fsm.Enrol) (answer mnproto.Enrolment, err error) {
	url := strings.TrimRight(op.Document.BaseURL, "/")
	known := before != nil && before.Enrolled && before.Active() && !before.Unseen() &&
		before.Identifier() == op.Document.Identifier
	if known && (before.Store != op.Store || before.Run != op.Run || before.Document.BaseURL != url) {
		if err := c.refuseTwin(ctx, before, url, op.Run); err != nil {
			return answer, err
		}
	}
	if _, err := c.Write(ctx, node, idempotencyKey, op); err != nil {
		return answer, err
	}
	err = c.Read(ctx, node, func(v *fsm.View) error {
		answer = enrolment(v, node.Subject, op.Run)
		n, _ := v.Node(node.Subject)
		if known && n != nil {
			c.logDiskChange(before, n)
		}
		refusal := checkForeign(n)
		if refusal != nil {
			c.Log.Warn("a member node is kept out", "node", node.Subject, "because", dataone.Describe(refusal))
		}
		return refusal
	})
	return answer, err
}

func (c *Coordinator) logDiskChange(before, n *fsm.Node) {
	if n.Incident != nil && (before.Incident == nil || *before.Incident != *n.Incident) {
		c.Log.Warn("a member node's disk has changed", "node", n.Identifier(), "how", n.Incident.Text)
	}
}

// refuseTwin lets a process take a node's place only if the one that has it is gone.
func (c *Coordinator) refuseTwin(ctx context.Context, n *fsm.Node, url, run string) error {
	call, cancel := context.WithTimeout(ctx, 2*time.Second) // the newcomer waits for three
	defer cancel()
	doc, theirs, err := c.askWhoRuns(call, n)
	id, registered := n.Identifier(), n.Document.BaseURL
	switch {
	case err != nil && call.Err() != nil && n.Up() && url != registered:
		return dataone.Unavailable("%s may still be running at %s, which is silent; this process can take its place once that is marked down", id, registered)
	case err != nil || doc.Identifier != id:
		return nil
	case strings.TrimRight(doc.BaseURL, "/") == url && theirs == run: // it is the newcomer itself
		return nil
	}
	c.noteIncident(ctx, n, fmt.Sprintf("a twin, a second process with its ID at %.200s, was turned away", url))
	return dataone.IdentifierNotUnique.Errorf("%s is running already at %s, so this process is its twin; stop that one first, or give this one its own --id", id, registered)
}

func (c *Coordinator) askWhoRuns(ctx context.Context, n *fsm.Node) (doc dataone.Node, run string, err error) {
	response, err := c.Client(n).Do(ctx, client.Request{Method: http.MethodGet, Path: "node"})
	if err != nil {
		return doc, "", err
	}
	data, err := io.ReadAll(io.LimitReader(response.Body, 1<<20))
	if err = errors.Join(err, response.Body.Close()); err == nil {
		err = dataone.ParseXML(data, &doc)
	}
	return doc, response.Header.Get(mnproto.RunHeader), err
}

// noteIncident tells the operator, but not again and again.
func (c *Coordinator) noteIncident(ctx context.Context, n *fsm.Node, text string) {
	if last := n.Incident; last != nil && last.Text == text && c.Now().Sub(last.Time.Std()) < time.Hour {
		return
	}
	c.Log.Warn("something befell a member node", "node", n.Identifier(), "what", text)
	if err := c.Do(ctx, &fsm.NoteIncident{Node: n.Identifier(), Text: text}); err != nil {
		c.Log.Debug("cannot record an incident", "error", err)
	}
}

// Probe returns nil if a node answers, and says that it can serve.
func (c *Coordinator) Probe(ctx context.Context, n *fsm.Node) error {
	if n.Unseen() { // whose address may not be known
		return dataone.Unavailable("%s", fsm.UnseenCause)
	}
	response, err := c.Client(n).Do(ctx, client.Request{Method: http.MethodGet, Path: "monitor/ping"})
	if err != nil {
		return err
	}
	_, _ = io.CopyN(io.Discard, response.Body, 64<<10) // so that the connection is kept
	_ = response.Body.Close()
	switch run := response.Header.Get(mnproto.RunHeader); {
	case !n.Enrolled:
	case run == "":
		return dataone.Unavailable("its release is too old for the CNs; upgrade it")
	case response.Header.Get(mnproto.OfflineHeader) != "":
		return dataone.Unavailable("it answers, but reaches no CN; check its --cn and its network")
	case run != n.Run:
		return dataone.Unavailable("it has started again, and has not reported to the CNs since")
	}
	return nil
}

// StatedCause returns what a node said was wrong, if it said anything.
func StatedCause(err error) string {
	if refusal, refused := errors.AsType[*dataone.Error](err); refused {
		return fmt.Sprintf("%.500s", refusal.Description)
	}
	return ""
}
