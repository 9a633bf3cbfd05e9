package httpapi

import (
	"cmp"
	"crypto/rand"
	"errors"
	"io"
	"net/http"
	"net/http/pprof"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/cn/backup"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
)

// clusterRoutes are for operators and the console.
func (a *cnAPI) clusterRoutes() []route {
	return []route{
		{api: unversioned, pattern: "GET /cluster/status", name: "Cairn.status", least: anyone, body: noBody,
			returns: "JSON", traits: probe, handle: a.status},
		{api: unversioned, pattern: "GET /cluster/caller", name: "Cairn.caller", least: anyone, body: noBody,
			returns: "JSON", traits: uploading, handle: a.whoami},
		{api: unversioned, pattern: "POST /cluster/leader", name: "Cairn.transferLeadership", least: administrator, body: formBody,
			params: "id", handle: func(c *call) error {
				return coordinator.Exception(a.cn.Cluster.Transfer(c.ctx(), c.optional("id")), "")
			}},
		{api: unversioned, pattern: "DELETE /cluster/members/{id}", name: "Cairn.removeMember", least: administrator, body: noBody,
			handle: func(c *call) error {
				return coordinator.Exception(a.cn.Cluster.Remove(c.ctx(), c.id), "")
			}},
		{api: unversioned, pattern: "POST /cluster/upgrade", name: "Cairn.upgrade", least: administrator, body: noBody,
			returns: "JSON", handle: a.upgrade},
		{api: unversioned, pattern: "GET /cluster/settings", name: "Cairn.settings", least: administrator, body: noBody,
			returns: "JSON", handle: a.settings},
		{api: unversioned, pattern: "PATCH /cluster/settings", name: "Cairn.changeSettings", least: administrator, body: settingsBody,
			params: "=settings ?removeCopies", returns: "JSON", handle: a.changeSettings},
		{api: unversioned, pattern: "POST /cluster/revocations", name: "Cairn.revoke", least: administrator, body: formBody,
			params: "subject! upTo", returns: "JSON", handle: a.revoke},
		{api: unversioned, pattern: "GET /cluster/changes", name: "Cairn.listChanges", least: administrator, body: noBody,
			params: "?subject! ?fromDate ?next", returns: "JSON", handle: a.listChanges},
		{api: unversioned, pattern: "GET /cluster/backup", name: "Cairn.backup", least: administrator, body: noBody,
			returns: "Bytes", handle: a.backup},
		{api: unversioned, pattern: "POST /cluster/marks", name: "Cairn.mark", least: administrator, body: noBody,
			returns: "JSON", handle: func(c *call) error {
				name := cmp.Or(c.idempotencyKey(), rand.Text())
				if err := a.do(c, &fsm.Mark{Name: name}); err != nil {
					return err
				}
				return replyJSON(c, map[string]string{"mark": name})
			}},
		{api: unversioned, pattern: "GET /cluster/marks/{mark}", name: "Cairn.digest", least: administrator, body: noBody,
			returns: "JSON", handle: a.digest},
		{api: unversioned, pattern: "GET /debug/pprof/{profile}", name: "Cairn.profile", least: administrator, body: noBody,
			params: "?seconds", returns: "Bytes", handle: func(c *call) error {
				if c.id == "profile" {
					return c.delegate(http.HandlerFunc(pprof.Profile))
				}
				return c.delegate(pprof.Handler(c.id))
			}},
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

func (a *cnAPI) status(c *call) error {
	status := a.cn.Cluster.Survey(c.ctx())
	if err := a.cn.Cluster.Fit(); err != nil && len(status.Members) == 0 { // without its log it knows no members
		return coordinator.Exception(err, "")
	}
	status.AheadOfMembersSeconds = a.Witnesses.AheadSeconds()
	return replyJSON(c, status)
}

func (a *cnAPI) whoami(c *call) error {
	type caller struct {
		Subject string `json:"subject"`
		Admin   bool   `json:"admin"`
	}
	isTicket := a.cn.CheckUse(c.ctx(), c.relayedToken(), auth.Use{}) != nil
	return queryJSON(a, c, func(*fsm.View) (caller, error) {
		return caller{cmp.Or(c.caller.Subject, dataone.Public), c.caller.Role == fsm.Administrator && !isTicket}, nil
	})
}

func (a *cnAPI) upgrade(c *call) error {
	done, err := a.cn.Upgrade(c.ctx())
	if err != nil {
		return err
	}
	return replyJSON(c, done)
}

func (a *cnAPI) settings(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (map[string]string, error) { return v.Settings().Text(), nil })
}

func (a *cnAPI) revoke(c *call) error {
	subject := c.subject("subject")
	shortfall, err := a.revokeTokens(c, subject)
	if err != nil {
		return err
	}
	ended, err := a.cn.EndLeftovers(c.ctx(), subject)
	if err := cmp.Or(shortfall, err); err != nil {
		return err
	}
	return replyJSON(c, ended)
}

// revokeTokens also goes by the administrator's clock, since a token from there may be dated after the CNs' time.
// Shortfall says so if the cluster's format cannot.
func (a *cnAPI) revokeTokens(c *call, subject string) (shortfall, err error) {
	const sameTime = time.Second
	op, upTo := &fsm.Revoke{Subject: subject, SteadySince: a.cn.SteadySince()}, c.time("upTo")
	lead := upTo.Std().Sub(a.cn.Now())
	if lead > sameTime {
		op.UpTo = upTo
	}
	if err := a.do(c, op); !errors.Is(err, dataone.NotImplemented) {
		return nil, err
	}
	op = &fsm.Revoke{Subject: subject} // as format 2 has it
	if lead <= sameTime {
		return nil, a.do(c, op)
	}
	return dataone.NotImplemented.Errorf("the CNs' clocks are %s behind yours, so tokens that were "+
		"issued in that time are NOT revoked; correct the clocks or run `cairn cluster upgrade`, and revoke again", lead.Round(time.Second)), a.do(c, op)
}

func (a *cnAPI) listChanges(c *call) error {
	c.required("subject")
	since, from := c.time("fromDate"), c.number("next", 0)
	return queryJSON(a, c, func(v *fsm.View) (fsm.Deeds, error) {
		var subjects []string
		for _, subject := range c.query["subject"] {
			subjects = append(subjects, v.Normal(subject))
		}
		return v.DeedsOf(subjects, since, from), nil
	})
}

func (a *cnAPI) changeSettings(c *call) error {
	op, err := coordinator.Configuring(readJSON[map[string]string](c))
	asked := c.number("removeCopies", 0)
	if err := cmp.Or(c.err, err); err != nil {
		return err
	}
	c.takeTime()
	c.note(a.cn.CheckRemoval(c.ctx(), c.caller, op, asked))
	c.note(a.do(c, op))
	return a.settings(c)
}

func (a *cnAPI) backup(c *call) error {
	c.takeTime()
	return backup.Write(c.ctx(), func() io.Writer {
		c.w.Header().Set("Content-Type", "application/x-tar")
		c.answered = true
		return &deadlineWriter{ResponseWriter: c.w}
	}, a.cn)
}

func (a *cnAPI) digest(c *call) error {
	c.takeTime()
	digest, err := a.cn.Store.Digest(c.id)
	if err != nil {
		return err
	}
	_ = a.cn.Store.Scrub() // the hash may have come from caches; only damage matters here
	if err := a.cn.Cluster.Fit(); err != nil {
		return coordinator.Exception(err, "")
	}
	a.cn.Cluster.NoteDigest(digest.Index, digest.SHA256)
	return replyJSON(c, digest)
}
