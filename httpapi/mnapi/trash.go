package mnapi

import (
	"context"
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// trashRoutes are for the CNs, who call them for an administrator.
type trashRoutes struct{ *mnAPI }

func (a trashRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET " + mnproto.PathTrash, Name: "Cairn.memberListTrash",
			Least: httpapi.CoordinatingNode, Body: httpapi.NoBody, Params: "?after", Returns: "JSON",
			Traits: httpapi.BetweenNodes, Handle: a.listTrash},
		{API: httpapi.V2, Pattern: "GET " + mnproto.PathTrashEntry, Name: "Cairn.memberGetFromTrash",
			Least: httpapi.CoordinatingNode, Body: httpapi.NoBody, Params: "?entry!", Returns: "Bytes",
			Traits: httpapi.BetweenNodes, Handle: a.getFromTrash},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathTrashRestore, Name: "Cairn.memberRestoreFromTrash",
			Least: httpapi.CoordinatingNode, Body: httpapi.NoBody, Params: "?entry!", Traits: httpapi.BetweenNodes,
			Handle: onEntry(a.mn.RestoreKept)},
		{API: httpapi.V2, Pattern: "DELETE " + mnproto.PathTrashEntry, Name: "Cairn.memberPurgeFromTrash",
			Least: httpapi.CoordinatingNode, Body: httpapi.NoBody, Params: "?entry!", Traits: httpapi.BetweenNodes,
			Handle: onEntry(a.mn.PurgeKept)},
	}
}

func (a trashRoutes) listTrash(c *call) error {
	page, err := a.mn.ListTrash(c.Context(), c.Optional("after"))
	if err != nil {
		return err
	}
	return c.ReplyJSON(page)
}

func (a trashRoutes) getFromTrash(c *call) error {
	entry := c.Required("entry")
	if c.Err != nil {
		return c.Err
	}
	content, err := a.mn.OpenKept(c.Context(), entry)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	c.Writer.Header().Set("Content-Type", "application/octet-stream")
	c.Answered = true
	http.ServeContent(c.PacedWriter(), c.Request, "", time.Time{}, content)
	return nil
}

func onEntry(act func(context.Context, string) error) func(*call) error {
	return func(c *call) error {
		entry := c.Required("entry")
		if c.Err != nil {
			return c.Err
		}
		c.ClearWriteDeadline()
		return act(c.Context(), entry)
	}
}
