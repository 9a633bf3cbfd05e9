package cnapi

import (
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/restore"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// restoreRoutes are for what follows a restore, and for the notes that prepare for one.
type restoreRoutes struct{ *cnAPI }

func (a restoreRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /cluster/restore", Name: "Cairn.restoreStatus", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "JSON", Traits: httpapi.Reporting, Handle: a.restoreStatus},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/resume", Name: "Cairn.resume", Least: httpapi.Administrator,
			Body: httpapi.SettingsBody, Params: "=nodes", Returns: "JSON", Handle: a.resume},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathNotes, Name: "Cairn.memberNotes", Least: httpapi.MemberNode,
			Body: httpapi.InventoryBody, Params: "=cursor", Returns: "JSON", Traits: httpapi.BetweenNodes,
			Handle: httpapi.JSONHandler(a.giveNotes)},
		{API: httpapi.V2, Pattern: "POST " + mnproto.PathKeptNotes, Name: "Cairn.memberKeptNotes",
			Least: httpapi.MemberNode, Body: httpapi.InventoryBody, Params: "=notes", Returns: "JSON",
			Traits: httpapi.BetweenNodes | httpapi.Reporting, Handle: httpapi.JSONHandler(a.takeNotesBack)},
	}
}

// Hold keeps a request from a restored state until that may answer it.
func (a *cnAPI) Hold(c *call) error {
	standing := restore.User
	switch {
	case c.Route.Has(httpapi.Probe | httpapi.Stateless):
		return nil
	case c.Route.Has(httpapi.Reporting):
		standing = restore.Reporting
	case c.Lane == httpapi.TrustedLane, c.Route.Least == httpapi.FetchingNode:
		standing = restore.Trusted
	}
	if err := a.State.CheckServed(); err != nil && c.Request.URL.Query().Get("consistency") == "stale" {
		return err // at once, where the gate would wait for a quorum
	}
	return a.Restore.Gate.Admit(c.Context(), c.caller, standing)
}

func (a restoreRoutes) restoreStatus(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (api.RestoreStatus, error) { return v.RestoreStatus(), nil })
}

func (a restoreRoutes) resume(c *call) error {
	request := httpapi.ReadJSON[struct{ Nodes []string }](c.Call)
	if err := a.do(c, &fsm.Resume{Nodes: request.Nodes}); err != nil {
		return err
	}
	return a.restoreStatus(c)
}

func (a restoreRoutes) giveNotes(c *call, from mnproto.NoteCursor) (mnproto.NotePage, error) {
	return a.Restore.Notes.Page(c.Context(), c.caller, from)
}

func (a restoreRoutes) takeNotesBack(c *call, kept mnproto.KeptNotes) (mnproto.TakenNotes, error) {
	return a.Restore.Notes.TakeBack(c.Context(), c.caller, kept)
}
