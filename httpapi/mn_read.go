package httpapi

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

func (a *mnAPI) readRoutes() []route {
	return []route{
		{api: both, pattern: "GET object", name: "MNRead.listObjects", least: anyone, body: noBody,
			params: objectParams + " ?replicaStatus", returns: "ObjectList", handle: func(c *call) error {
				return a.relayList(c, "object", &dataone.ObjectList{Objects: []dataone.ObjectInfo{}})
			}},
		{api: both, pattern: "GET object/{id}", name: "MNRead.get", least: anyone, body: noBody,
			returns: "Bytes", traits: describing, handle: a.get},
		{api: both, pattern: "HEAD object/{id}", name: "MNRead.describe", least: anyone, body: noBody,
			handle: func(c *call) error {
				held, err := a.authorize(c, member.Use{Permission: dataone.Read})
				return c.describeOnly(held.SystemMetadata, err)
			}},
		{api: both, pattern: "GET meta/{id}", name: "MNRead.getSystemMetadata", least: anyone, body: noBody,
			returns: "SystemMetadata", handle: func(c *call) error {
				held, err := a.authorize(c, member.Use{Permission: dataone.Read, Event: terms.EventReadMetadata, Current: true})
				return c.answer(held.SystemMetadata, err)
			}},
		{api: both, pattern: "GET checksum/{pid}", name: "MNRead.getChecksum", least: anyone, body: noBody,
			params: "?checksumAlgorithm", returns: "Checksum", handle: a.getChecksum},
		{api: both, pattern: "GET isAuthorized/{id}", name: "MNAuthorization.isAuthorized", least: anyone, body: noBody,
			params: "?action!", handle: func(c *call) error {
				_, err := a.authorize(c, member.Use{Permission: c.permission()})
				return err
			}},
		{api: both, pattern: "GET log", name: "MNCore.getLogRecords", least: anyone, body: noBody,
			params: logParams, returns: "Log", handle: func(c *call) error {
				c.note(member.Unreached(a.mn.Events.Flush(c.ctx())))
				return a.relayList(c, "log", &dataone.Log{Entries: []dataone.LogEntry{}})
			}},
		{api: both, pattern: "GET views", name: "MNView.listViews", least: anyone, body: noBody,
			returns: "OptionList", handle: listViews},
		{api: both, pattern: "GET views/{theme}/{id}", name: "MNView.view", least: anyone, body: noBody,
			params: "?start", returns: "Bytes", traits: browsed, handle: a.view},
	}
}

func (a *mnAPI) authorize(c *call, use member.Use) (member.Held, error) {
	id := c.pathID()
	if c.err == nil {
		c.note(c.spend(documentCost * a.mn.RecordSize(id)))
	}
	if c.err != nil {
		return member.Held{}, c.err
	}
	return a.mn.Authorize(c.ctx(), c.client, id, use)
}

func (a *mnAPI) get(c *call) error {
	held, err := a.authorize(c, member.Use{Permission: dataone.Read, Event: terms.EventRead, Bytes: true})
	if err != nil {
		return err
	}
	content, err := a.mn.Open(c.ctx(), held)
	return c.serve(held.SystemMetadata, content, err, func(partial bool) { a.mn.LogRead(c.client, held, partial) })
}

func (a *mnAPI) getChecksum(c *call) error {
	algorithm := c.optional("checksumAlgorithm")
	c.takeTime()
	held, err := a.authorize(c, member.Use{Permission: dataone.Read, Bytes: true})
	if err != nil {
		return err
	}
	sum, err := a.mn.Checksum(c.ctx(), held, cmp.Or(algorithm, held.Checksum.Algorithm))
	return c.answer(&sum, err)
}

// relayList has a CN make a list, which it narrows to this node.
func (a *mnAPI) relayList(c *call, path string, list dataone.Document) error {
	c.spendOnPage(c.count())
	if c.err != nil {
		return c.err
	}
	ctx, cancel := context.WithTimeout(c.ctx(), listingTime+5*time.Second)
	defer cancel()
	if c.route.api == v1 {
		path = "/cn/v1/" + path
	}
	return c.answer(list, member.Unreached(a.mn.For(c.client).XML(ctx, client.Request{Method: http.MethodGet, Path: path, Query: c.query, Slow: true}, list)))
}

func (a *mnAPI) view(c *call) error {
	return a.passOn(c, client.Request{Method: http.MethodGet, Path: "views/" + dataone.EscapePath(c.id), Query: c.r.URL.Query(), Slow: true})
}

// passOn sends a CN's answer as it comes.
func (a *mnAPI) passOn(c *call, request client.Request) error {
	ctx, cancel := context.WithTimeout(c.ctx(), 2*time.Minute)
	defer cancel()
	response, err := a.mn.For(c.client).Do(ctx, request)
	if err != nil {
		return member.Unreached(err)
	}
	defer func() { _ = response.Body.Close() }()
	for _, name := range []string{"Content-Security-Policy", "Content-Type", "Content-Length"} {
		c.w.Header()[name] = response.Header[name]
	}
	c.answered = true
	_, err = io.Copy(c.w, response.Body)
	return err
}
