package httpapi

import (
	"io"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

func (a *mnAPI) storageRoutes() []route {
	return []route{
		{"POST object", "MNStorage.create", "pid! @object! @sysmeta!", "Identifier", func(c *call) error { return a.store(c, false) }},
		{"PUT object", "MNStorage.update", "pid! newPid! @object! @sysmeta!", "Identifier", func(c *call) error { return a.store(c, true) }},
		{"PUT object/{pid}", "MNStorage.update", "newPid! @object! @sysmeta!", "Identifier", func(c *call) error { return a.store(c, true) }},
		{"PUT meta", "MNStorage.updateSystemMetadata", "pid! @sysmeta!", "", a.updateSystemMetadata},
		{"PUT meta/{pid}", "MNStorage.updateSystemMetadata", "@sysmeta!", "", a.updateSystemMetadata},
		{"PUT archive/{id}", "MNStorage.archive", "", "Identifier", func(c *call) error {
			return c.answerID(a.change(c, c.pathID(), fsm.EventUpdate, func(cn *client.Client) (string, error) { return cn.Archive(c.ctx(), c.id) }))
		}},
		{"DELETE object/{id}", "MNStorage.delete", "", "Identifier", a.delete},
		{"POST generate", "MNStorage.generateIdentifier", "scheme! fragment", "Identifier", func(c *call) error {
			scheme, fragment := c.required("scheme"), c.optional("fragment")
			return c.answerID(a.change(c, "", "", func(cn *client.Client) (string, error) { return cn.Generate(c.ctx(), scheme, fragment) }))
		}},
	}
}

func (a *mnAPI) store(c *call, update bool) error {
	if err := a.mn.MayCreate(c.ctx(), c.client); err != nil {
		if update {
			a.mn.LogRefusal(c.ctx(), c.client, fsm.EventUpdate, c.id, err)
		} else {
			a.mn.LogRefusal(c.ctx(), c.client, fsm.EventCreate, c.leadingPID(), err)
		}
		return err
	}
	if err := a.mn.CheckRoom(c.r.ContentLength); err != nil {
		return err
	}
	field, updates := "pid", ""
	if update {
		field = "newPid"
	}
	m, in, err := c.upload(a.mn.Blobs, field)
	if err != nil {
		return err
	}
	defer in.Discard()
	if update {
		updates = c.namedPID()
	}
	if c.err == nil {
		c.note(a.mn.Create(c.ctx(), c.client, m, updates, in))
		a.mn.LogRefusal(c.ctx(), c.client, fsm.EventUpdate, updates, c.err)
	}
	return c.answerID(m.Identifier, c.err)
}

// leadingPID returns the pid of a refused upload, if that comes before the bytes.
func (c *call) leadingPID() string {
	if c.r.Header.Get("Expect") == "" { // or reading would invite the body
		_ = c.readForm(func(io.Reader) error { return io.ErrShortBuffer })
	}
	return string(c.form["pid"])
}

// change has a CN act for the client, unless the request has been found faulty.
func (a *mnAPI) change(c *call, id, event string, act func(*client.Client) (string, error)) (string, error) {
	if c.err != nil {
		return "", c.err
	}
	result, err := act(a.mn.For(c.client))
	a.mn.LogRefusal(c.ctx(), c.client, event, id, err)
	return result, member.Unreached(err)
}

func (a *mnAPI) updateSystemMetadata(c *call) error {
	m := c.systemMetadata(c.namedPID())
	_, err := a.change(c, c.id, fsm.EventUpdate, func(cn *client.Client) (string, error) { return "", cn.UpdateSystemMetadata(c.ctx(), m) })
	return err
}

func (a *mnAPI) delete(c *call) error {
	pid := c.pathID()
	if c.client.IsCoordinator() && c.err == nil {
		return c.answerID(pid, a.mn.Drop(c.ctx(), pid))
	}
	pid, err := a.change(c, pid, fsm.EventDelete, func(cn *client.Client) (string, error) { return cn.Delete(c.ctx(), pid) })
	if err == nil {
		_ = a.mn.Drop(c.ctx(), pid) // the leader's notice makes sure of it
	}
	return c.answer(&dataone.Identifier{Value: pid}, err)
}
