package httpapi

import (
	"cmp"
	"net/http"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/web/console"
)

type cnAPI struct {
	server
	cn       *coordinator.Coordinator
	datasets *datasets.Service
}

// CN returns the handler of a Coordinating Node.
func CN(cn *coordinator.Coordinator, options Options) http.Handler {
	a := &cnAPI{cn: cn, datasets: options.Datasets, server: server{Options: options, nodeID: cn.NodeID(), ready: cn.Ready}}
	a.gate, a.sending = a, budget.New(cnSendingBytes)
	assets := func(c *call) error { return c.delegate(console.Handler()) }
	a.init("/cn", slices.Concat(a.reservationRoutes(), a.readRoutes(), a.changeRoutes(), a.replicationRoutes(), a.registryRoutes(),
		a.identityRoutes(), a.eventRoutes(), a.memberRoutes(), a.clusterRoutes(), a.quotaRoutes(), a.copyRoutes(),
		a.searchRoutes(), a.viewRoutes(), a.datasetRoutes(), a.portalRoutes(),
		a.restoreRoutes(), a.downloadRoutes(), a.ticketRoutes(), []route{
			{api: unversioned, pattern: "GET /", name: "Cairn.console", least: anyone, body: noBody,
				returns: "HTML", traits: stateless, handle: assets},
			{api: unversioned, pattern: "GET /console/{file}", name: "Cairn.consoleFile", least: anyone, body: noBody,
				returns: "Bytes", traits: stateless, handle: assets},
		}))
	return a
}

func (a *cnAPI) identify(c *call) (limited string, err error) {
	if c.route.is(anonymous) {
		return c.address(), nil
	}
	token, err := c.token()
	if err != nil || c.route.least == fetchingNode { // whose token is of another kind
		return "", err
	}
	relayed := c.r.Header.Get(mnproto.CallerHeader)
	c.caller, err = a.cn.Authenticate(c.ctx(), token)
	if relays := relayed != "" && c.caller.Role == fsm.MemberNode; err != nil && !relays { // a revoked node's client is told whose fault it is
		return "", err
	}
	if token == "" {
		if c.caller, err = a.cn.Certify(c.ctx(), c.certificate()); err != nil {
			return "", err
		}
	}
	node, address := a.nodeID, c.address()
	if relayed != "" {
		if c.caller, err = a.cn.Relayed(c.ctx(), c.caller, c.relayedToken(), c.route.ticketUse()); err != nil {
			return "", err
		}
		if chain := c.r.Header.Get(mnproto.CertificateHeader); chain != "" && c.caller.Subject == "" && c.route.is(certifiable) {
			switch holder, err := a.cn.RelayedCertificate(c.ctx(), c.caller, chain); {
			case err == nil:
				c.caller, c.certified = holder, true
			case c.route.least != anyone: // there it is answered as the public
				return "", err
			}
		}
		address = mnproto.ClientAddress(c.r.Header.Get(mnproto.AddressHeader), address)
		node = c.caller.Via
		if err := a.cn.Store.Read(func(v *fsm.View) error { return v.CheckCaller(c.caller) }); err != nil {
			return "", err
		}
	}
	c.caller.Node, c.caller.Address, c.caller.UserAgent = node, address, c.userAgent()
	switch {
	case c.caller.Role == fsm.Administrator || c.caller.Role == fsm.MemberNode:
		c.lane = trustedLane
	case c.caller.Subject != "":
		c.lane = userLane
	}
	if c.caller.Role == fsm.MemberNode { // it carries many clients' load
		return "", nil
	}
	return cmp.Or(c.caller.Subject, address), nil
}

func (a *cnAPI) admit(c *call) error {
	switch c.route.least {
	case signedIn:
		return fsm.NeedSubject(c.caller, c.route.action)
	case administrator:
		if err := fsm.NeedSubject(c.caller, c.route.action); err != nil {
			return err
		}
		return a.cn.Read(c.ctx(), c.caller, func(v *fsm.View) error { return v.NeedAdmin(c.caller, c.route.action) })
	case memberNode:
		return coordinator.NeedMember(c.caller)
	case relayedClient:
		return coordinator.NeedRelayed(c.caller)
	case fetchingNode:
		token, _ := c.token() // checked already
		return a.cn.MayFetch(c.ctx(), token, c.certificate(), c.pathID())
	}
	return errUnknownRole
}

func (a *cnAPI) logRefusal(c *call, id string, refusal error) {
	a.cn.LogRefusal(c.route.refusal, id, c.caller, refusal)
}

func (a *cnAPI) isSeries(c *call) (series bool) {
	_ = a.read(c, func(v *fsm.View) error { // the handler meets any error again
		o, _ := v.Find(c.id)
		series = o != nil && o.Meta.Identifier != c.id
		return nil
	})
	return series
}

func (a *cnAPI) format(id string) (f dataone.ObjectFormat) {
	a.cn.Peek(func(v *fsm.View) { f, _ = v.Format(id) })
	return f
}

func (a *cnAPI) browserOrigins() (origins []string) {
	a.cn.Peek(func(v *fsm.View) { origins = v.Settings().BrowserOrigins })
	return origins
}

// mayChange notes a refusal if the caller is known by a certificate that does not reach the object.
func (a *cnAPI) mayChange(c *call, id string) {
	if c.certified && c.err == nil {
		c.note(a.cn.CheckCertifiedChange(c.ctx(), c.caller, id))
	}
}

// read runs a query, unless the request has been found faulty. With
// consistency=stale it asks no other node, and sees what the public sees.
func (a *cnAPI) read(c *call, ask func(*fsm.View) error) error {
	query := func(v *fsm.View) error {
		v.Meter(func(stored int64) error { return c.spend(documentCost * stored) })
		return ask(v)
	}
	switch consistency := c.optional("consistency"); {
	case c.err != nil:
		return c.err
	case consistency == "stale" && (c.route.least == anyone || c.route.least == signedIn):
		return a.cn.ReadStale(&c.caller, query)
	case consistency == "stale":
		return dataone.NotAuthorized.Errorf("a stale read is made as the public, which may not %s; leave consistency out", c.route.action)
	case consistency != "" && consistency != "strong":
		return dataone.InvalidRequest.Errorf("consistency is %.60q; leave it out, or use stale", consistency)
	}
	return a.cn.Read(c.ctx(), c.caller, query)
}

// query is read for a query with an answer.
func query[T any](a *cnAPI, c *call, ask func(*fsm.View) (T, error)) (answer T, err error) {
	err = a.read(c, func(v *fsm.View) (err error) {
		answer, err = ask(v)
		return err
	})
	return answer, err
}

// lookup returns the object in the path if the caller has a permission on it,
// and logs the event if one is named.
func (a *cnAPI) lookup(c *call, wanted dataone.Permission, event string) (*fsm.Object, error) {
	id := c.pathID()
	o, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Lookup(c.caller, id, wanted) })
	if sent := event == terms.EventRead && err == nil; o != nil && event != "" && !sent { // bytes are logged as they go
		a.cn.LogUse(event, o, c.caller, err)
	}
	return o, err
}

// write applies a command, unless the request has been found faulty.
func (a *cnAPI) write(c *call, op fsm.Op) (string, error) {
	if c.err != nil {
		return "", c.err
	}
	return a.cn.Write(c.ctx(), c.caller, c.idempotencyKey(), op)
}

// do is write for a boolean method.
func (a *cnAPI) do(c *call, op fsm.Op) error {
	_, err := a.write(c, op)
	return err
}
