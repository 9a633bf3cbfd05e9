package cnapi

import (
	"context"
	"net/url"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/metrics"
	"github.com/cairn-federation/cairn/internal/solr"
)

// metricsTime bounds one request's adding up.
const metricsTime = 10 * time.Second

type metricsRoutes struct{ *cnAPI }

func (a metricsRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET metrics", Name: "Cairn.getUsage", Least: httpapi.Anyone, Body: httpapi.NoBody,
			Params: "?metricsRequest!", Returns: "JSON", Handle: func(c *call) error {
				request, err := metrics.ParseQuery(c.Request.URL.RawQuery)
				c.NoteError(err)
				c.Query = url.Values{} // the query is not escaped, and so has no other parameters to read
				return a.answer(c, request)
			}},
		{API: httpapi.V2, Pattern: "POST metrics", Name: "Cairn.postUsage", Least: httpapi.Anyone, Body: httpapi.QueryBody,
			Params: "=metricsRequest", Returns: "JSON", Handle: func(c *call) error {
				return a.answer(c, httpapi.ReadJSON[metrics.Request](c.Call))
			}},
	}
}

func (a metricsRoutes) answer(c *call, request metrics.Request) error {
	if c.Err != nil {
		return c.Err
	}
	if err := c.ReserveMemory(httpapi.DatasetCost); err != nil {
		return err
	}
	asker := metrics.Asker{
		Caller: c.caller,
		Read:   func(query func(*fsm.View) error) error { return a.read(c, query) },
		Search: func(parameters url.Values, use func(*solr.Request, *solr.Result) error) error {
			if a.Search == nil {
				return dataone.NotImplemented.Errorf("a portal's metrics need a search, and this CN was started with --no-search; ask another")
			}
			return searchRoutes(a).find(c, parameters, use)
		},
	}
	ctx, cancel := context.WithTimeout(c.Context(), metricsTime)
	defer cancel()
	reply, err := asker.Answer(ctx, request)
	if err != nil {
		return err
	}
	return c.ReplyJSON(reply)
}
