package cnapi

import (
	"context"
	"net/url"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
)

type readRoutes struct{ *cnAPI }

func (a readRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "GET resolve/{id}", Name: "CNRead.resolve", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Returns: "ObjectLocationList", Traits: httpapi.Redirecting,
			Handle: a.resolve},
		{API: httpapi.V2, Pattern: "POST batch/resolve", Name: "Cairn.batchResolve", Least: httpapi.Anyone,
			Body: httpapi.BatchBody, Params: "=ids ?consistency", Returns: "JSON", Handle: a.batchResolve},
		{API: httpapi.BothVersions, Pattern: "GET object", Name: "CNRead.listObjects", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: httpapi.ObjectParams + " ?nodeId ?consistency", Returns: "ObjectList",
			Traits: httpapi.Certifiable, Handle: a.listObjects},
		{API: httpapi.BothVersions, Pattern: "GET object/{id}", Name: "CNRead.get", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Returns: "Bytes", Traits: httpapi.Describing, Handle: a.get},
		{API: httpapi.BothVersions, Pattern: "HEAD object/{id}", Name: "CNRead.describe", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Handle: a.describe},
		{API: httpapi.BothVersions, Pattern: "GET meta/{id}", Name: "CNRead.getSystemMetadata", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Returns: "SystemMetadata", Handle: a.getSystemMetadata},
		{API: httpapi.BothVersions, Pattern: "GET checksum", Name: "CNCore.listChecksumAlgorithms", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "ChecksumAlgorithmList", Handle: func(c *call) error {
				return c.Answer(&dataone.ChecksumAlgorithmList{Algorithms: dataone.ChecksumAlgorithms()}, nil)
			}},
		{API: httpapi.BothVersions, Pattern: "GET checksum/{pid}", Name: "CNRead.getChecksum", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?consistency", Returns: "Checksum", Handle: a.getChecksum},
		{API: httpapi.BothVersions, Pattern: "GET isAuthorized/{id}", Name: "CNAuthorization.isAuthorized",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Params: "?action!", Handle: func(c *call) error {
				_, err := a.lookup(c, c.Permission(), "")
				return err
			}},
		{API: httpapi.BothVersions, Pattern: "GET log", Name: "CNCore.getLogRecords", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: httpapi.LogParams, Returns: "Log", Traits: httpapi.Certifiable,
			Handle: a.getLogRecords},
	}
}

func (a readRoutes) get(c *call) error {
	o, err := a.lookup(c, dataone.Read, terms.EventRead)
	if err != nil {
		return err
	}
	content, err := a.Content.Open(c.Context(), o)
	return c.ServeObject(&o.Meta, content, err, func(sent spool.Sent) { a.Events.LogRead(o, c.caller, sent, "") })
}

func (a readRoutes) describe(c *call) error {
	o, err := a.lookup(c, dataone.Read, "")
	if err != nil {
		return err
	}
	return c.DescribeOnly(&o.Meta, nil)
}

func (a readRoutes) getSystemMetadata(c *call) error {
	o, err := a.lookup(c, dataone.Read, terms.EventReadMetadata)
	if err != nil {
		return err
	}
	changed, err := a.StandardNodes.CatchUpWithAuthority(c.Context(), c.caller, o)
	if changed {
		o, err = a.lookup(c, dataone.Read, "")
	}
	if err != nil {
		return err
	}
	m := o.SystemMetadata()
	if c.mayBeGMN() {
		a.State.ReadLocal(func(v *fsm.View) { m = v.RecordForGMN(c.caller, o) })
	}
	return c.Answer(m, nil)
}

func (a readRoutes) getChecksum(c *call) error {
	o, err := a.lookup(c, dataone.Read, "")
	if err != nil {
		return err
	}
	return c.Answer(&o.Meta.Checksum, nil)
}

func (a readRoutes) listObjects(c *call) error {
	filter := fsm.ObjectFilter{
		Page: c.page(), FormatID: c.Optional("formatId"), Identifier: c.QueryID("identifier"),
		Authority: c.Optional("nodeId"),
	}
	if again, err := url.PathUnescape(filter.FormatID); err == nil && strings.Contains(filter.FormatID, "%20") {
		// R encodes it twice
		filter.FormatID = again
	}
	if !c.Boolean("replicaStatus", true) && c.caller.Via != "" {
		filter.Authority = c.caller.Via
	}
	ctx, cancel := context.WithTimeout(c.Context(), httpapi.ListingTime)
	defer cancel()
	return c.Answer(query(a, c, func(v *fsm.View) (*dataone.ObjectList, error) { return v.ListObjects(ctx, c.caller, filter) }))
}

func (a readRoutes) getLogRecords(c *call) error {
	filter := fsm.LogFilter{
		Page: c.page(), Event: strings.ToLower(c.Optional("event")), IDPrefix: c.QueryID("idFilter", "pidFilter"),
	}
	filter.Version1 = c.Route.API == httpapi.V1
	ctx, cancel := context.WithTimeout(c.Context(), httpapi.ListingTime)
	defer cancel()
	if c.Optional("consistency") == "" {
		c.NoteError(a.Events.Spool.Flush(ctx))
	}
	return c.Answer(query(a, c, func(v *fsm.View) (*dataone.Log, error) { return v.Log(ctx, c.caller, filter) }))
}
