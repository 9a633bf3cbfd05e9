package httpapi

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"github.com/gorilla/mux"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/cairn-federation/cairn/dataone"
)

// BoundRoute is a route on one server.
type BoundRoute struct {
	Route[*Call]
	Method, path string
	Prefix       string // the path up to its parameter, if it has one
	timing       prometheus.Observer
	successes    prometheus.Counter
}

// ServeHTTP is never called: a bound route is a Handler only so that mux can hold it.
func (*BoundRoute) ServeHTTP(http.ResponseWriter, *http.Request) {}

// router has a small mux for each collection, since a mux tries its routes one by one.
type router struct {
	base        string
	collections map[string]*mux.Router
	routes      []*BoundRoute
}

func (r *router) collection(path string) string {
	rest, versioned := strings.CutPrefix(path, r.base+"/v2")
	if !versioned {
		rest = strings.TrimPrefix(path, r.base+"/v1")
	}
	name, _, _ := strings.Cut(strings.TrimPrefix(rest, "/"), "/")
	return name
}

// add registers routes. The first that matches wins.
func (r *router) add(routes []Route[*Call]) {
	var older []Route[*Call] // last, since fewer call them
	for _, rt := range routes {
		if rt.API == "" || rt.Least == "" || rt.Body == nil {
			panic("the route " + rt.Pattern + " must state its api, least role and body limit")
		}
		if rt.API == BothVersions {
			rt.API = V1
			older = append(older, rt)
			rt.API = V2
		}
		r.bind(rt)
	}
	for _, rt := range older {
		r.bind(rt)
	}
}

func (r *router) bind(rt Route[*Call]) {
	rt.Action = cmp.Or(rt.Action, "call "+rt.Name)
	b := &BoundRoute{Route: rt}
	b.Method, b.path, _ = strings.Cut(rt.Pattern, " ")
	if rt.API != Unversioned {
		b.path = r.base + "/" + string(rt.API) + "/" + b.path
	}
	name := r.collection(b.path)
	if r.collections[name] == nil {
		r.collections[name] = mux.NewRouter().UseEncodedPath().SkipClean(true)
	}
	m := r.collections[name].NewRoute().Methods(b.Method).Handler(b)
	if prefix, _, hasParameter := strings.Cut(b.path, "{"); hasParameter {
		b.Prefix = prefix
		m.PathPrefix(prefix)
		if rt.Has(Nested) {
			m.MatcherFunc(func(req *http.Request, _ *mux.RouteMatch) bool {
				return strings.Contains(strings.TrimPrefix(rawPath(req), prefix), "/")
			})
		}
	} else {
		plain := strings.TrimSuffix(b.path, "/")
		m.MatcherFunc(func(req *http.Request, _ *mux.RouteMatch) bool { return strings.TrimSuffix(rawPath(req), "/") == plain })
	}
	r.routes = append(r.routes, b)
}

// rawPath is the path as the client sent it. URL.EscapedPath may encode it anew.
func rawPath(req *http.Request) string {
	if path, _, _ := strings.Cut(req.RequestURI, "?"); strings.HasPrefix(path, "/") {
		return path
	}
	return req.URL.EscapedPath()
}

// RelativeRoot returns the node's root as an address relative to the request's, without a final slash.
func (c *Call) RelativeRoot() string {
	depth := strings.Count(rawPath(c.Request), "/") - 1
	return "." + strings.Repeat("/..", depth)
}

func (r *router) find(req *http.Request) (*BoundRoute, error) {
	path := rawPath(req)
	var match mux.RouteMatch
	if m := r.collections[r.collection(path)]; m != nil {
		found := m.Match(req, &match)
		if !found && req.Method == http.MethodHead {
			asGet := *req
			asGet.Method, match = http.MethodGet, mux.RouteMatch{}
			found = m.Match(&asGet, &match)
		}
		if found {
			return match.Handler.(*BoundRoute), nil
		}
	}
	return nil, dataone.NotFound.Errorf("there is no route %s %.200s; /openapi.json lists the routes", req.Method, path)
}

// Unescape is the one place where a path is decoded. Nothing is cleaned: slashes,
// dots and plus signs belong to the name.
func Unescape(raw string) (string, error) {
	text, err := url.PathUnescape(raw)
	if err != nil {
		return "", dataone.InvalidRequest.Errorf("the path has a bad percent escape; write a percent sign as %%25")
	}
	return text, nil
}
