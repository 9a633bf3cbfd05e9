package mnapi

import (
	"net/http"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

type storageRoutes struct{ *mnAPI }

func (a storageRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "POST object", Name: "MNStorage.create", Least: httpapi.SignedIn,
			Body: httpapi.ObjectBody, Params: "pid! @object @sysmeta! ?upload", Returns: "Identifier",
			Refusal: terms.EventCreate, Handle: a.create},
		// MetacatUI puts the identifier in the path too.
		{API: httpapi.V2, Pattern: "POST object/{id}", Name: "MNStorage.create", Least: httpapi.SignedIn,
			Body: httpapi.ObjectBody, Params: "pid! @object @sysmeta! ?upload", Returns: "Identifier",
			Refusal: terms.EventCreate, Handle: a.create},
		{API: httpapi.BothVersions, Pattern: "PUT object", Name: "MNStorage.update", Least: httpapi.SignedIn,
			Body: httpapi.ObjectBody, Params: "pid! newPid! @object @sysmeta! ?upload", Returns: "Identifier",
			Refusal: terms.EventUpdate, Handle: a.update},
		{API: httpapi.BothVersions, Pattern: "PUT object/{pid}", Name: "MNStorage.update", Least: httpapi.SignedIn,
			Body: httpapi.ObjectBody, Params: "newPid! @object @sysmeta! ?upload", Returns: "Identifier",
			Refusal: terms.EventUpdate, Handle: a.update},
		{API: httpapi.V2, Pattern: "POST drafts", Name: "Cairn.saveDraft", Least: httpapi.SignedIn,
			Body: httpapi.ObjectBody, Action: "upload a draft", Params: "pid! @object @sysmeta! ?upload",
			Returns: "Identifier", Refusal: terms.EventCreate, Handle: a.saveDraft},
		{API: httpapi.V2, Pattern: "PUT meta", Name: "MNStorage.updateSystemMetadata", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "pid! @sysmeta!", Refusal: terms.EventUpdate, Handle: a.updateSystemMetadata},
		{API: httpapi.V2, Pattern: "PUT meta/{pid}", Name: "MNStorage.updateSystemMetadata", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "@sysmeta!", Refusal: terms.EventUpdate, Handle: a.updateSystemMetadata},
		{API: httpapi.BothVersions, Pattern: "PUT archive/{id}", Name: "MNStorage.archive", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Returns: "Identifier", Refusal: terms.EventUpdate, Handle: func(c *call) error {
				id := c.PathID()
				return c.AnswerID(a.relay(c, func(cn *client.Client) (string, error) { return cn.Archive(c.Context(), id) }))
			}},
		{API: httpapi.BothVersions, Pattern: "DELETE object/{id}", Name: "MNStorage.delete", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Action: httpapi.DeleteAction, Returns: "Identifier", Refusal: terms.EventDelete,
			Traits: httpapi.BetweenNodes, Handle: a.delete},
		{API: httpapi.BothVersions, Pattern: "POST generate", Name: "MNStorage.generateIdentifier",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Params: "scheme! fragment", Returns: "Identifier",
			Handle: func(c *call) error {
				scheme, fragment := c.Required("scheme"), c.Optional("fragment")
				return c.AnswerID(a.relay(c, func(cn *client.Client) (string, error) {
					return cn.Generate(c.Context(), scheme, fragment)
				}))
			}},
		{API: httpapi.V2, Pattern: "PUT publish/{id}", Name: "Cairn.publishUnderDOI", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "publish a dataset", Returns: "Identifier", Handle: a.relayPut("publish/")},
		{API: httpapi.V2, Pattern: "PUT publishIdentifier/{id}", Name: "Cairn.releaseDOI", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "publish a dataset", Returns: "Identifier", Handle: a.relayPut("publishIdentifier/")},
	}
}

// relayPut is the handler of one of Metacat's own routes, which a CN has under the same path.
func (a storageRoutes) relayPut(path string) func(*call) error {
	return func(c *call) error {
		request := client.Request{Method: http.MethodPut, Path: path + dataone.EscapePath(c.PathID()), Slow: true}
		c.ClearWriteDeadline()
		return c.AnswerID(a.relay(c, func(cn *client.Client) (string, error) {
			var answer dataone.Identifier
			err := cn.XML(c.Context(), request, &answer)
			return answer.Value, err
		}))
	}
}

func (a *mnAPI) mayUpload(c *call) error {
	if err := a.mn.MayCreate(c.Context(), c.client, c.Request.ContentLength); err != nil {
		return err
	}
	return a.mn.CheckRoom(c.Request.ContentLength)
}

// storing makes an object or a draft of bytes that have been taken in.
type storing func(*dataone.SystemMetadata, *blob.Intake) error

// receive takes in an upload, if the caller may store one, and answers with its identifier.
func (a storageRoutes) receive(c *call, pidField string, store storing) error {
	if name := c.Request.URL.Query().Get("upload"); name != "" {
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
	return c.AnswerID(m.Identifier, store(m, in))
}

func (a storageRoutes) saveDraft(c *call) error {
	return a.receive(c, "pid", func(m *dataone.SystemMetadata, in *blob.Intake) error {
		return a.mn.SaveDraft(c.Context(), c.client, m, in)
	})
}

func (a storageRoutes) create(c *call) error {
	return a.receive(c, "pid", func(m *dataone.SystemMetadata, in *blob.Intake) error {
		if c.ID != "" && c.ID != m.Identifier {
			return dataone.InvalidRequest.Errorf("the path names %.900q but the form %.900q; make them the same", c.ID,
				m.Identifier)
		}
		return a.mn.Create(c.Context(), c.client, m, "", in)
	})
}

func (a storageRoutes) update(c *call) error {
	return a.receive(c, "newPid", func(m *dataone.SystemMetadata, in *blob.Intake) error {
		updates := c.NamedPID()
		if c.Err != nil {
			return c.Err
		}
		return a.mn.Create(c.Context(), c.client, m, updates, in)
	})
}

// relay has a CN act for the client, unless the request has been found faulty.
func (a storageRoutes) relay(c *call, act func(*client.Client) (string, error)) (string, error) {
	if c.Err != nil {
		return "", c.Err
	}
	result, err := act(a.mn.For(c.client))
	return result, member.Unreached(err)
}

func (a storageRoutes) updateSystemMetadata(c *call) error {
	m := c.SystemMetadata(c.NamedPID())
	_, err := a.relay(c, func(cn *client.Client) (string, error) { return "", cn.UpdateSystemMetadata(c.Context(), m) })
	return err
}

func (a storageRoutes) delete(c *call) error {
	id := c.PathID()
	if c.Err != nil {
		return c.Err
	}
	c.ClearWriteDeadline()
	return c.AnswerID(a.mn.Delete(c.Context(), c.client, id))
}
