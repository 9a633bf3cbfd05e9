package httpapi

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

func (a *mnAPI) replicationRoutes() []route {
	return []route{
		{api: both, pattern: "POST replicate", name: "MNReplication.replicate", least: coordinatingNode, body: formBody,
			params: "@sysmeta! sourceNode! sourceUrl! sourceVersion transferToken", traits: betweenNodes, handle: a.replicate},
		{api: both, pattern: "GET replica/{pid}", name: "MNRead.getReplica", least: signedIn, body: noBody,
			returns: "Bytes", handle: a.getReplica},
		{api: both, pattern: "POST dirtySystemMetadata", name: "MNRead.systemMetadataChanged", least: administrator, body: formBody,
			params: "id! serialVersion dateSysMetaLastModified", traits: betweenNodes, handle: func(c *call) error {
				if pid := c.identifier("id", "pid"); c.err == nil {
					return a.mn.Refresh(c.ctx(), pid)
				}
				return c.err
			}},
		{api: v2, pattern: "POST " + mnproto.PathKeepNotes, name: "Cairn.keepNotes", least: coordinatingNode, body: accountBody,
			params: "=mark", returns: "JSON", traits: betweenNodes, handle: answering(a.keepNotes)},
		{api: both, pattern: "POST error", name: "MNRead.synchronizationFailed", least: administrator, body: formBody,
			params: "@message!", handle: func(c *call) error {
				var failure dataone.Error
				c.document(&failure, "message")
				if c.err == nil {
					a.Log.Warn("the CNs could not synchronize an object", "identifier", failure.Identifier, "reason", failure.Description)
				}
				return c.err
			}},
	}
}

func (a *mnAPI) replicate(c *call) error {
	order := mnproto.Order{Meta: c.systemMetadata(""), Source: c.identifier("sourceNode")}
	order.URL = c.required(mnproto.FieldSourceURL)
	order.Version = cmp.Or(c.optional(mnproto.FieldSourceVersion), "v2")
	order.Token = c.optional(mnproto.FieldTransferToken)
	if c.err == nil {
		a.mn.Replicate(order)
	}
	return c.err
}

func (a *mnAPI) keepNotes(c *call, mark mnproto.NoteMark) (struct{}, error) {
	return struct{}{}, a.mn.Notes.CatchUp(c.ctx(), &mark)
}

func (a *mnAPI) getReplica(c *call) error {
	pid := c.pathID()
	if c.err != nil {
		return c.err
	}
	held, err := a.mn.AuthorizeReplica(c.ctx(), c.client, pid)
	if err != nil {
		return err
	}
	content, err := a.mn.Open(c.ctx(), held)
	return c.serve(held.SystemMetadata, content, err, nil)
}
