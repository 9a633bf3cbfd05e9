package mnapi

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

type replicationRoutes struct{ *mnAPI }

func (a replicationRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "POST replicate", Name: "MNReplication.replicate",
			Least: httpapi.CoordinatingNode, Body: httpapi.FormBody,
			Params: "@sysmeta! sourceNode! sourceUrl! sourceVersion transferToken", Traits: httpapi.BetweenNodes,
			Handle: a.replicate},
		{API: httpapi.BothVersions, Pattern: "GET replica/{pid}", Name: "MNRead.getReplica", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Returns: "Bytes", Handle: a.getReplica},
		{API: httpapi.BothVersions, Pattern: "POST dirtySystemMetadata", Name: "MNRead.systemMetadataChanged",
			Least: httpapi.Administrator, Body: httpapi.FormBody, Params: "id! serialVersion dateSysMetaLastModified",
			Traits: httpapi.BetweenNodes, Handle: func(c *call) error {
				if pid := c.Identifier("id", "pid"); c.Err == nil {
					return a.mn.Refresh(c.Context(), pid)
				}
				return c.Err
			}},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathKeepNotes, Name: "Cairn.keepNotes",
			Least: httpapi.CoordinatingNode, Body: httpapi.InventoryBody, Params: "=mark", Returns: "JSON",
			Traits: httpapi.BetweenNodes, Handle: httpapi.JSONHandler(a.keepNotes)},
		{API: httpapi.BothVersions, Pattern: "POST error", Name: "MNRead.synchronizationFailed",
			Least: httpapi.Administrator, Body: httpapi.FormBody, Params: "@message!", Handle: func(c *call) error {
				var failure dataone.Error
				c.ReadDocument(&failure, "message")
				if c.Err == nil {
					a.Log.Warn("the CNs could not synchronize an object", "identifier", failure.Identifier, "reason",
						failure.Description)
				}
				return c.Err
			}},
	}
}

func (a replicationRoutes) replicate(c *call) error {
	order := mnproto.Order{Meta: c.SystemMetadata(""), Source: c.Identifier("sourceNode")}
	order.URL = c.Required(mnproto.FieldSourceURL)
	order.Version = cmp.Or(c.Optional(mnproto.FieldSourceVersion), "v2")
	order.Token = c.Optional(mnproto.FieldTransferToken)
	if c.Err == nil {
		a.mn.Replicate(order)
	}
	return c.Err
}

func (a replicationRoutes) keepNotes(c *call, mark mnproto.NoteMark) (struct{}, error) {
	return struct{}{}, a.mn.Notes.CatchUp(c.Context(), &mark)
}

func (a replicationRoutes) getReplica(c *call) error {
	pid := c.PathID()
	if c.Err != nil {
		return c.Err
	}
	held, err := a.mn.AuthorizeReplica(c.Context(), c.client, pid)
	if err != nil {
		return err
	}
	content, err := a.mn.Open(c.Context(), held)
	return c.ServeObject(held.SystemMetadata, content, err, nil)
}
