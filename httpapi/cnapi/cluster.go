package cnapi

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
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/cn/backup"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/cn/dois"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// clusterRoutes are for operators and the console.
type clusterRoutes struct{ *cnAPI }

func (a clusterRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /cluster/status", Name: "Cairn.status", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "JSON", Traits: httpapi.Probe, Handle: a.status},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/caller", Name: "Cairn.caller", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "JSON", Traits: httpapi.Uploading, Handle: a.whoami},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/leader", Name: "Cairn.transferLeadership",
			Least: httpapi.Administrator, Body: httpapi.FormBody, Params: "id", Handle: func(c *call) error {
				return coordinator.Exception(a.State.Cluster.Transfer(c.Context(), c.Optional("id")), "")
			}},
		{API: httpapi.Unversioned, Pattern: "DELETE /cluster/members/{id}", Name: "Cairn.removeMember",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Handle: func(c *call) error {
				return coordinator.Exception(a.State.Cluster.Remove(c.Context(), c.ID), "")
			}},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/upgrade", Name: "Cairn.upgrade", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Returns: "JSON", Handle: a.upgrade},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/settings", Name: "Cairn.settings", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Returns: "JSON", Handle: a.settings},
		{API: httpapi.Unversioned, Pattern: "PATCH /cluster/settings", Name: "Cairn.changeSettings",
			Least: httpapi.Administrator, Body: httpapi.SettingsBody, Params: "=settings ?removeCopies", Returns: "JSON",
			Handle: a.changeSettings},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/revocations", Name: "Cairn.revoke",
			Least: httpapi.Administrator, Body: httpapi.FormBody, Params: "subject! upTo", Returns: "JSON", Handle: a.revoke},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/changes", Name: "Cairn.listChanges",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Params: "?subject! ?fromDate ?next", Returns: "JSON",
			Handle: a.listChanges},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/backup", Name: "Cairn.backup", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Returns: "Bytes", Handle: a.backup},
		{API: httpapi.Unversioned, Pattern: "POST /cluster/marks", Name: "Cairn.mark", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Returns: "JSON", Handle: func(c *call) error {
				name := cmp.Or(c.IdempotencyKey(), rand.Text())
				if err := a.do(c, &fsm.Mark{Name: name}); err != nil {
					return err
				}
				return c.ReplyJSON(map[string]string{"mark": name})
			}},
		{API: httpapi.Unversioned, Pattern: "GET /cluster/marks/{mark}", Name: "Cairn.digest",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Returns: "JSON", Handle: a.digest},
		{API: httpapi.Unversioned, Pattern: "GET /debug/pprof/{profile}", Name: "Cairn.profile",
			Least: httpapi.Administrator, Body: httpapi.NoBody, Params: "?seconds", Returns: "Bytes",
			Handle: func(c *call) error {
				if c.ID == "profile" {
					return c.Delegate(http.HandlerFunc(pprof.Profile))
				}
				return c.Delegate(pprof.Handler(c.ID))
			}},
	}
}

// queryJSON answers with what a query finds.
func queryJSON[T any](a reader, c *call, ask func(*fsm.View) (T, error)) error {
	answer, err := query(a, c, ask)
	if err != nil {
		return err
	}
	return c.ReplyJSON(answer)
}

func (a clusterRoutes) status(c *call) error {
	status := a.State.Cluster.Survey(c.Context())
	if err := a.State.Cluster.Fit(); err != nil && len(status.Members) == 0 { // without its log it knows no members
		return coordinator.Exception(err, "")
	}
	status.AheadOfMembersSeconds = a.Witnesses.AheadSeconds()
	a.State.ReadLocal(func(v *fsm.View) {
		now := dataone.TimeOf(a.State.Now())
		status.DOIs, status.Backups = dois.Backlog(v, now), new(v.BackupStatus(now))
	})
	return c.ReplyJSON(status)
}

func (a clusterRoutes) whoami(c *call) error {
	type caller struct {
		Subject string `json:"subject"`
		Admin   bool   `json:"admin"`
	}
	isTicket := a.Delegation.CheckUse(c.Context(), c.relayedToken(), auth.Use{}) != nil
	return queryJSON(a, c, func(*fsm.View) (caller, error) {
		return caller{cmp.Or(c.caller.Subject, dataone.Public), c.caller.Role == fsm.Administrator && !isTicket}, nil
	})
}

func (a clusterRoutes) upgrade(c *call) error {
	done, err := a.State.Upgrade(c.Context())
	if err != nil {
		return err
	}
	return c.ReplyJSON(done)
}

func (a clusterRoutes) settings(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (map[string]string, error) { return v.Settings().Text(), nil })
}

func (a clusterRoutes) revoke(c *call) error {
	subject := c.Subject("subject")
	shortfall, err := a.revokeTokens(c, subject)
	if err != nil {
		return err
	}
	ended, err := a.Callers.EndLeftovers(c.Context(), subject)
	if err := cmp.Or(shortfall, err); err != nil {
		return err
	}
	return c.ReplyJSON(ended)
}

// revokeTokens also goes by the administrator's clock, since a token from there may be dated after the CNs' time.
// Shortfall says so if the cluster's format cannot.
func (a clusterRoutes) revokeTokens(c *call, subject string) (shortfall, err error) {
	const sameTime = time.Second
	upTo := c.Time("upTo")
	op := &fsm.Revoke{Subject: subject, Witnessed: a.Witnesses.Time(c.Context(), upTo)}
	lead := upTo.Std().Sub(a.State.Now())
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

func (a clusterRoutes) listChanges(c *call) error {
	c.Required("subject")
	since, from := c.Time("fromDate"), c.Number("next", 0)
	return queryJSON(a, c, func(v *fsm.View) (api.Deeds, error) {
		var subjects []string
		for _, subject := range c.Query["subject"] {
			subjects = append(subjects, v.Normal(subject))
		}
		return v.DeedsOf(subjects, since, from), nil
	})
}

func (a clusterRoutes) changeSettings(c *call) error {
	op, err := coordinator.Configuring(httpapi.ReadJSON[map[string]string](c.Call))
	asked := c.Number("removeCopies", 0)
	if err := cmp.Or(c.Err, err); err != nil {
		return err
	}
	c.ClearWriteDeadline()
	c.NoteError(a.State.CheckRemoval(c.Context(), c.caller, op, asked))
	c.NoteError(a.do(c, op))
	return a.settings(c)
}

func (a clusterRoutes) backup(c *call) error {
	c.ClearWriteDeadline()
	return backup.Write(c.Context(), func() io.Writer {
		c.Writer.Header().Set("Content-Type", "application/x-tar")
		c.Answered = true
		return c.PacedWriter()
	}, a.Backup)
}

func (a clusterRoutes) digest(c *call) error {
	c.ClearWriteDeadline()
	digest, err := a.State.Store.Digest(c.ID)
	if err != nil {
		return err
	}
	_ = a.State.Store.Scrub() // the hash may have come from caches; only damage matters here
	if err := a.State.Cluster.Fit(); err != nil {
		return coordinator.Exception(err, "")
	}
	a.State.Cluster.NoteDigest(digest.Index, digest.SHA256)
	return c.ReplyJSON(digest)
}
