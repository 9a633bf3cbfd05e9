package httpapi

import (
	"context"
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// trashRoutes are for the CNs, who call them for an administrator.
func (a *mnAPI) trashRoutes() []route {
	return []route{
		{api: v2, pattern: "GET " + mnproto.PathTrash, name: "Cairn.memberListTrash", least: coordinatingNode, body: noBody,
			params: "?after", returns: "JSON", traits: betweenNodes, handle: a.listTrash},
		{api: v2, pattern: "GET " + mnproto.PathTrashEntry, name: "Cairn.memberGetFromTrash", least: coordinatingNode, body: noBody,
			params: "?entry!", returns: "Bytes", traits: betweenNodes, handle: a.getFromTrash},
		{api: v2, pattern: "POST " + mnproto.PathTrashRestore, name: "Cairn.memberRestoreFromTrash", least: coordinatingNode, body: noBody,
			params: "?entry!", traits: betweenNodes, handle: onEntry(a.mn.RestoreKept)},
		{api: v2, pattern: "DELETE " + mnproto.PathTrashEntry, name: "Cairn.memberPurgeFromTrash", least: coordinatingNode, body: noBody,
			params: "?entry!", traits: betweenNodes, handle: onEntry(a.mn.PurgeKept)},
	}
}

func (a *mnAPI) listTrash(c *call) error {
	page, err := a.mn.ListTrash(c.ctx(), c.optional("after"))
	if err != nil {
		return err
	}
	return replyJSON(c, page)
}

func (a *mnAPI) getFromTrash(c *call) error {
	entry := c.required("entry")
	if c.err != nil {
		return c.err
	}
	content, err := a.mn.OpenKept(c.ctx(), entry)
	if err != nil {
		return err
	}
	defer func() { _ = content.Close() }()
	c.w.Header().Set("Content-Type", "application/octet-stream")
	c.answered = true
	http.ServeContent(&deadlineWriter{ResponseWriter: c.w}, c.r, "", time.Time{}, content)
	return nil
}

func onEntry(act func(context.Context, string) error) func(*call) error {
	return func(c *call) error {
		entry := c.required("entry")
		if c.err != nil {
			return c.err
		}
		c.takeTime()
		return act(c.ctx(), entry)
	}
}
