package cnapi

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/audit"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// copyRoutes are how operators see to member nodes and the copies on them.
type copyRoutes struct{ *cnAPI }

func (a copyRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /cluster/nodes", Name: "Cairn.nodes", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Returns: "JSON", Handle: a.nodes},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/nodes/{nodeid}", Name: "Cairn.manageNode",
			Least: httpapi.Administrator, Body: httpapi.FormBody, Params: "action! force", Handle: a.manageNode},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/checks/{nodeid}", Name: "Cairn.checkNode",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Returns: "JSON", Handle: a.checkNode},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/harvest/{nodeid}", Name: "Cairn.harvestFailures",
			Least: httpapi.SignedIn, Body: httpapi.NoBody, Params: "?from", Returns: "JSON", Handle: a.harvestFailures},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/replicas", Name: "Cairn.replicas", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?history ?consistency", Returns: "JSON", Handle: a.replicas},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/replicas/{id}", Name: "Cairn.objectReplicas",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Params: "?consistency", Returns: "JSON", Handle: a.objectReplicas},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathCopies, Name: "Cairn.batchReplicas", Least: httpapi.Anyone,
			Body: httpapi.BatchBody, Params: "=ids", Returns: "JSON", Handle: a.batchReplicas},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathVerifyDrafts, Name: "Cairn.verifyDrafts", Least: httpapi.SignedIn,
			Body: httpapi.BatchBody, Action: "verify drafts", Params: "=ids", Returns: "JSON", Handle: a.verifyDrafts},
		{API: httpapi.Unversioned, Pattern: "DELETE /cluster/harvest/{nodeid}", Name: "Cairn.forgetFailure",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Params: "?id!", Handle: func(c *call) error {
				if pid := c.Required("id"); c.Err == nil {
					return a.Inventory.ForgetConflict(c.Context(), c.caller, c.ID, pid)
				}
				return c.Err
			}},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/unreachable", Name: "Cairn.unreachable",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Params: "?after", Returns: "JSON",
			Handle: func(c *call) error {
				after := c.Optional("after")
				return queryJSON(a, c, func(v *fsm.View) (api.OutOfReach, error) { return audit.ListOutOfReach(v, after), nil })
			}},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/audits", Name: "Cairn.audit", Least: httpapi.Administrator,
			Body: httpapi.InventoryBody, Params: "=audit", Returns: "JSON", Handle: httpapi.JSONHandler(a.audit)},
		{API: httpapi.V2, Pattern: "POST mismatch/{id}", Name: "Cairn.reportMismatch", Least: httpapi.Anyone,
			Body: httpapi.FormBody, Params: "nodeId!", Handle: a.reportMismatch},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/trash/{nodeid}", Name: "Cairn.listTrash",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Params: "?after", Returns: "JSON",
			Handle: a.relayTrash(mnproto.PathTrash)},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/trash/{nodeid}", Name: "Cairn.restoreFromTrash",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Params: "?entry!",
			Handle: a.relayTrash(mnproto.PathTrashRestore)},
		{API: httpapi.Unversioned, Pattern: "DELETE /cluster/trash/{nodeid}", Name: "Cairn.purgeFromTrash",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Params: "?entry!",
			Handle: a.relayTrash(mnproto.PathTrashEntry)},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/trash-bytes/{nodeid}", Name: "Cairn.getFromTrash",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Params: "?entry!", Returns: "Bytes",
			Handle: a.relayTrash(mnproto.PathTrashEntry)},
	}
}

func (a copyRoutes) nodes(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (map[string][]api.NodeSummary, error) {
		return map[string][]api.NodeSummary{"nodes": a.Directory.MemberNodes(v, c.caller)}, nil
	})
}

func (a copyRoutes) manageNode(c *call) (err error) {
	op := &fsm.ManageNode{Node: c.ID, Action: c.Required("action"), Force: c.Boolean("force", false)}
	if op.Action == "turn-down" {
		if op, err = query(a, c, func(v *fsm.View) (*fsm.ManageNode, error) { return v.TurningDown(c.ID) }); err != nil {
			return err
		}
	}
	return a.do(c, op)
}

func (a copyRoutes) checkNode(c *call) error {
	c.ClearWriteDeadline()
	trials, err := a.NodeChecker.CheckNode(c.Context(), c.caller, c.ID)
	if err != nil {
		return err
	}
	return c.ReplyJSON(map[string][]api.Trial{"trials": trials})
}

func (a copyRoutes) harvestFailures(c *call) error {
	from := c.Optional("from")
	return queryJSON(a, c, func(v *fsm.View) (map[string][]api.SyncFailure, error) {
		_, err := v.NeedNode(c.caller, c.ID)
		failures := []api.SyncFailure{}
		for _, f := range v.SyncFailures(c.ID, from, httpapi.DefaultPage) {
			failures = append(failures, api.SyncFailure{PID: f.PID, Reason: f.Reason, Time: f.Time})
		}
		return map[string][]api.SyncFailure{"failures": failures}, err
	})
}

func (a copyRoutes) replicas(c *call) error {
	withHistory := c.Boolean("history", false)
	a.awaitRecount(c)
	c.ReserveMemoryForPage(httpapi.DefaultPage) // it reads as many objects to find those most at risk
	return queryJSON(a, c, func(v *fsm.View) (api.Overview, error) {
		overview := a.Health.Overview(v, c.caller)
		if withHistory {
			overview.History = a.Health.History()
		}
		return overview, nil
	})
}

// awaitRecount gives a change of settings two seconds to reach every object, which is enough for thousands of them.
func (a copyRoutes) awaitRecount(c *call) {
	ctx, cancel := context.WithTimeout(c.Context(), 2*time.Second)
	defer cancel()
	for {
		isUnderWay, _ := query(a, c, func(v *fsm.View) (bool, error) { return v.Replanning(), nil }) // the handler meets any error again
		if !isUnderWay || !notify.Sleep(ctx, 50*time.Millisecond) {
			return
		}
	}
}

func (a copyRoutes) objectReplicas(c *call) error {
	id := c.PathID()
	return queryJSON(a, c, func(v *fsm.View) (api.Report, error) {
		o, err := v.Lookup(c.caller, id, dataone.Read)
		if err != nil {
			return api.Report{}, err
		}
		return v.ReportAt(o, dataone.TimeOf(a.State.Now())), nil
	})
}

func (a copyRoutes) batchReplicas(c *call) error {
	ids := c.ReadBatch()
	c.ReserveMemoryForPage(min(len(ids), dataset.MaxDescribed))
	return queryJSON(a, c, func(v *fsm.View) (dataset.CopiesOfMany, error) {
		return datasets.CopiesOf(v, c.caller, ids)
	})
}

func (a copyRoutes) verifyDrafts(c *call) error {
	pids := c.ReadBatch()
	if c.Err != nil {
		return c.Err
	}
	c.ClearWriteDeadline()
	verified, err := a.Datasets.VerifyDrafts(c.Context(), c.caller, pids)
	if err != nil {
		return err
	}
	return c.ReplyJSON(verified)
}

func (a copyRoutes) audit(c *call, request api.AuditRequest) (api.AuditPage, error) {
	c.ClearWriteDeadline()
	return a.Auditor.Audit(c.Context(), c.caller, request)
}

func (a copyRoutes) reportMismatch(c *call) error {
	node := c.Identifier("nodeId")
	o, err := a.lookup(c, dataone.Read, "")
	if err != nil {
		return err
	}
	return a.Suspects.Suspect(o, node)
}

// relayTrash passes a request on to a member node as the CN's own, so that the
// administrator's token stays with the CNs.
func (a copyRoutes) relayTrash(path string) func(*call) error {
	return func(c *call) error {
		request := client.Request{Method: c.Route.Method, Path: path, Slow: true, Header: http.Header{"Accept": httpapi.TypeJSON},
			Query: url.Values{"after": {c.Optional("after")}}}
		if path != mnproto.PathTrash {
			request.Query = url.Values{"entry": {c.Required("entry")}}
		}
		n, err := query(a, c, func(v *fsm.View) (*fsm.Node, error) { return v.Node(c.ID) })
		if err != nil {
			return err
		}
		c.ClearWriteDeadline()
		response, err := a.Nodes.AskAboutTrash(c.Context(), n, request)
		if err != nil {
			return err
		}
		defer func() { _ = response.Body.Close() }()
		h := c.Writer.Header()
		h.Set("Content-Type", map[string]string{"JSON": "application/json", "Bytes": "application/octet-stream"}[c.Route.Returns])
		h.Set("Content-Disposition", "attachment")
		c.Answered = true
		_, err = io.Copy(c.PacedWriter(), response.Body)
		return err
	}
}
