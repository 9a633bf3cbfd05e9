package mnapi

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
)

type readRoutes struct{ *mnAPI }

func (a readRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "GET object", Name: "MNRead.listObjects", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: httpapi.ObjectParams + " ?replicaStatus", Returns: "ObjectList",
			Handle: func(c *call) error {
				return a.relayList(c, "object", &dataone.ObjectList{Objects: []dataone.ObjectInfo{}})
			}},
		{API: httpapi.BothVersions, Pattern: "GET object/{id}", Name: "MNRead.get", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Bytes", Traits: httpapi.Describing, Handle: a.get},
		{API: httpapi.BothVersions, Pattern: "HEAD object/{id}", Name: "MNRead.describe", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Handle: func(c *call) error {
				held, err := a.authorize(c, member.Use{Permission: dataone.Read})
				return c.DescribeOnly(held.SystemMetadata, err)
			}},
		{API: httpapi.BothVersions, Pattern: "GET meta/{id}", Name: "MNRead.getSystemMetadata", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "SystemMetadata", Handle: func(c *call) error {
				held, err := a.authorize(c, member.Use{Permission: dataone.Read, Event: terms.EventReadMetadata, Current: true})
				return c.Answer(held.SystemMetadata, err)
			}},
		{API: httpapi.BothVersions, Pattern: "GET checksum/{pid}", Name: "MNRead.getChecksum", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?checksumAlgorithm", Returns: "Checksum", Handle: a.getChecksum},
		{API: httpapi.BothVersions, Pattern: "GET isAuthorized/{id}", Name: "MNAuthorization.isAuthorized",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Params: "?action!", Handle: func(c *call) error {
				_, err := a.authorize(c, member.Use{Permission: c.Permission()})
				return err
			}},
		{API: httpapi.BothVersions, Pattern: "GET log", Name: "MNCore.getLogRecords", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: httpapi.LogParams, Returns: "Log", Handle: func(c *call) error {
				c.NoteError(member.Unreached(a.mn.Events.Flush(c.Context())))
				return a.relayList(c, "log", &dataone.Log{Entries: []dataone.LogEntry{}})
			}},
		{API: httpapi.BothVersions, Pattern: "GET views", Name: "MNView.listViews", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "OptionList", Handle: httpapi.ListViews[*call]},
		{API: httpapi.BothVersions, Pattern: "GET views/{theme}/{id}", Name: "MNView.view", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?start", Returns: "Bytes", Traits: httpapi.Browsed, Handle: a.view},
	}
}

func (a readRoutes) authorize(c *call, use member.Use) (member.Held, error) {
	id := c.PathID()
	if c.Err == nil {
		c.NoteError(c.ReserveMemory(httpapi.DocumentCost * a.mn.RecordSize(id)))
	}
	if c.Err != nil {
		return member.Held{}, c.Err
	}
	return a.mn.Authorize(c.Context(), c.client, id, use)
}

func (a readRoutes) get(c *call) error {
	held, err := a.authorize(c, member.Use{Permission: dataone.Read, Event: terms.EventRead, Bytes: true})
	if err != nil {
		return err
	}
	content, err := a.mn.Open(c.Context(), held)
	return c.ServeObject(held.SystemMetadata, content, err, func(sent spool.Sent) { a.mn.LogRead(c.client, held, sent) })
}

func (a readRoutes) getChecksum(c *call) error {
	algorithm := c.Optional("checksumAlgorithm")
	c.ClearWriteDeadline()
	held, err := a.authorize(c, member.Use{Permission: dataone.Read, Bytes: true})
	if err != nil {
		return err
	}
	sum, err := a.mn.Checksum(c.Context(), held, cmp.Or(algorithm, held.Checksum.Algorithm))
	return c.Answer(&sum, err)
}

// relayList has a CN make a list, which it narrows to this node.
func (a readRoutes) relayList(c *call, path string, list dataone.Document) error {
	c.ReserveMemoryForPage(c.PageSize())
	if c.Err != nil {
		return c.Err
	}
	ctx, cancel := context.WithTimeout(c.Context(), httpapi.ListingTime+5*time.Second)
	defer cancel()
	if c.Route.API == httpapi.V1 {
		path = "/cn/v1/" + path
	}
	return c.Answer(list, member.Unreached(a.mn.For(c.client).XML(ctx, client.Request{
		Method: http.MethodGet, Path: path, Query: c.Query, Slow: true,
	}, list)))
}

func (a readRoutes) view(c *call) error {
	return a.passOn(c, client.Request{
		Method: c.Request.Method, Path: "views/" + dataone.EscapePath(c.ID), Query: c.Request.URL.Query(), Slow: true,
	})
}

// passOn sends a CN's answer as it comes.
func (a *mnAPI) passOn(c *call, request client.Request) error {
	ctx, cancel := context.WithTimeout(c.Context(), 2*time.Minute)
	defer cancel()
	response, err := a.mn.For(c.client).Do(ctx, request)
	if err != nil {
		return member.Unreached(err)
	}
	defer func() { _ = response.Body.Close() }()
	for _, name := range []string{"Content-Security-Policy", "Content-Type", "Content-Length", "Link"} {
		c.Writer.Header()[name] = response.Header[name]
	}
	c.Answered = true
	_, err = io.Copy(c.Writer, response.Body)
	return err
}
