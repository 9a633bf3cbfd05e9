package httpapi

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/mn/member"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

type mnAPI struct {
	server
	mn *member.Member
}

// MN returns the handler of a Member Node.
func MN(mn *member.Member, options Options) http.Handler {
	a := &mnAPI{mn: mn, server: server{Options: options, nodeID: mn.ID, ready: mn.Ready}}
	a.gate, a.sending = a, budget.New(sendingBytes)
	capabilities := func(c *call) error {
		c.w.Header().Set(mnproto.RunHeader, mn.Run())
		return c.answer(new(mn.Document()), nil)
	}
	a.init("/mn", slices.Concat(a.readRoutes(), a.storageRoutes(), a.replicationRoutes(), a.trashRoutes(), a.searchRoutes(), a.packageRoutes(), a.parcelRoutes(), a.uploadRoutes(), []route{
		{api: unversioned, pattern: "GET /mn", name: "MNCore.getCapabilities", least: anyone, body: noBody,
			returns: "Node", handle: capabilities},
		{api: both, pattern: "GET ", name: "MNCore.getCapabilities", least: anyone, body: noBody,
			returns: "Node", handle: capabilities},
		{api: both, pattern: "GET node", name: "MNCore.getCapabilities", least: anyone, body: noBody,
			returns: "Node", handle: capabilities},
		{api: both, pattern: "GET monitor/ping", name: "MNCore.ping", least: anyone, body: noBody,
			traits: anonymous, handle: a.ping},
	}))
	return a
}

func (a *mnAPI) ping(c *call) error {
	c.w.Header().Set(mnproto.RunHeader, a.mn.Run())
	if !a.mn.Online() { // which is no failure to a client that reads public objects
		c.w.Header().Set(mnproto.OfflineHeader, "true")
	}
	return a.mn.Alive()
}

// identify limits by token, since only the CNs know whose it is.
func (a *mnAPI) identify(c *call) (limited string, err error) {
	token, err := c.token()
	c.client = member.Caller{Token: token, Address: c.address(), UserAgent: c.userAgent(), IdempotencyKey: c.idempotencyKey()}
	if err != nil || c.route.is(anonymous) {
		return "", err
	}
	if token == "" {
		c.client.Certified = c.certificate().Subject
		c.client.Connection = c.r.TLS
	} else if c.client.Addressed, err = a.mn.Addressed(c.ctx(), token); err != nil || c.client.Addressed.Subject != "" {
		c.lane = trustedLane
		return "", err
	}
	if token != "" || c.client.Certified != "" {
		c.lane = userLane
	}
	return cmp.Or(token[max(0, len(token)-32):], c.client.Certified, c.client.Address), nil
}

func (*mnAPI) hold(*call) error { return nil }

func (a *mnAPI) admit(c *call) error {
	switch c.route.least {
	case signedIn:
		return c.client.NeedCredentials(c.route.action)
	case administrator:
		return a.mn.NeedAdmin(c.ctx(), c.client, c.route.action)
	case coordinatingNode:
		return a.mn.NeedCoordinator(c.ctx(), c.client)
	}
	return errUnknownRole
}

func (a *mnAPI) format(id string) dataone.ObjectFormat { return a.mn.Format(id) }

func (a *mnAPI) browserOrigins() []string { return a.mn.BrowserOrigins() }

func (a *mnAPI) isSeries(c *call) bool { return a.mn.IsSeries(c.ctx(), c.id) }

func (a *mnAPI) logRefusal(c *call, id string, refusal error) {
	a.mn.LogRefusal(c.ctx(), c.client, c.route.refusal, id, refusal)
}
