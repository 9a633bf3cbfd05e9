package httpapi

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

func (a *cnAPI) replicationRoutes() []route {
	return []route{
		{api: both, pattern: "PUT replicaNotifications/{pid}", name: "CNReplication.setReplicationStatus", least: signedIn, body: formBody,
			params: "nodeRef! status! @failure", handle: a.setReplicationStatus},
		{api: both, pattern: "PUT replicaMetadata/{pid}", name: "CNReplication.updateReplicationMetadata", least: signedIn, body: formBody,
			params: "@replicaMetadata! serialVersion!", handle: a.updateReplicationMetadata},
		{api: both, pattern: "PUT removeReplicaMetadata/{pid}", name: "CNReplication.deleteReplicationMetadata", least: signedIn, body: formBody,
			params: "nodeId! serialVersion!", handle: a.removeReplica},
		{api: both, pattern: "GET replicaAuthorizations/{pid}", name: "CNReplication.isNodeAuthorized", least: anyone, body: noBody,
			params: "?targetNodeSubject!", handle: a.isNodeAuthorized},
		{api: both, pattern: "GET replica/{pid}", name: "Cairn.getReplica", least: fetchingNode, body: noBody,
			returns: "Bytes", handle: a.getReplica},
	}
}

// mayBeGMN goes by the library with which GMN makes its calls.
func (c *call) mayBeGMN() bool { return strings.HasPrefix(c.userAgent(), "DataONE-Python/") }

// isNodeAuthorized refuses GMN with 403. Its client turns a 401 into the value false, which GMN
// ignores, and it would then give any private object to anyone through getReplica.
func (a *cnAPI) isNodeAuthorized(c *call) error {
	pid, subject := c.pathID(), c.subject("targetNodeSubject")
	err := a.read(c, func(v *fsm.View) error { return v.MayReplicate(subject, pid) })
	asksAsGMN := c.route.api == v1 && c.caller.Subject == "" && c.mayBeGMN()
	if refusal, refused := errors.AsType[*dataone.Error](err); refused && asksAsGMN && refusal.Code == http.StatusUnauthorized {
		refusal.Code = http.StatusForbidden
	}
	return err
}

func (a *cnAPI) setReplicationStatus(c *call) error {
	op := &fsm.ReportReplica{PID: c.pathID(), Node: c.identifier("nodeRef"), Status: dataone.ReplicationStatus(strings.ToLower(strings.TrimSpace(c.required("status"))))}
	op.Problem = "the node gave no reason"
	var failure dataone.Error // a report is not refused over its explanation
	if dataone.ParseXML([]byte(c.optional("failure")), &failure) == nil {
		op.Problem, op.Suspect = fmt.Sprintf("%.500s", cmp.Or(failure.Description, string(failure.Name))), fmt.Sprintf("%.800s", failure.NodeID)
	}
	return a.reportReplica(c, op)
}

func (a *cnAPI) updateReplicationMetadata(c *call) error {
	var replica dataone.Replica
	c.document(&replica, "replicaMetadata")
	target := c.target()
	return a.reportReplica(c, &fsm.ReportReplica{PID: target.ID, SerialVersion: &target.SerialVersion, Node: replica.MemberNode, Status: replica.Status,
		Problem: "set by updateReplicationMetadata"})
}

func (a *cnAPI) removeReplica(c *call) error {
	op := &fsm.RemoveReplica{Target: c.target(), Node: c.identifier("nodeId")}
	if c.err != nil {
		return c.err
	}
	c.takeTime()
	return a.cn.RemoveReplica(c.ctx(), c.caller, c.idempotencyKey(), op)
}

func (a *cnAPI) reportReplica(c *call, op *fsm.ReportReplica) error {
	if c.err != nil {
		return c.err
	}
	return a.cn.ReportReplica(c.ctx(), c.caller, c.idempotencyKey(), op)
}

// getReplica serves this CN's own bytes to another CN, or to a member node that
// is to replicate them.
func (a *cnAPI) getReplica(c *call) error {
	pid := c.pathID()
	o, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Find(pid) })
	if err != nil {
		return err
	}
	content, err := a.cn.OpenLocal(c.ctx(), o)
	return c.serve(&o.Meta, content, err, nil)
}
