package httpapi

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"net/http/pprof"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/backup"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
)

// clusterRoutes are for operators and the console.
func (a *cnAPI) clusterRoutes() []route {
	admin := func(action string, handle func(*call) error) func(*call) error {
		return func(c *call) error {
			if err := a.read(c, func(v *fsm.View) error { return v.NeedAdmin(c.caller, action) }); err != nil {
				return err
			}
			return handle(c)
		}
	}
	return []route{
		{"GET /cluster/status", "Cairn.status", "", "JSON", func(c *call) error { return replyJSON(c, a.cn.Cluster.Survey(c.ctx())) }},
		{"GET /cluster/caller", "Cairn.caller", "", "JSON", a.whoami},
		{"POST /cluster/leader", "Cairn.transferLeadership", "id", "", admin("transfer the leadership", func(c *call) error {
			return coordinator.Exception(a.cn.Cluster.Transfer(c.ctx(), c.optional("id")), "")
		})},
		{"DELETE /cluster/members/{id}", "Cairn.removeMember", "", "", admin("remove a member", func(c *call) error {
			return coordinator.Exception(a.cn.Cluster.Remove(c.ctx(), c.id), "")
		})},
		{"GET /cluster/settings", "Cairn.settings", "", "JSON", a.settings},
		{"PATCH /cluster/settings", "Cairn.changeSettings", "=settings", "JSON", func(c *call) error {
			c.note(a.do(c, &fsm.Configure{Changes: readJSON[map[string]string](c)}))
			return a.settings(c)
		}},
		{"POST /cluster/revocations", "Cairn.revoke", "subject!", "", func(c *call) error { return a.do(c, &fsm.Revoke{Subject: c.subject("subject")}) }},
		{"GET /cluster/backup", "Cairn.backup", "", "Bytes", admin("take a backup", a.backup)},
		{"POST /cluster/marks", "Cairn.mark", "", "JSON", func(c *call) error {
			name := cmp.Or(c.idempotencyKey(), rand.Text())
			if err := a.do(c, &fsm.Mark{Name: name}); err != nil {
				return err
			}
			return replyJSON(c, map[string]string{"mark": name})
		}},
		{"GET /cluster/marks/{mark}", "Cairn.digest", "", "JSON", admin("compare the nodes' states", a.digest)},
		{"GET /debug/pprof/{profile}", "Cairn.profile", "?seconds", "Bytes", admin("profile a node", func(c *call) error {
			if c.id == "profile" {
				return c.delegate(http.HandlerFunc(pprof.Profile))
			}
			return c.delegate(pprof.Handler(c.id))
		})},
		{"GET /cluster/nodes", "Cairn.nodes", "?consistency", "JSON", a.nodes},
		{"POST /cluster/nodes/{nodeid}", "Cairn.manageNode", "action! force", "", func(c *call) error {
			return a.do(c, &fsm.ManageNode{Node: c.id, Action: c.required("action"), Force: c.boolean("force", false)})
		}},
		{"GET /cluster/harvest/{nodeid}", "Cairn.harvestFailures", "?from", "JSON", a.harvestFailures},
		{"GET /cluster/replicas", "Cairn.replicas", "?history ?consistency", "JSON", a.replicas},
		{"GET /cluster/replicas/{id}", "Cairn.objectReplicas", "?consistency", "JSON", a.objectReplicas},
	}
}

// queryJSON answers with what a query finds.
func queryJSON[T any](a *cnAPI, c *call, ask func(*fsm.View) (T, error)) error {
	answer, err := query(a, c, ask)
	if err != nil {
		return err
	}
	return replyJSON(c, answer)
}

func (a *cnAPI) whoami(c *call) error {
	type caller struct {
		Subject string `json:"subject"`
		Admin   bool   `json:"admin"`
	}
	return queryJSON(a, c, func(*fsm.View) (caller, error) {
		return caller{cmp.Or(c.caller.Subject, dataone.Public), c.caller.Role == fsm.Administrator}, nil
	})
}

func (a *cnAPI) settings(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (map[string]string, error) {
		return v.Settings().Text(), v.NeedAdmin(c.caller, "read the settings")
	})
}

func (a *cnAPI) backup(c *call) error {
	c.w.Header().Set("Content-Type", "application/x-tar")
	c.answered = true
	return backup.Write(c.ctx(), &deadlineWriter{ResponseWriter: c.w}, a.cn)
}

func (a *cnAPI) digest(c *call) error {
	c.takeTime()
	digest, err := a.cn.Store.Digest(c.id)
	if err != nil {
		return err
	}
	return replyJSON(c, digest)
}

func (a *cnAPI) nodes(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (map[string][]fsm.NodeSummary, error) {
		list := []fsm.NodeSummary{}
		for _, n := range v.Nodes() {
			if !n.Coordinating() && visibleNode(n, c.caller) {
				list = append(list, v.Summary(n))
			}
		}
		return map[string][]fsm.NodeSummary{"nodes": list}, nil
	})
}

func (a *cnAPI) harvestFailures(c *call) error {
	from := c.optional("from")
	return queryJSON(a, c, func(v *fsm.View) (map[string][]fsm.SyncFailure, error) {
		_, err := v.NeedNode(c.caller, c.id)
		return map[string][]fsm.SyncFailure{"failures": append([]fsm.SyncFailure{}, v.SyncFailures(c.id, from, defaultPage)...)}, err
	})
}

func (a *cnAPI) replicas(c *call) error {
	type overview struct {
		fsm.HealthCounts
		AtRisk  []fsm.Report         `json:"atRisk"`
		History []coordinator.Sample `json:"history,omitempty"`
	}
	var history []coordinator.Sample
	if c.boolean("history", false) {
		history = a.cn.History()
	}
	return queryJSON(a, c, func(v *fsm.View) (overview, error) { return overview{v.Health(), v.AtRisk(c.caller, 50), history}, nil })
}

func (a *cnAPI) objectReplicas(c *call) error {
	id := c.pathID()
	return queryJSON(a, c, func(v *fsm.View) (fsm.Report, error) {
		o, err := v.Lookup(c.caller, id, dataone.Read)
		if err != nil {
			return fsm.Report{}, err
		}
		return v.Report(o), nil
	})
}
