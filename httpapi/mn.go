package httpapi

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/internal/mn/member"
)

type mnAPI struct {
	server
	mn *member.Member
}

// MN returns the handler of a Member Node.
func MN(mn *member.Member, options Options) http.Handler {
	a := &mnAPI{mn: mn, server: server{Options: options, nodeID: mn.ID, ready: mn.Ready}}
	a.identify = a.identifyClient
	capabilities := func(c *call) error { return c.answer(new(mn.Document()), nil) }
	a.init("/mn", slices.Concat(a.readRoutes(), a.storageRoutes(), a.replicationRoutes(), []route{
		{"GET /mn", "MNCore.getCapabilities", "", "Node", capabilities},
		{"GET /mn/v2/", "MNCore.getCapabilities", "", "Node", capabilities},
		{"GET node", "MNCore.getCapabilities", "", "Node", capabilities},
		{"GET monitor/ping", "MNCore.ping", "", "", ping},
		{"GET query", "MNQuery.listQueryEngines", "", "", nil},
		{"GET query/{query}", "MNQuery.query", "", "", nil},
		{"GET packages/{package}", "MNPackage.getPackage", "", "", nil},
	}))
	return a
}

// identifyClient limits by token, since only the CNs know whose it is.
func (a *mnAPI) identifyClient(c *call) (limited string, err error) {
	token, err := c.token()
	c.client = member.Caller{Token: token, Address: c.address(), UserAgent: c.userAgent(), IdempotencyKey: c.idempotencyKey()}
	if err != nil || c.route.name == "MNCore.ping" {
		return "", err
	}
	if token == "" {
		c.client.Certified = c.certificate().Subject
	} else if c.client.Addressed, err = a.mn.Addressed(c.ctx(), token); err != nil || c.client.Addressed.Subject != "" {
		return "", err
	}
	return cmp.Or(token[max(0, len(token)-32):], c.client.Certified, c.client.Address), nil
}
