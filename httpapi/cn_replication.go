package httpapi

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

func (a *cnAPI) replicationRoutes() []route {
	return []route{
		{"PUT replicaNotifications/{pid}", "CNReplication.setReplicationStatus", "nodeRef! status! @failure", "", a.setReplicationStatus},
		{"PUT replicaMetadata/{pid}", "CNReplication.updateReplicationMetadata", "@replicaMetadata! serialVersion!", "", a.updateReplicationMetadata},
		{"PUT removeReplicaMetadata/{pid}", "CNReplication.deleteReplicationMetadata", "nodeId! serialVersion!", "", func(c *call) error {
			return a.do(c, &fsm.RemoveReplica{Target: c.target(), Node: c.identifier("nodeId")})
		}},
		{"GET replicaAuthorizations/{pid}", "CNReplication.isNodeAuthorized", "?targetNodeSubject!", "", func(c *call) error {
			pid, subject := c.pathID(), c.subject("targetNodeSubject")
			return a.read(c, func(v *fsm.View) error { return v.MayReplicate(subject, pid) })
		}},
		{"GET replica/{pid}", "Cairn.getReplica", "", "Bytes", a.getReplica},
	}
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

func (a *cnAPI) reportReplica(c *call, op *fsm.ReportReplica) error {
	if err := cmp.Or(fsm.NeedSubject(c.caller, "report on a replica"), c.err); err != nil {
		return err
	}
	return a.cn.ReportReplica(c.ctx(), c.caller, c.idempotencyKey(), op)
}

// getReplica serves this CN's own bytes to another CN, or to a member node that
// has a transfer token for them.
func (a *cnAPI) getReplica(c *call) error {
	pid := c.pathID()
	token, _ := c.token() // checked already
	var id auth.Identity
	if token != "" {
		var err error
		id, err = a.cn.Verify(c.ctx(), token)
		c.note(err)
	}
	if id.Audience != a.nodeID || id.Role != auth.Coordinator && (id.Role != auth.Transfer || id.Object != pid) {
		c.note(dataone.NotAuthorized.Errorf("this route needs a transfer token for the object; use get"))
	}
	o, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Find(pid) })
	if err != nil {
		return err
	}
	content, err := a.cn.OpenLocal(c.ctx(), o)
	return c.serve(&o.Meta, content, err)
}
