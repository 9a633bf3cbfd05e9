package httpapi

import (
	"context"
	"net/url"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

const (
	pageParams   = "?fromDate ?toDate ?start ?count"
	objectParams = pageParams + " ?identifier ?formatId"
	logParams    = pageParams + " ?event ?idFilter"
	// listingTime bounds one request's counting. The next goes on from there.
	listingTime = 45 * time.Second
)

func (a *cnAPI) readRoutes() []route {
	return []route{
		{api: both, pattern: "GET resolve/{id}", name: "CNRead.resolve", least: anyone, body: noBody,
			params: "?consistency", returns: "ObjectLocationList", traits: redirecting, handle: a.resolve},
		{api: v2, pattern: "POST batch/resolve", name: "Cairn.batchResolve", least: anyone, body: batchBody,
			params: "=ids ?consistency", returns: "JSON", handle: a.batchResolve},
		{api: both, pattern: "GET object", name: "CNRead.listObjects", least: anyone, body: noBody,
			params: objectParams + " ?nodeId ?consistency", returns: "ObjectList", traits: certifiable, handle: a.listObjects},
		{api: both, pattern: "GET object/{id}", name: "CNRead.get", least: anyone, body: noBody,
			params: "?consistency", returns: "Bytes", traits: describing, handle: a.get},
		{api: both, pattern: "HEAD object/{id}", name: "CNRead.describe", least: anyone, body: noBody,
			params: "?consistency", handle: a.describe},
		{api: both, pattern: "GET meta/{id}", name: "CNRead.getSystemMetadata", least: anyone, body: noBody,
			params: "?consistency", returns: "SystemMetadata", handle: a.getSystemMetadata},
		{api: both, pattern: "GET checksum", name: "CNCore.listChecksumAlgorithms", least: anyone, body: noBody,
			returns: "ChecksumAlgorithmList", handle: func(c *call) error {
				return c.answer(&dataone.ChecksumAlgorithmList{Algorithms: dataone.ChecksumAlgorithms()}, nil)
			}},
		{api: both, pattern: "GET checksum/{pid}", name: "CNRead.getChecksum", least: anyone, body: noBody,
			params: "?consistency", returns: "Checksum", handle: a.getChecksum},
		{api: both, pattern: "GET isAuthorized/{id}", name: "CNAuthorization.isAuthorized", least: anyone, body: noBody,
			params: "?action!", handle: func(c *call) error {
				_, err := a.lookup(c, c.permission(), "")
				return err
			}},
		{api: both, pattern: "GET log", name: "CNCore.getLogRecords", least: anyone, body: noBody,
			params: logParams, returns: "Log", traits: certifiable, handle: a.getLogRecords},
	}
}

func (a *cnAPI) get(c *call) error {
	o, err := a.lookup(c, dataone.Read, terms.EventRead)
	if err != nil {
		return err
	}
	content, err := a.cn.Open(c.ctx(), o)
	return c.serve(&o.Meta, content, err, func(partial bool) { a.cn.LogRead(o, c.caller, partial) })
}

func (a *cnAPI) describe(c *call) error {
	o, err := a.lookup(c, dataone.Read, "")
	if err != nil {
		return err
	}
	return c.describeOnly(&o.Meta, nil)
}

func (a *cnAPI) getSystemMetadata(c *call) error {
	o, err := a.lookup(c, dataone.Read, terms.EventReadMetadata)
	if err != nil {
		return err
	}
	changed, err := a.cn.CatchUpWithAuthority(c.ctx(), c.caller, o)
	if changed {
		o, err = a.lookup(c, dataone.Read, "")
	}
	if err != nil {
		return err
	}
	m := o.SystemMetadata()
	if c.mayBeGMN() {
		a.cn.Peek(func(v *fsm.View) { m = v.RecordForGMN(c.caller, o) })
	}
	return c.answer(m, nil)
}

func (a *cnAPI) getChecksum(c *call) error {
	o, err := a.lookup(c, dataone.Read, "")
	if err != nil {
		return err
	}
	return c.answer(&o.Meta.Checksum, nil)
}

func (a *cnAPI) listObjects(c *call) error {
	filter := fsm.ObjectFilter{Page: c.page(), FormatID: c.optional("formatId"), Identifier: c.queryID("identifier"), Authority: c.optional("nodeId")}
	if again, err := url.PathUnescape(filter.FormatID); err == nil && strings.Contains(filter.FormatID, "%20") { // R encodes it twice
		filter.FormatID = again
	}
	if !c.boolean("replicaStatus", true) && c.caller.Via != "" {
		filter.Authority = c.caller.Via
	}
	ctx, cancel := context.WithTimeout(c.ctx(), listingTime)
	defer cancel()
	return c.answer(query(a, c, func(v *fsm.View) (*dataone.ObjectList, error) { return v.ListObjects(ctx, c.caller, filter) }))
}

func (a *cnAPI) getLogRecords(c *call) error {
	filter := fsm.LogFilter{Page: c.page(), Event: strings.ToLower(c.optional("event")), IDPrefix: c.queryID("idFilter", "pidFilter")}
	filter.Version1 = c.route.api == v1
	ctx, cancel := context.WithTimeout(c.ctx(), listingTime)
	defer cancel()
	if c.optional("consistency") == "" {
		c.note(a.cn.Events.Flush(ctx))
	}
	return c.answer(query(a, c, func(v *fsm.View) (*dataone.Log, error) { return v.Log(ctx, c.caller, filter) }))
}
