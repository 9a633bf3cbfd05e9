package mnapi

import (
	"net/http"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/solr"
)

type searchRoutes struct{ *mnAPI }

func (a searchRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "GET query", Name: "MNQuery.listQueryEngines", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Bytes", Handle: httpapi.ListQueryEngines[*call]},
		{API: httpapi.BothVersions, Pattern: "GET query/{engine}/{query}", Name: "MNQuery.query", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: httpapi.QueryParams, Returns: "Bytes", Traits: httpapi.Nested, Handle: a.query},
		{API: httpapi.BothVersions, Pattern: "POST query/{engine}", Name: "MNQuery.query", Least: httpapi.Anyone,
			Body: httpapi.QueryBody, Params: httpapi.QueryParams, Returns: "Bytes", Handle: a.query},
		{API: httpapi.BothVersions, Pattern: "GET query/{engine}", Name: "MNQuery.getQueryEngineDescription",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Returns: "Bytes", Handle: httpapi.DescribeOr(a.query)},
	}
}

// query has a CN search, which narrows the search to this node's objects.
func (a searchRoutes) query(c *call) error {
	c.CheckEngine()
	values := c.SearchParameters()
	if c.Err != nil {
		return c.Err
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	c.PassTextChoice(header)
	return a.passOn(c, client.Request{Method: http.MethodPost, Path: "query/" + solr.Engine + "/", Slow: true,
		Header: header, Body: []byte(values.Encode())})
}
