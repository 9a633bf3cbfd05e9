package httpapi

import (
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/restore"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// restoreRoutes are for what follows a restore, and for the notes that prepare for one.
func (a *cnAPI) restoreRoutes() []route {
	return []route{
		{api: unversioned, pattern: "GET /cluster/restore", name: "Cairn.restoreStatus", least: anyone, body: noBody,
			returns: "JSON", traits: reporting, handle: a.restoreStatus},
		{api: unversioned, pattern: "POST /cluster/resume", name: "Cairn.resume", least: administrator, body: settingsBody,
			params: "=nodes", returns: "JSON", handle: a.resume},
		{api: v2, pattern: "POST " + mnproto.PathNotes, name: "Cairn.memberNotes", least: memberNode, body: accountBody,
			params: "=cursor", returns: "JSON", traits: betweenNodes, handle: answering(a.giveNotes)},
		{api: v2, pattern: "POST " + mnproto.PathKeptNotes, name: "Cairn.memberKeptNotes", least: memberNode, body: accountBody,
			params: "=notes", returns: "JSON", traits: betweenNodes | reporting, handle: answering(a.takeNotesBack)},
	}
}

// hold keeps a request from a restored state until that may answer it.
func (a *cnAPI) hold(c *call) error {
	standing := restore.User
	switch {
	case c.route.is(probe | stateless):
		return nil
	case c.route.is(reporting):
		standing = restore.Reporting
	case c.lane == trustedLane, c.route.least == fetchingNode:
		standing = restore.Trusted
	}
	if err := a.cn.CheckServed(); err != nil && c.r.URL.Query().Get("consistency") == "stale" {
		return err // at once, where the gate would wait for a quorum
	}
	return a.Restore.Gate.Admit(c.ctx(), c.caller, standing)
}

func (a *cnAPI) restoreStatus(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (fsm.RestoreStatus, error) { return v.RestoreStatus(), nil })
}

func (a *cnAPI) resume(c *call) error {
	request := readJSON[struct{ Nodes []string }](c)
	if err := a.do(c, &fsm.Resume{Nodes: request.Nodes}); err != nil {
		return err
	}
	return a.restoreStatus(c)
}

func (a *cnAPI) giveNotes(c *call, from mnproto.NoteCursor) (mnproto.NotePage, error) {
	return a.Restore.Notes.Page(c.ctx(), c.caller, from)
}

func (a *cnAPI) takeNotesBack(c *call, kept mnproto.KeptNotes) (mnproto.TakenNotes, error) {
	return a.Restore.Notes.TakeBack(c.ctx(), c.caller, kept)
}
