// Package cnapi holds a Coordinating Node's routes. Each file has one group of them, which
// translates between HTTP and the CN's services.
package cnapi

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/audit"
	"github.com/cairn-federation/cairn/internal/cn/backup"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/cn/eventlog"
	"github.com/cairn-federation/cairn/internal/cn/identity"
	"github.com/cairn-federation/cairn/internal/cn/members"
	"github.com/cairn-federation/cairn/internal/cn/metadata"
	"github.com/cairn-federation/cairn/internal/cn/oai"
	"github.com/cairn-federation/cairn/internal/cn/report"
	"github.com/cairn-federation/cairn/internal/cn/restore"
	"github.com/cairn-federation/cairn/internal/cn/search"
	"github.com/cairn-federation/cairn/internal/cn/selfcheck"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/web/portal"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// Services are the parts of a CN that its routes call.
type Services struct {
	// URL is the CN's base URL.
	URL         string
	State       *coordinator.Coordinator
	Identifiers *coordinator.Identifiers
	Events      *eventlog.Recorder

	Keys       *identity.Keyring
	Callers    *identity.Callers
	Delegation *identity.Delegation

	Nodes         *members.Clients
	Directory     *members.Directory
	Enroller      *members.Enroller
	Inventory     *members.Inventory
	Registrar     *members.Registrar
	Relay         *members.Relay
	StandardNodes *members.StandardNodes

	Auditor     *audit.Auditor
	Suspects    *audit.Suspects
	Health      *audit.Health
	NodeChecker *audit.NodeChecker

	Content *metadata.Keeper
	Parser  *metadata.Parser

	// Search answers queries. If it is nil, they are not implemented.
	Search    *search.Service
	Datasets  *datasets.Service
	Catalogue *oai.Repository
	Witnesses *selfcheck.Witnesses
	Restore   *restore.Service
	Backup    *backup.CN
	Reporter  *report.Reporter
	Portal    *portal.CN
}

// cnAPI tells a CN's callers apart, and has what every group of routes shares.
type cnAPI struct {
	Services
	httpapi.Options
	heads *lru.Cache[string, []byte]
}

// call is one request to a CN.
type call struct {
	*httpapi.Call
	caller fsm.Caller
	// certified is set if the caller is known by a certificate that an MN passed on.
	certified bool
	// browser is what the request's cookies stand for, if the route takes them.
	browser portal.Browser
}

type route = httpapi.Route[*call]

// New returns the handler of a Coordinating Node.
func New(services Services, options httpapi.Options) http.Handler {
	a := &cnAPI{Services: services, Options: options, heads: newHeads()}
	routes := slices.Concat(
		reservationRoutes{a}.table(),
		readRoutes{a}.table(),
		changeRoutes{a}.table(),
		replicationRoutes{a}.table(),
		registryRoutes{a}.table(),
		identityRoutes{a}.table(),
		eventRoutes{a}.table(),
		memberRoutes{a}.table(),
		clusterRoutes{a}.table(),
		quotaRoutes{a}.table(),
		reportRoutes{a}.table(),
		reassignRoutes{a}.table(),
		copyRoutes{a}.table(),
		searchRoutes{a}.table(),
		viewRoutes{a}.table(),
		metricsRoutes{a}.table(),
		identifyRoutes{a}.table(),
		datasetRoutes{a}.table(),
		preparationRoutes{a}.table(),
		depositRoutes{a}.table(),
		portalRoutes{a}.table(),
		restoreRoutes{a}.table(),
		downloadRoutes{a}.table(),
		fileRoutes{a}.table(),
		ticketRoutes{a}.table(),
		doiRoutes{a}.table(),
		reviewRoutes{a}.table(),
		oaiRoutes{a}.table(),
		exportRoutes{a}.table(),
		importRoutes{a}.table(),
		siteRoutes{a}.table(),
		findingRoutes{a}.table(),
	)
	node := httpapi.Node{ID: a.State.NodeID(), Base: "/cn", SendingBytes: cnSendingBytes, Ready: a.State.Ready}
	return httpapi.NewHandler(node, a, routes, options)
}

func (a *cnAPI) NewCall(base *httpapi.Call) *call {
	c := &call{Call: base}
	if c.Route.Has(httpapi.Browsed) {
		c.Frame = func() site.Frame { return a.frameOf(c) }
	}
	return c
}

func (a *cnAPI) Identify(c *call) (limited string, err error) {
	if c.Route.Has(httpapi.Anonymous) {
		return c.Address(), nil
	}
	token, err := c.Token()
	if err != nil || c.Route.Least == httpapi.FetchingNode { // whose token is of another kind
		return "", err
	}
	relayed := c.Request.Header.Get(mnproto.CallerHeader)
	c.caller, err = a.Callers.Authenticate(c.Context(), token)
	if relays := relayed != "" && c.caller.Role == fsm.MemberNode; err != nil && !relays {
		// a revoked node's client is told whose fault it is
		return "", err
	}
	if datasets.HidesAuthors(c.caller) && !c.Route.Has(httpapi.NamesNobody|httpapi.Stateless|httpapi.Probe) {
		return "", dataset.ErrHidesAuthors()
	}
	if token == "" {
		if c.caller, err = a.Callers.Certify(c.Context(), c.Certificate()); err != nil {
			return "", err
		}
	}
	if c.Route.Has(httpapi.Visited) && c.caller.Subject == "" {
		if err := a.identifyByCookies(c); err != nil {
			return "", err
		}
	}
	node, address := a.State.NodeID(), c.Address()
	if relayed != "" {
		if c.caller, err = a.Callers.Relayed(c.Context(), c.caller, c.relayedToken(), ticketUse(c.Route)); err != nil {
			return "", err
		}
		if chain := c.Request.Header.Get(mnproto.CertificateHeader); chain != "" && c.caller.Subject == "" &&
			c.Route.Has(httpapi.Certifiable) {
			switch holder, err := a.Callers.RelayedCertificate(c.Context(), c.caller, chain); {
			case err == nil:
				c.caller, c.certified = holder, true
			case c.Route.Least != httpapi.Anyone: // there it is answered as the public
				return "", err
			}
		}
		address = mnproto.ClientAddress(c.Request.Header.Get(mnproto.AddressHeader), address)
		node = c.caller.Via
		if err := a.State.Store.Read(func(v *fsm.View) error { return v.CheckCaller(c.caller) }); err != nil {
			return "", err
		}
	}
	c.caller.Node, c.caller.Address, c.caller.UserAgent = node, address, c.UserAgent()
	switch {
	case c.caller.Role == fsm.Administrator || c.caller.Role == fsm.MemberNode:
		c.Lane = httpapi.TrustedLane
	case c.caller.Subject != "":
		c.Lane = httpapi.UserLane
	}
	if c.caller.Role == fsm.MemberNode { // it carries many clients' load
		return "", nil
	}
	return cmp.Or(c.caller.Subject, address), nil
}

func (a *cnAPI) Admit(c *call) error {
	switch c.Route.Least {
	case httpapi.SignedIn:
		return fsm.NeedSubject(c.caller, c.Route.Action)
	case httpapi.Administrator:
		if err := fsm.NeedSubject(c.caller, c.Route.Action); err != nil {
			return err
		}
		return a.State.Read(c.Context(), c.caller, func(v *fsm.View) error { return v.NeedAdmin(c.caller, c.Route.Action) })
	case httpapi.MemberNode:
		return identity.NeedMember(c.caller)
	case httpapi.RelayedClient:
		return identity.NeedRelayed(c.caller)
	case httpapi.FetchingNode:
		token, _ := c.Token() // checked already
		return a.Callers.MayFetch(c.Context(), token, c.Certificate(), c.PathID())
	}
	return httpapi.ErrUnknownRole
}

func (a *cnAPI) LogRefusal(c *call, id string, refusal error) {
	a.Events.LogRefusal(c.Route.Refusal, id, c.caller, refusal)
}

func (a *cnAPI) IsSeries(c *call) (series bool) {
	_ = a.read(c, func(v *fsm.View) error { // the handler meets any error again
		o, _ := v.Find(c.ID)
		series = o != nil && o.Meta.Identifier != c.ID
		return nil
	})
	return series
}

func (a *cnAPI) Format(id string) (f dataone.ObjectFormat) {
	a.State.ReadLocal(func(v *fsm.View) { f, _ = v.Format(id) })
	return f
}

func (a *cnAPI) BrowserOrigins() (origins []string) {
	a.State.ReadLocal(func(v *fsm.View) { origins = v.Settings().BrowserOrigins })
	return origins
}

// mayChange notes a refusal if the caller is known by a certificate that does not reach the object.
func (a *cnAPI) mayChange(c *call, id string) {
	if c.certified && c.Err == nil {
		c.NoteError(a.Callers.CheckCertifiedChange(c.Context(), c.caller, id))
	}
}

// read runs a query, unless the request has been found faulty. With
// consistency=stale it asks no other node, and sees what the public sees.
func (a *cnAPI) read(c *call, ask func(*fsm.View) error) error {
	query := func(v *fsm.View) error {
		v.Meter(func(stored int64) error { return c.ReserveMemory(httpapi.DocumentCost * stored) })
		return ask(v)
	}
	switch consistency := c.Optional("consistency"); {
	case c.Err != nil:
		return c.Err
	case consistency == "stale" && (c.Route.Least == httpapi.Anyone || c.Route.Least == httpapi.SignedIn):
		return a.State.ReadStale(&c.caller, query)
	case consistency == "stale":
		return dataone.NotAuthorized.Errorf("a stale read is made as the public, which may not %s; leave consistency out",
			c.Route.Action)
	case consistency != "" && consistency != "strong":
		return dataone.InvalidRequest.Errorf("consistency is %.60q; leave it out, or use stale", consistency)
	}
	return a.State.Read(c.Context(), c.caller, query)
}

// reader is any group of routes, since each can read the state.
type reader interface {
	read(*call, func(*fsm.View) error) error
}

// query is read for a query with an answer.
func query[T any](a reader, c *call, ask func(*fsm.View) (T, error)) (answer T, err error) {
	err = a.read(c, func(v *fsm.View) (err error) {
		answer, err = ask(v)
		return err
	})
	return answer, err
}

// lookup returns the object in the path if the caller has a permission on it,
// and logs the event if one is named.
func (a *cnAPI) lookup(c *call, wanted dataone.Permission, event string) (*fsm.Object, error) {
	id := c.PathID()
	o, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Lookup(c.caller, id, wanted) })
	if sent := event == terms.EventRead && err == nil; o != nil && event != "" && !sent { // bytes are logged as they go
		a.Events.LogUse(event, o, c.caller, err)
	}
	return o, err
}

// countUse counts a request that has succeeded, unless it only asked for the headers.
func (a *cnAPI) countUse(c *call, use, pid string) {
	if c.Request.Method != http.MethodHead {
		a.Events.CountUse(use, pid, c.caller)
	}
}

// write applies a command, unless the request has been found faulty.
func (a *cnAPI) write(c *call, op fsm.Op) (string, error) {
	if c.Err != nil {
		return "", c.Err
	}
	ctx := c.Context()
	if fsm.MayMakeNotes(op) {
		ctx = c.closingContext()
	}
	return a.State.Write(ctx, c.caller, c.IdempotencyKey(), op)
}

// closingContext is for a change that may take access away. The reply then says if a restore could undo that.
func (c *call) closingContext() context.Context {
	return restore.OnUnkept(c.Context(), c.markUnkept)
}

func (c *call) markUnkept() { c.Writer.Header().Set(api.UnkeptHeader, "true") }

// do is write for a boolean method.
func (a *cnAPI) do(c *call, op fsm.Op) error {
	_, err := a.write(c, op)
	return err
}

// target returns the object in the path, with the version that the caller saw.
func (c *call) target() fsm.Target {
	c.Required("serialVersion")
	return fsm.Target{ID: c.PathID(), SerialVersion: uint64(c.Number("serialVersion", 0))}
}

// page reads which part of a list is asked for, and waits for the memory that it takes.
func (c *call) page() fsm.Page {
	page := fsm.Page{
		From: c.Time("fromDate"), To: c.Time("toDate"), Start: int(min(c.Number("start", 0), 1<<31-1)), Count: c.PageSize(),
	}
	c.ReserveMemoryForPage(page.Count)
	return page
}
