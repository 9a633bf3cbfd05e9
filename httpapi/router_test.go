package httpapi

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/cairn-federation/cairn/dataone"
)

const stubBodyLimit = 16

// stubCall is the call of a node whose callers' tokens are the names of their roles.
type stubCall struct {
	*Call
	role Role
}

type stubGate struct{}

func (stubGate) NewCall(c *Call) *stubCall           { return &stubCall{Call: c} }
func (stubGate) Hold(*stubCall) error                { return nil }
func (stubGate) LogRefusal(*stubCall, string, error) {}
func (stubGate) IsSeries(c *stubCall) bool           { return c.ID == "series" }
func (stubGate) Format(string) dataone.ObjectFormat  { return dataone.ObjectFormat{} }
func (stubGate) BrowserOrigins() []string            { return nil }

func (stubGate) Identify(c *stubCall) (string, error) {
	token, err := c.Token()
	c.role = Role(token)
	return "", err
}

func (stubGate) Admit(c *stubCall) error {
	if c.role != c.Route.Least {
		return dataone.NotAuthorized.Errorf("you may not %s", c.Route.Action)
	}
	return nil
}

// echo answers with the route that was chosen, its version, and the path's parameter.
func echo(c *stubCall) error {
	c.Optional("field") // This reads the body, if the route takes one.
	if c.Err != nil {
		return c.Err
	}
	return c.SendText(fmt.Sprintf("%s %s [%s]", c.Route.Name, c.Route.API, c.ID))
}

func newStubHandler(routes ...Route[*stubCall]) http.Handler {
	node := Node{ID: "urn:node:stub", Base: "/cn", Ready: func(context.Context) error { return nil }}
	return NewHandler(node, stubGate{}, routes, Options{Metrics: prometheus.NewRegistry(), Log: hclog.NewNullLogger()})
}

func stubRoutes() []Route[*stubCall] {
	small := &BodyLimit{bytes: stubBodyLimit, exception: dataone.InsufficientResources, advice: "send less"}
	return []Route[*stubCall]{
		{API: BothVersions, Pattern: "GET object", Name: "list", Least: Anyone, Body: NoBody, Handle: echo},
		{API: BothVersions, Pattern: "GET object/{id}", Name: "get", Least: Anyone, Body: NoBody, Handle: echo},
		{API: BothVersions, Pattern: "HEAD object/{id}", Name: "describe", Least: Anyone, Body: NoBody, Handle: echo},
		{API: V2, Pattern: "DELETE object/{id}", Name: "delete", Least: Administrator, Body: NoBody, Handle: echo},
		{API: V2, Pattern: "GET query/{engine}/{query}", Name: "query", Least: Anyone, Body: NoBody, Traits: Nested, Handle: echo},
		{API: V2, Pattern: "GET query/{engine}", Name: "engine", Least: Anyone, Body: NoBody, Handle: echo},
		{API: V2, Pattern: "POST reserve", Name: "reserve", Least: SignedIn, Action: "reserve names", Body: small, Handle: echo},
		{API: V2, Pattern: "GET planned", Name: "planned", Least: Anyone, Body: NoBody},
		{API: Unversioned, Pattern: "GET /cluster/status", Name: "status", Least: Anyone, Body: NoBody, Handle: echo},
	}
}

func TestTheRouterChoosesAndGuardsRoutes(t *testing.T) {
	fitting := "field=" + strings.Repeat("x", stubBodyLimit-len("field="))
	handler := newStubHandler(stubRoutes()...)
	for _, test := range []struct {
		name, request string
		role          Role
		body          string
		unknownLength bool
		status        int
		answer        string
	}{
		{name: "a collection", request: "GET /cn/v2/object", status: 200, answer: "list v2 []"},
		{name: "a final slash", request: "GET /cn/v2/object/", status: 200, answer: "list v2 []"},
		{name: "a query", request: "GET /cn/v2/object/a?b=c", status: 200, answer: "get v2 [a]"},
		{name: "a path is not cleaned", request: "GET /cn/v2/object/a//../b+c", status: 200, answer: "get v2 [a//../b+c]"},
		{name: "a path is decoded once", request: "GET /cn/v2/object/a%2Fb%2541", status: 200, answer: "get v2 [a/b%41]"},
		{name: "a nested route", request: "GET /cn/v2/query/solr/q", status: 200, answer: "query v2 [solr/q]"},
		{name: "a nested route needs a slash", request: "GET /cn/v2/query/solr", status: 200, answer: "engine v2 [solr]"},
		{name: "HEAD has its own route", request: "HEAD /cn/v2/object/a", status: 200, answer: "describe v2 [a]"},
		{name: "HEAD falls back on GET", request: "HEAD /cn/v2/object", status: 200, answer: "list v2 []"},
		{name: "a route of every node", request: "GET /readyz", status: 200, answer: "ready"},

		{name: "version 1", request: "GET /cn/v1/object/a", status: 200, answer: "get v1 [a]"},
		{name: "version 2 knows series", request: "GET /cn/v2/object/series", status: 200, answer: "get v2 [series]"},
		{name: "version 1 knows no series", request: "GET /cn/v1/object/series", status: 404, answer: "names a series"},
		{name: "only in version 2", request: "GET /cn/v1/query/solr", status: 404, answer: "no route"},
		{name: "an unknown version", request: "GET /cn/v3/object", status: 404, answer: "no route"},
		{name: "no version", request: "GET /cluster/status", status: 200, answer: "status none []"},
		{name: "a needless version", request: "GET /cn/v2/cluster/status", status: 404, answer: "no route"},

		{name: "the public", request: "DELETE /cn/v2/object/a", status: 401, answer: "may not call delete"},
		{name: "too low a role", request: "DELETE /cn/v2/object/a", role: SignedIn, status: 401, answer: "may not call delete"},
		{name: "the least role", request: "DELETE /cn/v2/object/a", role: Administrator, status: 200, answer: "delete v2 [a]"},
		{name: "the role comes first", request: "POST /cn/v2/reserve", body: fitting + "x", status: 401, answer: "reserve names"},

		{name: "a body at the limit", request: "POST /cn/v2/reserve", role: SignedIn, body: fitting,
			status: 200, answer: "reserve v2 []"},
		{name: "a body past the limit", request: "POST /cn/v2/reserve", role: SignedIn, body: fitting + "x",
			status: 413, answer: "send less"},
		{name: "a chunked body at the limit", request: "POST /cn/v2/reserve", role: SignedIn, body: fitting, unknownLength: true,
			status: 200, answer: "reserve v2 []"},
		{name: "a chunked body past the limit", request: "POST /cn/v2/reserve", role: SignedIn, body: fitting + "x",
			unknownLength: true, status: 400, answer: "InvalidRequest"},
		{name: "a needless body", request: "GET /cn/v2/object", body: fitting + "x", status: 200, answer: "list v2 []"},

		{name: "an unknown route", request: "GET /cn/v2/objects", status: 404, answer: "no route GET /cn/v2/objects"},
		{name: "another kind of node", request: "GET /mn/v2/object", status: 404, answer: "no route"},
		{name: "an unknown method", request: "PUT /cn/v2/object/a", status: 404, answer: "no route PUT"},
		{name: "no handler", request: "GET /cn/v2/planned", status: 501, answer: "does not implement planned"},
	} {
		t.Run(test.name, func(t *testing.T) {
			method, target, _ := strings.Cut(test.request, " ")
			request := httptest.NewRequest(method, target, strings.NewReader(test.body))
			request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
			if test.role != "" {
				request.Header.Set("Authorization", "Bearer "+string(test.role))
			}
			if test.unknownLength {
				request.ContentLength = -1
			}
			response := httptest.NewRecorder()
			handler.ServeHTTP(response, request)
			if response.Code != test.status || !strings.Contains(response.Body.String(), test.answer) {
				t.Errorf("%s gave %d %q, want %d with %q", test.request, response.Code, response.Body, test.status, test.answer)
			}
		})
	}
}

func TestARouteMustStateItsVersionRoleAndLimit(t *testing.T) {
	for missing, route := range map[string]Route[*stubCall]{
		"version": {Pattern: "GET object", Least: Anyone, Body: NoBody},
		"role":    {Pattern: "GET object", API: V2, Body: NoBody},
		"limit":   {Pattern: "GET object", API: V2, Least: Anyone},
	} {
		t.Run(missing, func(t *testing.T) {
			defer func() {
				if cause := fmt.Sprint(recover()); !strings.Contains(cause, "must state") {
					t.Errorf("a route without its %s gave the panic %s", missing, cause)
				}
			}()
			newStubHandler(route)
		})
	}
}
