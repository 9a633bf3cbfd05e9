package cnapi

import (
	"cmp"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

type changeRoutes struct{ *cnAPI }

func (a changeRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "POST object", Name: "CNCore.create", Least: httpapi.Administrator,
			Body: httpapi.ObjectBody, Action: "create an object on a CN (anyone else does so on a member node)",
			Params: "pid! @object! @sysmeta!", Returns: "Identifier", Handle: a.create},
		{API: httpapi.BothVersions, Pattern: "POST meta", Name: "CNCore.registerSystemMetadata", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "pid! @sysmeta!", Returns: "Identifier", Handle: func(c *call) error {
				m := c.SystemMetadata(c.Identifier("pid"))
				return c.AnswerID(m.Identifier, a.do(c, &fsm.Register{Meta: *m}))
			}},
		{API: httpapi.V2, Pattern: "PUT meta", Name: "CNCore.updateSystemMetadata", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "pid! @sysmeta!", Refusal: terms.EventUpdate, Traits: httpapi.Certifiable,
			Handle: a.updateSystemMetadata},
		{API: httpapi.V2, Pattern: "PUT meta/{pid}", Name: "CNCore.updateSystemMetadata", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "@sysmeta!", Refusal: terms.EventUpdate, Traits: httpapi.Certifiable,
			Handle: a.updateSystemMetadata},
		{API: httpapi.BothVersions, Pattern: "PUT accessRules/{id}", Name: "CNAuthorization.setAccessPolicy",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "@accessPolicy! serialVersion! restrict",
			Refusal: terms.EventUpdate, Handle: func(c *call) error {
				op := &fsm.SetAccess{Target: c.target()}
				c.ReadDocument(&op.Policy, "accessPolicy")
				op.Restrict = c.Boolean("restrict", false) && a.keepsDatasets()
				return a.changeAccess(c, op.Target.ID, op)
			}},
		{API: httpapi.BothVersions, Pattern: "PUT replicaPolicies/{id}", Name: "CNReplication.setReplicationPolicy",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "@policy! serialVersion!", Refusal: terms.EventUpdate,
			Handle: func(c *call) error {
				op := &fsm.SetReplicationPolicy{Target: c.target()}
				c.ReadDocument(&op.Policy, "policy", "replicationPolicy")
				return a.do(c, op)
			}},
		{API: httpapi.BothVersions, Pattern: "PUT owner/{id}", Name: "CNAuthorization.setRightsHolder",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "userId! serialVersion!", Returns: "Identifier",
			Refusal: terms.EventUpdate, Handle: func(c *call) error {
				return c.AnswerID(a.write(c, &fsm.SetRightsHolder{Target: c.target(), Subject: c.Subject("userId")}))
			}},
		{API: httpapi.BothVersions, Pattern: "PUT obsoletedBy/{pid}", Name: "CNCore.setObsoletedBy",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "obsoletedByPid! serialVersion!",
			Refusal: terms.EventUpdate, Handle: func(c *call) error {
				return a.do(c, &fsm.SetObsoletedBy{Target: c.target(), By: c.Identifier("obsoletedByPid")})
			}},
		{API: httpapi.BothVersions, Pattern: "PUT archive/{id}", Name: "CNCore.archive", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Returns: "Identifier", Refusal: terms.EventUpdate, Traits: httpapi.Certifiable,
			Handle: func(c *call) error {
				a.mayChange(c, c.PathID())
				return c.AnswerID(a.write(c, &fsm.Archive{ID: c.ID}))
			}},
		{API: httpapi.BothVersions, Pattern: "DELETE object/{id}", Name: "CNCore.delete", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Action: httpapi.DeleteAction, Params: "?reason ?blank", Returns: "Identifier",
			Refusal: terms.EventDelete, Handle: a.delete},
		{API: httpapi.V2, Pattern: "POST synchronize", Name: "CNRead.synchronize", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "pid!",
			Handle: func(c *call) error { return a.do(c, &fsm.RequestSync{PID: c.Identifier("pid")}) }},
		{API: httpapi.V2, Pattern: "POST diag/sysmeta", Name: "CNDiagnostic.echoSystemMetadata", Least: httpapi.Anyone,
			Body: httpapi.FormBody, Params: "@sysmeta!", Returns: "SystemMetadata", Handle: echoSystemMetadata},
	}
}

func (a changeRoutes) updateSystemMetadata(c *call) error {
	m := c.SystemMetadata(c.NamedPID())
	a.mayChange(c, m.Identifier)
	return a.changeAccess(c, m.Identifier, &fsm.UpdateMetadata{Meta: *m})
}

func (a changeRoutes) keepsDatasets() (keeps bool) {
	a.State.ReadLocal(func(v *fsm.View) { keeps = v.CheckKeepsDatasets() == nil })
	return keeps
}

// changeAccess applies a command that may close a dataset through its metadata or its map, and returns once all
// of that is closed.
func (a changeRoutes) changeAccess(c *call, id string, op fsm.Op) error {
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
	c.ClearWriteDeadline()
	if err := a.Datasets.CatchUpToClose(c.Context(), description); err != nil { // a map that is read later closes its files then
		a.Log.Debug("a dataset's record is not up to date", "identifier", id, "error", err)
	}
	if err := a.do(c, op); err != nil {
		return err
	}
	return a.Datasets.Finish(c.Context(), description)
}

func (a changeRoutes) delete(c *call) error {
	id, reason, blank := c.PathID(), strings.TrimSpace(c.Optional("reason")), c.Boolean("blank", false)
	switch {
	case c.Err != nil:
		return c.Err
	case blank && reason != "":
		return dataone.InvalidRequest.Errorf("give a reason or blank, not both")
	}
	var o *fsm.Object
	a.State.ReadLocal(func(v *fsm.View) { o, _ = v.Find(id) })
	if o != nil && o.Kept { // so that the record has a map's files before its bytes are gone
		c.ClearWriteDeadline()
		if err := a.Datasets.CatchUp(c.Context(), o); err != nil {
			a.Log.Warn("a description is deleted whose dataset could not be read", "identifier", id, "error", err)
		}
	}
	return c.AnswerID(a.Relay.Delete(c.Context(), c.caller, c.IdempotencyKey(),
		a.Datasets.Deletion(c.Context(), id, reason, blank)))
}

func (a changeRoutes) create(c *call) error {
	m, in, err := c.ReadUpload(httpapi.Destination{Largest: a.Content.Blobs.Largest(), NewStage: a.Content.Blobs.Stage}, "pid")
	if err != nil {
		return err
	}
	defer in.Discard()
	return c.AnswerID(m.Identifier, a.Content.Create(c.Context(), c.caller, c.IdempotencyKey(), m, in))
}

func echoSystemMetadata(c *call) error {
	m := c.SystemMetadata("")
	if m.AccessPolicy != nil && len(m.AccessPolicy.Allow) == 0 {
		m.AccessPolicy = nil
	}
	for _, r := range m.Replicas {
		if err := cmp.Or(r.Status.Validate(), dataone.CheckIdentifier(r.MemberNode)); err != nil {
			c.NoteError(dataone.InvalidSystemMetadata.Errorf("replica: %s", dataone.Describe(err)))
		}
	}
	return c.Answer(m, c.Err)
}
