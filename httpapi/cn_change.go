package httpapi

import (
	"cmp"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

const deleting = "delete an object (its owner can archive it)"

func (a *cnAPI) changeRoutes() []route {
	return []route{
		{api: both, pattern: "POST object", name: "CNCore.create", least: administrator, body: objectBody,
			action: "create an object on a CN (anyone else does so on a member node)",
			params: "pid! @object! @sysmeta!", returns: "Identifier", handle: a.create},
		{api: both, pattern: "POST meta", name: "CNCore.registerSystemMetadata", least: signedIn, body: formBody,
			params: "pid! @sysmeta!", returns: "Identifier", handle: func(c *call) error {
				m := c.systemMetadata(c.identifier("pid"))
				return c.answerID(m.Identifier, a.do(c, &fsm.Register{Meta: *m}))
			}},
		{api: v2, pattern: "PUT meta", name: "CNCore.updateSystemMetadata", least: signedIn, body: formBody,
			params: "pid! @sysmeta!", refusal: terms.EventUpdate, traits: certifiable, handle: a.updateSystemMetadata},
		{api: v2, pattern: "PUT meta/{pid}", name: "CNCore.updateSystemMetadata", least: signedIn, body: formBody,
			params: "@sysmeta!", refusal: terms.EventUpdate, traits: certifiable, handle: a.updateSystemMetadata},
		{api: both, pattern: "PUT accessRules/{id}", name: "CNAuthorization.setAccessPolicy", least: signedIn, body: formBody,
			params: "@accessPolicy! serialVersion! restrict", refusal: terms.EventUpdate, handle: func(c *call) error {
				op := &fsm.SetAccess{Target: c.target()}
				c.document(&op.Policy, "accessPolicy")
				op.Restrict = c.boolean("restrict", false) && a.keepsDatasets()
				return a.changeAccess(c, op.Target.ID, op)
			}},
		{api: both, pattern: "PUT replicaPolicies/{id}", name: "CNReplication.setReplicationPolicy", least: signedIn, body: formBody,
			params: "@policy! serialVersion!", refusal: terms.EventUpdate, handle: func(c *call) error {
				op := &fsm.SetReplicationPolicy{Target: c.target()}
				c.document(&op.Policy, "policy", "replicationPolicy")
				return a.do(c, op)
			}},
		{api: both, pattern: "PUT owner/{id}", name: "CNAuthorization.setRightsHolder", least: signedIn, body: formBody,
			params: "userId! serialVersion!", returns: "Identifier", refusal: terms.EventUpdate, handle: func(c *call) error {
				return c.answerID(a.write(c, &fsm.SetRightsHolder{Target: c.target(), Subject: c.subject("userId")}))
			}},
		{api: both, pattern: "PUT obsoletedBy/{pid}", name: "CNCore.setObsoletedBy", least: signedIn, body: formBody,
			params: "obsoletedByPid! serialVersion!", refusal: terms.EventUpdate, handle: func(c *call) error {
				return a.do(c, &fsm.SetObsoletedBy{Target: c.target(), By: c.identifier("obsoletedByPid")})
			}},
		{api: both, pattern: "PUT archive/{id}", name: "CNCore.archive", least: signedIn, body: noBody,
			returns: "Identifier", refusal: terms.EventUpdate, traits: certifiable, handle: func(c *call) error {
				a.mayChange(c, c.pathID())
				return c.answerID(a.write(c, &fsm.Archive{ID: c.id}))
			}},
		{api: both, pattern: "DELETE object/{id}", name: "CNCore.delete", least: administrator, body: noBody,
			action: deleting,
			params: "?reason ?blank", returns: "Identifier", refusal: terms.EventDelete, handle: a.delete},
		{api: v2, pattern: "POST synchronize", name: "CNRead.synchronize", least: signedIn, body: formBody,
			params: "pid!", handle: func(c *call) error { return a.do(c, &fsm.RequestSync{PID: c.identifier("pid")}) }},
		{api: v2, pattern: "POST diag/sysmeta", name: "CNDiagnostic.echoSystemMetadata", least: anyone, body: formBody,
			params: "@sysmeta!", returns: "SystemMetadata", handle: echoSystemMetadata},
	}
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
	m := c.systemMetadata(c.namedPID())
	a.mayChange(c, m.Identifier)
	return a.changeAccess(c, m.Identifier, &fsm.UpdateMetadata{Meta: *m})
}

func (a *cnAPI) keepsDatasets() (keeps bool) {
	a.cn.Peek(func(v *fsm.View) { keeps = v.CheckKeepsDatasets() == nil })
	return keeps
}

// changeAccess applies a command that may close a dataset through its metadata or its map, and returns once all of that is closed.
func (a *cnAPI) changeAccess(c *call, id string, op fsm.Op) error {
	var description *fsm.Object
	err := a.read(c, func(v *fsm.View) error {
		if o, refusal := v.Lookup(c.caller, id, dataone.ChangePermission); refusal == nil && o.Kept {
			description = o
		}
		return nil
	})
	if err != nil || description == nil {
		return a.do(c, op)
	}
	c.takeTime()
	if err := a.datasets.CatchUpToClose(c.ctx(), description); err != nil { // a map that is read later closes its files then
		a.Log.Debug("a dataset's record is not up to date", "identifier", id, "error", err)
	}
	if err := a.do(c, op); err != nil {
		return err
	}
	return a.datasets.Finish(c.ctx(), description)
}

func (a *cnAPI) delete(c *call) error {
	id, reason, blank := c.pathID(), strings.TrimSpace(c.optional("reason")), c.boolean("blank", false)
	switch {
	case c.err != nil:
		return c.err
	case blank && reason != "":
		return dataone.InvalidRequest.Errorf("give a reason or blank, not both")
	}
	var o *fsm.Object
	a.cn.Peek(func(v *fsm.View) { o, _ = v.Find(id) })
	if o != nil && o.Kept { // so that the record has a map's files before its bytes are gone
		c.takeTime()
		if err := a.datasets.CatchUp(c.ctx(), o); err != nil {
			a.Log.Warn("a description is deleted whose dataset could not be read", "identifier", id, "error", err)
		}
	}
	return c.answerID(a.cn.Delete(c.ctx(), c.caller, c.idempotencyKey(), a.datasets.Deletion(c.ctx(), id, reason, blank)))
}

func (a *cnAPI) create(c *call) error {
	m, in, err := c.upload(destination{largest: a.cn.Blobs.Largest(), newStage: a.cn.Blobs.Stage}, "pid")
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
