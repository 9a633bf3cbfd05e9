package httpapi

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

func (a *mnAPI) storageRoutes() []route {
	return []route{
		{api: both, pattern: "POST object", name: "MNStorage.create", least: signedIn, body: objectBody,
			params: "pid! @object @sysmeta! ?upload", returns: "Identifier", refusal: terms.EventCreate, handle: a.create},
		// MetacatUI puts the identifier in the path too.
		{api: v2, pattern: "POST object/{id}", name: "MNStorage.create", least: signedIn, body: objectBody,
			params: "pid! @object @sysmeta! ?upload", returns: "Identifier", refusal: terms.EventCreate, handle: a.create},
		{api: both, pattern: "PUT object", name: "MNStorage.update", least: signedIn, body: objectBody,
			params: "pid! newPid! @object @sysmeta! ?upload", returns: "Identifier", refusal: terms.EventUpdate, handle: a.update},
		{api: both, pattern: "PUT object/{pid}", name: "MNStorage.update", least: signedIn, body: objectBody,
			params: "newPid! @object @sysmeta! ?upload", returns: "Identifier", refusal: terms.EventUpdate, handle: a.update},
		{api: v2, pattern: "POST drafts", name: "Cairn.saveDraft", least: signedIn, body: objectBody,
			action: "upload a draft", params: "pid! @object @sysmeta! ?upload", returns: "Identifier", refusal: terms.EventCreate, handle: a.saveDraft},
		{api: v2, pattern: "PUT meta", name: "MNStorage.updateSystemMetadata", least: signedIn, body: formBody,
			params: "pid! @sysmeta!", refusal: terms.EventUpdate, handle: a.updateSystemMetadata},
		{api: v2, pattern: "PUT meta/{pid}", name: "MNStorage.updateSystemMetadata", least: signedIn, body: formBody,
			params: "@sysmeta!", refusal: terms.EventUpdate, handle: a.updateSystemMetadata},
		{api: both, pattern: "PUT archive/{id}", name: "MNStorage.archive", least: signedIn, body: noBody,
			returns: "Identifier", refusal: terms.EventUpdate, handle: func(c *call) error {
				id := c.pathID()
				return c.answerID(a.relay(c, func(cn *client.Client) (string, error) { return cn.Archive(c.ctx(), id) }))
			}},
		{api: both, pattern: "DELETE object/{id}", name: "MNStorage.delete", least: administrator, body: noBody,
			action:  deleting,
			returns: "Identifier", refusal: terms.EventDelete, traits: betweenNodes, handle: a.delete},
		{api: both, pattern: "POST generate", name: "MNStorage.generateIdentifier", least: signedIn, body: formBody,
			params: "scheme! fragment", returns: "Identifier", handle: func(c *call) error {
				scheme, fragment := c.required("scheme"), c.optional("fragment")
				return c.answerID(a.relay(c, func(cn *client.Client) (string, error) { return cn.Generate(c.ctx(), scheme, fragment) }))
			}},
	}
}

func (a *mnAPI) mayUpload(c *call) error {
	if err := a.mn.MayCreate(c.ctx(), c.client, c.r.ContentLength); err != nil {
		return err
	}
	return a.mn.CheckRoom(c.r.ContentLength)
}

// storing makes an object or a draft of bytes that have been taken in.
type storing func(*dataone.SystemMetadata, *blob.Intake) error

// receive takes in an upload, if the caller may store one, and answers with its identifier.
func (a *mnAPI) receive(c *call, pidField string, store storing) error {
	if name := c.r.URL.Query().Get("upload"); name != "" {
		return a.storeUploaded(c, name, pidField, store)
	}
	if err := a.mayUpload(c); err != nil {
		return err
	}
	m, in, err := a.takeWithinQuota(c, pidField)
	if err != nil {
		return err
	}
	defer in.Discard()
	return c.answerID(m.Identifier, store(m, in))
}

func (a *mnAPI) saveDraft(c *call) error {
	return a.receive(c, "pid", func(m *dataone.SystemMetadata, in *blob.Intake) error {
		return a.mn.SaveDraft(c.ctx(), c.client, m, in)
	})
}

func (a *mnAPI) create(c *call) error {
	return a.receive(c, "pid", func(m *dataone.SystemMetadata, in *blob.Intake) error {
		if c.id != "" && c.id != m.Identifier {
			return dataone.InvalidRequest.Errorf("the path names %.900q but the form %.900q; make them the same", c.id, m.Identifier)
		}
		return a.mn.Create(c.ctx(), c.client, m, "", in)
	})
}

func (a *mnAPI) update(c *call) error {
	return a.receive(c, "newPid", func(m *dataone.SystemMetadata, in *blob.Intake) error {
		updates := c.namedPID()
		if c.err != nil {
			return c.err
		}
		return a.mn.Create(c.ctx(), c.client, m, updates, in)
	})
}

// relay has a CN act for the client, unless the request has been found faulty.
func (a *mnAPI) relay(c *call, act func(*client.Client) (string, error)) (string, error) {
	if c.err != nil {
		return "", c.err
	}
	result, err := act(a.mn.For(c.client))
	return result, member.Unreached(err)
}

func (a *mnAPI) updateSystemMetadata(c *call) error {
	m := c.systemMetadata(c.namedPID())
	_, err := a.relay(c, func(cn *client.Client) (string, error) { return "", cn.UpdateSystemMetadata(c.ctx(), m) })
	return err
}

func (a *mnAPI) delete(c *call) error {
	id := c.pathID()
	if c.err != nil {
		return c.err
	}
	c.takeTime()
	return c.answerID(a.mn.Delete(c.ctx(), c.client, id))
}
