// Package mnapi holds a Member Node's routes. Each file has one group of them, which
// translates between HTTP and the node.
package mnapi

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// mnAPI tells an MN's callers apart, and has what every group of routes shares.
type mnAPI struct {
	httpapi.Options
	mn *member.Member
}

// call is one request to an MN.
type call struct {
	*httpapi.Call
	client member.Caller
}

type route = httpapi.Route[*call]

// New returns the handler of a Member Node.
func New(mn *member.Member, options httpapi.Options) http.Handler {
	a := &mnAPI{Options: options, mn: mn}
	capabilities := func(c *call) error {
		c.Writer.Header().Set(mnproto.RunHeader, mn.Run())
		return c.Answer(new(mn.Document()), nil)
	}
	routes := slices.Concat(
		readRoutes{a}.table(),
		storageRoutes{a}.table(),
		replicationRoutes{a}.table(),
		trashRoutes{a}.table(),
		searchRoutes{a}.table(),
		packageRoutes{a}.table(),
		parcelRoutes{a}.table(),
		uploadRoutes{a}.table(),
		[]route{
			{API: httpapi.Unversioned, Pattern: "GET /mn", Name: "MNCore.getCapabilities", Least: httpapi.Anyone,
				Body: httpapi.NoBody, Returns: "Node", Handle: capabilities},
			{API: httpapi.BothVersions, Pattern: "GET ", Name: "MNCore.getCapabilities", Least: httpapi.Anyone,
				Body: httpapi.NoBody, Returns: "Node", Handle: capabilities},
			{API: httpapi.BothVersions, Pattern: "GET node", Name: "MNCore.getCapabilities", Least: httpapi.Anyone,
				Body: httpapi.NoBody, Returns: "Node", Handle: capabilities},
			{API: httpapi.BothVersions, Pattern: "GET monitor/ping", Name: "MNCore.ping", Least: httpapi.Anyone,
				Body: httpapi.NoBody, Traits: httpapi.Anonymous, Handle: a.ping},
		},
	)
	node := httpapi.Node{Offers: tusOffers, ID: mn.ID, Base: "/mn", SendingBytes: sendingBytes, Ready: mn.Ready}
	return httpapi.NewHandler(node, a, routes, options)
}

func (*mnAPI) NewCall(c *httpapi.Call) *call { return &call{Call: c} }

func (a *mnAPI) ping(c *call) error {
	c.Writer.Header().Set(mnproto.RunHeader, a.mn.Run())
	if !a.mn.Online() { // which is no failure to a client that reads public objects
		c.Writer.Header().Set(mnproto.OfflineHeader, "true")
	}
	return a.mn.Alive()
}

// Identify limits by token, since only the CNs know whose it is.
func (a *mnAPI) Identify(c *call) (limited string, err error) {
	token, err := c.Token()
	c.client = member.Caller{Token: token, Address: c.Address(), UserAgent: c.UserAgent(), IdempotencyKey: c.IdempotencyKey()}
	if err != nil || c.Route.Has(httpapi.Anonymous) {
		return "", err
	}
	if token == "" {
		c.client.Certified = c.Certificate().Subject
		c.client.Connection = c.Request.TLS
	} else if c.client.Addressed, err = a.mn.Addressed(c.Context(), token); err != nil || c.client.Addressed.Subject != "" {
		c.Lane = httpapi.TrustedLane
		return "", err
	}
	if token != "" || c.client.Certified != "" {
		c.Lane = httpapi.UserLane
	}
	return cmp.Or(token[max(0, len(token)-32):], c.client.Certified, c.client.Address), nil
}

func (*mnAPI) Hold(*call) error { return nil }

func (a *mnAPI) Admit(c *call) error {
	switch c.Route.Least {
	case httpapi.SignedIn:
		return c.client.NeedCredentials(c.Route.Action)
	case httpapi.Administrator:
		return a.mn.NeedAdmin(c.Context(), c.client, c.Route.Action)
	case httpapi.CoordinatingNode:
		return a.mn.NeedCoordinator(c.Context(), c.client)
	}
	return httpapi.ErrUnknownRole
}

func (a *mnAPI) Format(id string) dataone.ObjectFormat { return a.mn.Format(id) }

func (a *mnAPI) BrowserOrigins() []string { return a.mn.BrowserOrigins() }

func (a *mnAPI) IsSeries(c *call) bool { return a.mn.IsSeries(c.Context(), c.ID) }

func (a *mnAPI) LogRefusal(c *call, id string, refusal error) {
	a.mn.LogRefusal(c.Context(), c.client, c.Route.Refusal, id, refusal)
}
