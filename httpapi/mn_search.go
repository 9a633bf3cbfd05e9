package httpapi

import (
	"net/http"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/solr"
)

func (a *mnAPI) searchRoutes() []route {
	return []route{
		{api: both, pattern: "GET query", name: "MNQuery.listQueryEngines", least: anyone, body: noBody,
			returns: "Bytes", handle: listQueryEngines},
		{api: both, pattern: "GET query/{engine}/{query}", name: "MNQuery.query", least: anyone, body: noBody,
			params: queryParams, returns: "Bytes", traits: nested, handle: a.query},
		{api: both, pattern: "POST query/{engine}", name: "MNQuery.query", least: anyone, body: queryBody,
			params: queryParams, returns: "Bytes", handle: a.query},
		{api: both, pattern: "GET query/{engine}", name: "MNQuery.getQueryEngineDescription", least: anyone, body: noBody,
			returns: "Bytes", handle: describeOr(a.query)},
	}
}

// query has a CN search, which narrows the search to this node's objects.
func (a *mnAPI) query(c *call) error {
	c.checkEngine()
	values := c.searchParameters()
	if c.err != nil {
		return c.err
	}
	header := http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}
	c.passTextChoice(header)
	return a.passOn(c, client.Request{Method: http.MethodPost, Path: "query/" + solr.Engine + "/", Slow: true,
		Header: header, Body: []byte(values.Encode())})
}
