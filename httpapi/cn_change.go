package httpapi

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

func (a *cnAPI) changeRoutes() []route {
	return []route{
		{"POST object", "CNCore.create", "pid! @object! @sysmeta!", "Identifier", a.create},
		{"POST meta", "CNCore.registerSystemMetadata", "pid! @sysmeta!", "Identifier", func(c *call) error {
			m := c.systemMetadata(c.identifier("pid"))
			return c.answerID(m.Identifier, a.do(c, &fsm.Register{Meta: *m}))
		}},
		{"PUT meta", "CNCore.updateSystemMetadata", "pid! @sysmeta!", "", a.updateSystemMetadata},
		{"PUT meta/{pid}", "CNCore.updateSystemMetadata", "@sysmeta!", "", a.updateSystemMetadata},
		{"PUT accessRules/{id}", "CNAuthorization.setAccessPolicy", "@accessPolicy! serialVersion!", "", func(c *call) error {
			op := &fsm.SetAccess{Target: c.target()}
			c.document(&op.Policy, "accessPolicy")
			return a.update(c, op)
		}},
		{"PUT replicaPolicies/{id}", "CNReplication.setReplicationPolicy", "@policy! serialVersion!", "", func(c *call) error {
			op := &fsm.SetReplicationPolicy{Target: c.target()}
			c.document(&op.Policy, "policy", "replicationPolicy")
			return a.update(c, op)
		}},
		{"PUT owner/{id}", "CNAuthorization.setRightsHolder", "userId! serialVersion!", "Identifier", func(c *call) error {
			return c.answerID(a.change(c, c.id, fsm.EventUpdate, &fsm.SetRightsHolder{Target: c.target(), Subject: c.subject("userId")}))
		}},
		{"PUT obsoletedBy/{pid}", "CNCore.setObsoletedBy", "obsoletedByPid! serialVersion!", "", func(c *call) error {
			return a.update(c, &fsm.SetObsoletedBy{Target: c.target(), By: c.identifier("obsoletedByPid")})
		}},
		{"PUT archive/{id}", "CNCore.archive", "", "Identifier", func(c *call) error {
			return c.answerID(a.change(c, c.id, fsm.EventUpdate, &fsm.Archive{ID: c.pathID()}))
		}},
		{"DELETE object/{id}", "CNCore.delete", "", "Identifier", func(c *call) error {
			return c.answerID(a.change(c, c.id, fsm.EventDelete, &fsm.Delete{ID: c.pathID()}))
		}},
		{"POST synchronize", "CNRead.synchronize", "pid!", "", func(c *call) error { return a.do(c, &fsm.RequestSync{PID: c.identifier("pid")}) }},
		{"POST diag/sysmeta", "CNDiagnostic.echoSystemMetadata", "@sysmeta!", "SystemMetadata", echoSystemMetadata},
	}
}

func (a *cnAPI) update(c *call, op fsm.Op) error {
	_, err := a.change(c, c.id, fsm.EventUpdate, op)
	return err
}

// namedPID returns the identifier in the path or else in the pid field: the
// specification and R put it in different places.
func (c *call) namedPID() string {
	if c.id == "" {
		c.id = c.identifier("pid")
	}
	return c.pathID()
}

func (a *cnAPI) updateSystemMetadata(c *call) error {
	return a.update(c, &fsm.UpdateMetadata{Meta: *c.systemMetadata(c.namedPID())})
}

func (a *cnAPI) create(c *call) error {
	if err := a.cn.Read(c.ctx(), c.caller, func(v *fsm.View) error {
		return v.NeedAdmin(c.caller, "create an object on a CN (anyone else does so on a member node)")
	}); err != nil {
		return err
	}
	m, in, err := c.upload(a.cn.Blobs, "pid")
	if err != nil {
		return err
	}
	defer in.Discard()
	return c.answerID(m.Identifier, a.cn.Create(c.ctx(), c.caller, c.idempotencyKey(), m, in))
}

func echoSystemMetadata(c *call) error {
	m := c.systemMetadata("")
	if m.AccessPolicy != nil && len(m.AccessPolicy.Allow) == 0 {
		m.AccessPolicy = nil
	}
	for _, r := range m.Replicas {
		if err := cmp.Or(r.Status.Validate(), dataone.CheckIdentifier(r.MemberNode)); err != nil {
			c.note(dataone.InvalidSystemMetadata.Errorf("replica: %s", dataone.Describe(err)))
		}
	}
	return c.answer(m, c.err)
}
