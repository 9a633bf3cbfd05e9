package cnapi

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
)

type replicationRoutes struct{ *cnAPI }

func (a replicationRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "PUT replicaNotifications/{pid}", Name: "CNReplication.setReplicationStatus",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "nodeRef! status! @failure",
			Handle: a.setReplicationStatus},
		{API: httpapi.BothVersions, Pattern: "PUT replicaMetadata/{pid}", Name: "CNReplication.updateReplicationMetadata",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "@replicaMetadata! serialVersion!",
			Handle: a.updateReplicationMetadata},
		{API: httpapi.BothVersions, Pattern: "PUT removeReplicaMetadata/{pid}",
			Name: "CNReplication.deleteReplicationMetadata", Least: httpapi.SignedIn, Body: httpapi.FormBody,
			Params: "nodeId! serialVersion!", Handle: a.removeReplica},
		{API: httpapi.BothVersions, Pattern: "GET replicaAuthorizations/{pid}", Name: "CNReplication.isNodeAuthorized",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Params: "?targetNodeSubject!", Handle: a.isNodeAuthorized},
		{API: httpapi.BothVersions, Pattern: "GET replica/{pid}", Name: "Cairn.getReplica", Least: httpapi.FetchingNode,
			Body: httpapi.NoBody, Returns: "Bytes", Handle: a.getReplica},
	}
}

// mayBeGMN goes by the library with which GMN makes its calls.
func (c *call) mayBeGMN() bool { return strings.HasPrefix(c.UserAgent(), "DataONE-Python/") }

// isNodeAuthorized refuses GMN with 403. Its client turns a 401 into the value false, which GMN
// ignores, and it would then give any private object to anyone through getReplica.
func (a replicationRoutes) isNodeAuthorized(c *call) error {
	pid, subject := c.PathID(), c.Subject("targetNodeSubject")
	err := a.read(c, func(v *fsm.View) error { return v.MayReplicate(subject, pid) })
	asksAsGMN := c.Route.API == httpapi.V1 && c.caller.Subject == "" && c.mayBeGMN()
	if refusal, refused := errors.AsType[*dataone.Error](err); refused && asksAsGMN && refusal.Code == http.StatusUnauthorized {
		refusal.Code = http.StatusForbidden
	}
	return err
}

func (a replicationRoutes) setReplicationStatus(c *call) error {
	op := &fsm.ReportReplica{
		PID: c.PathID(), Node: c.Identifier("nodeRef"),
		Status: dataone.ReplicationStatus(strings.ToLower(strings.TrimSpace(c.Required("status")))),
	}
	op.Problem = "the node gave no reason"
	var failure dataone.Error // a report is not refused over its explanation
	if dataone.ParseXML([]byte(c.Optional("failure")), &failure) == nil {
		op.Problem, op.Suspect = fmt.Sprintf("%.500s", cmp.Or(failure.Description, string(failure.Name))),
			fmt.Sprintf("%.800s", failure.NodeID)
	}
	return a.reportReplica(c, op)
}

func (a replicationRoutes) updateReplicationMetadata(c *call) error {
	var replica dataone.Replica
	c.ReadDocument(&replica, "replicaMetadata")
	target := c.target()
	return a.reportReplica(c, &fsm.ReportReplica{PID: target.ID, SerialVersion: &target.SerialVersion, Node: replica.MemberNode,
		Status:  replica.Status,
		Problem: "set by updateReplicationMetadata"})
}

func (a replicationRoutes) removeReplica(c *call) error {
	op := &fsm.RemoveReplica{Target: c.target(), Node: c.Identifier("nodeId")}
	if c.Err != nil {
		return c.Err
	}
	c.ClearWriteDeadline()
	return a.Auditor.RemoveReplica(c.Context(), c.caller, c.IdempotencyKey(), op)
}

func (a replicationRoutes) reportReplica(c *call, op *fsm.ReportReplica) error {
	if c.Err != nil {
		return c.Err
	}
	return a.Auditor.ReportReplica(c.Context(), c.caller, c.IdempotencyKey(), op)
}

// getReplica serves this CN's own bytes to another CN, or to a member node that
// is to replicate them.
func (a replicationRoutes) getReplica(c *call) error {
	pid := c.PathID()
	o, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Find(pid) })
	if err != nil {
		return err
	}
	content, err := a.Content.OpenLocal(c.Context(), o)
	return c.ServeObject(&o.Meta, content, err, nil)
}
