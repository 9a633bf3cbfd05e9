package httpapi

import (
	"io"
	"net/http"
	"net/url"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// copyRoutes are how operators see to member nodes and the copies on them.
func (a *cnAPI) copyRoutes() []route {
	return []route{
		{api: unversioned, pattern: "GET /cluster/nodes", name: "Cairn.nodes", least: anyone, body: noBody,
			params: "?consistency", returns: "JSON", handle: a.nodes},
		{api: unversioned, pattern: "POST /cluster/nodes/{nodeid}", name: "Cairn.manageNode", least: administrator, body: formBody,
			params: "action! force", handle: func(c *call) error {
				return a.do(c, &fsm.ManageNode{Node: c.id, Action: c.required("action"), Force: c.boolean("force", false)})
			}},
		{api: unversioned, pattern: "GET /cluster/checks/{nodeid}", name: "Cairn.checkNode", least: administrator, body: noBody,
			returns: "JSON", handle: a.checkNode},
		{api: unversioned, pattern: "GET /cluster/harvest/{nodeid}", name: "Cairn.harvestFailures", least: signedIn, body: noBody,
			params: "?from", returns: "JSON", handle: a.harvestFailures},
		{api: unversioned, pattern: "GET /cluster/replicas", name: "Cairn.replicas", least: anyone, body: noBody,
			params: "?history ?consistency", returns: "JSON", handle: a.replicas},
		{api: unversioned, pattern: "GET /cluster/replicas/{id}", name: "Cairn.objectReplicas", least: anyone, body: noBody,
			params: "?consistency", returns: "JSON", handle: a.objectReplicas},
		{api: v2, pattern: "POST " + dataset.PathCopies, name: "Cairn.batchReplicas", least: anyone, body: batchBody,
			params: "=ids", returns: "JSON", handle: a.batchReplicas},
		{api: v2, pattern: "POST " + dataset.PathVerifyDrafts, name: "Cairn.verifyDrafts", least: signedIn, body: batchBody,
			action: "verify drafts", params: "=ids", returns: "JSON", handle: a.verifyDrafts},
		{api: unversioned, pattern: "DELETE /cluster/harvest/{nodeid}", name: "Cairn.forgetFailure", least: administrator, body: noBody,
			params: "?id!", handle: func(c *call) error {
				if pid := c.required("id"); c.err == nil {
					return a.cn.ForgetConflict(c.ctx(), c.caller, c.id, pid)
				}
				return c.err
			}},
		{api: unversioned, pattern: "GET /cluster/unreachable", name: "Cairn.unreachable", least: administrator, body: noBody,
			params: "?after", returns: "JSON", handle: func(c *call) error {
				after := c.optional("after")
				return queryJSON(a, c, func(v *fsm.View) (coordinator.OutOfReach, error) { return coordinator.ListOutOfReach(v, after), nil })
			}},
		{api: unversioned, pattern: "POST /cluster/audits", name: "Cairn.audit", least: administrator, body: accountBody,
			params: "=audit", returns: "JSON", handle: answering(a.audit)},
		{api: v2, pattern: "POST mismatch/{id}", name: "Cairn.reportMismatch", least: anyone, body: formBody,
			params: "nodeId!", handle: a.reportMismatch},
		{api: unversioned, pattern: "GET /cluster/trash/{nodeid}", name: "Cairn.listTrash", least: administrator, body: noBody,
			params: "?after", returns: "JSON", handle: a.relayTrash(mnproto.PathTrash)},
		{api: unversioned, pattern: "POST /cluster/trash/{nodeid}", name: "Cairn.restoreFromTrash", least: administrator, body: noBody,
			params: "?entry!", handle: a.relayTrash(mnproto.PathTrashRestore)},
		{api: unversioned, pattern: "DELETE /cluster/trash/{nodeid}", name: "Cairn.purgeFromTrash", least: administrator, body: noBody,
			params: "?entry!", handle: a.relayTrash(mnproto.PathTrashEntry)},
		{api: unversioned, pattern: "GET /cluster/trash-bytes/{nodeid}", name: "Cairn.getFromTrash", least: administrator, body: noBody,
			params: "?entry!", returns: "Bytes", handle: a.relayTrash(mnproto.PathTrashEntry)},
	}
}

func (a *cnAPI) nodes(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (map[string][]fsm.NodeSummary, error) {
		return map[string][]fsm.NodeSummary{"nodes": a.cn.MemberNodes(v, c.caller)}, nil
	})
}

func (a *cnAPI) checkNode(c *call) error {
	c.takeTime()
	trials, err := a.cn.CheckNode(c.ctx(), c.caller, c.id)
	if err != nil {
		return err
	}
	return replyJSON(c, map[string][]coordinator.Trial{"trials": trials})
}

func (a *cnAPI) harvestFailures(c *call) error {
	from := c.optional("from")
	return queryJSON(a, c, func(v *fsm.View) (map[string][]fsm.SyncFailure, error) {
		_, err := v.NeedNode(c.caller, c.id)
		return map[string][]fsm.SyncFailure{"failures": append([]fsm.SyncFailure{}, v.SyncFailures(c.id, from, defaultPage)...)}, err
	})
}

func (a *cnAPI) replicas(c *call) error {
	withHistory := c.boolean("history", false)
	c.spendOnPage(defaultPage) // it reads as many objects to find those most at risk
	return queryJSON(a, c, func(v *fsm.View) (coordinator.Overview, error) {
		overview := a.cn.Overview(v, c.caller)
		if withHistory {
			overview.History = a.cn.History()
		}
		return overview, nil
	})
}

func (a *cnAPI) objectReplicas(c *call) error {
	id := c.pathID()
	return queryJSON(a, c, func(v *fsm.View) (fsm.Report, error) {
		o, err := v.Lookup(c.caller, id, dataone.Read)
		if err != nil {
			return fsm.Report{}, err
		}
		return v.ReportAt(o, dataone.TimeOf(a.cn.Now())), nil
	})
}

func (a *cnAPI) batchReplicas(c *call) error {
	ids := c.batch()
	c.spendOnPage(min(len(ids), dataset.MaxDescribed))
	return queryJSON(a, c, func(v *fsm.View) (dataset.CopiesOfMany, error) {
		return datasets.CopiesOf(v, c.caller, ids)
	})
}

func (a *cnAPI) verifyDrafts(c *call) error {
	pids := c.batch()
	if c.err != nil {
		return c.err
	}
	c.takeTime()
	verified, err := a.datasets.VerifyDrafts(c.ctx(), c.caller, pids)
	if err != nil {
		return err
	}
	return replyJSON(c, verified)
}

func (a *cnAPI) audit(c *call, request coordinator.AuditRequest) (coordinator.AuditPage, error) {
	c.takeTime()
	return a.cn.Audit(c.ctx(), c.caller, request)
}

func (a *cnAPI) reportMismatch(c *call) error {
	node := c.identifier("nodeId")
	o, err := a.lookup(c, dataone.Read, "")
	if err != nil {
		return err
	}
	return a.cn.Suspect(o, node)
}

// relayTrash passes a request on to a member node as the CN's own, so that the
// administrator's token stays with the CNs.
func (a *cnAPI) relayTrash(path string) func(*call) error {
	return func(c *call) error {
		request := client.Request{Method: c.route.method, Path: path, Slow: true, Header: http.Header{"Accept": typeJSON},
			Query: url.Values{"after": {c.optional("after")}}}
		if path != mnproto.PathTrash {
			request.Query = url.Values{"entry": {c.required("entry")}}
		}
		n, err := query(a, c, func(v *fsm.View) (*fsm.Node, error) { return v.Node(c.id) })
		if err != nil {
			return err
		}
		c.takeTime()
		response, err := a.cn.AskAboutTrash(c.ctx(), n, request)
		if err != nil {
			return err
		}
		defer func() { _ = response.Body.Close() }()
		h := c.w.Header()
		h.Set("Content-Type", map[string]string{"JSON": "application/json", "Bytes": "application/octet-stream"}[c.route.returns])
		h.Set("Content-Disposition", "attachment")
		c.answered = true
		_, err = io.Copy(&deadlineWriter{ResponseWriter: c.w}, response.Body)
		return err
	}
}
