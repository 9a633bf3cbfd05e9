package httpapi

import (
	"cmp"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/console"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

type cnAPI struct {
	server
	cn *coordinator.Coordinator
}

// CN returns the handler of a Coordinating Node.
func CN(cn *coordinator.Coordinator, options Options) http.Handler {
	a := &cnAPI{cn: cn, server: server{Options: options, nodeID: cn.NodeID(), ready: cn.Ready}}
	a.identify = a.identifyCaller
	assets := func(c *call) error { return c.delegate(console.Handler()) }
	a.init("/cn", slices.Concat(a.reservationRoutes(), a.readRoutes(), a.changeRoutes(), a.replicationRoutes(), a.registryRoutes(),
		a.identityRoutes(), a.eventRoutes(), a.memberRoutes(), a.clusterRoutes(), []route{
			{"GET /", "Cairn.console", "", "HTML", assets},
			{"GET /console/{file}", "Cairn.consoleFile", "", "Bytes", assets},
			{"GET search/{query}", "CNRead.search", "", "", nil},
			{"GET query", "CNRead.listQueryEngines", "", "", nil},
			{"GET query/{query}", "CNRead.query", "", "", nil},
			{"POST diag/object", "CNDiagnostic.echoIndexedObject", "", "", nil},
		}))
	return a
}

func (a *cnAPI) identifyCaller(c *call) (limited string, err error) {
	token, err := c.token()
	if err != nil || c.route.name == "Cairn.getReplica" { // which takes tokens of another kind
		return "", err
	}
	if c.caller, err = a.cn.Authenticate(c.ctx(), token); err != nil {
		return "", err
	}
	if token == "" {
		certified := c.certificate()
		c.caller = fsm.Caller{Subject: certified.Subject, IssuedAt: certified.IssuedAt}
	}
	node, address := a.nodeID, c.address()
	if relayed := c.r.Header.Get(member.CallerHeader); relayed != "" {
		if c.caller, err = a.through(c, c.caller, strings.TrimPrefix(relayed, dataone.Public)); err != nil {
			return "", err
		}
		if claimed, err := netip.ParseAddr(c.r.Header.Get(member.AddressHeader)); err == nil {
			address = claimed.WithZone("").String()
		}
		node = c.caller.Via
	}
	c.caller.Node, c.caller.Address, c.caller.UserAgent = node, address, c.userAgent()
	if c.caller.Role == fsm.MemberNode { // it carries many clients' load
		return "", nil
	}
	return cmp.Or(c.caller.Subject, address), nil
}

// through returns the caller behind a token that a member node passed on.
func (a *cnAPI) through(c *call, node fsm.Caller, token string) (fsm.Caller, error) {
	if err := needMember(node); err != nil {
		return fsm.Caller{}, err
	}
	caller, err := a.cn.Authenticate(c.ctx(), token)
	caller.Via, caller.ViaIssuedAt = node.Subject, node.IssuedAt
	return caller, err
}

func needMember(caller fsm.Caller) error {
	if caller.Role != fsm.MemberNode || caller.Via != "" {
		return dataone.NotAuthorized.Errorf("this is for member nodes, with a token from `cairn token --node`")
	}
	return nil
}

// read runs a query, unless the request has been found faulty. With
// consistency=stale it asks no other node, and sees what the public sees.
func (a *cnAPI) read(c *call, query func(*fsm.View) error) error {
	switch consistency := c.optional("consistency"); {
	case c.err != nil:
		return c.err
	case consistency == "stale" && c.r.Method != http.MethodPut && !strings.HasPrefix(c.route.path, "/cn/v2/member/"):
		c.caller.Subject, c.caller.Role = "", fsm.User
		return a.cn.Store.Read(query)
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
	if o != nil && event != "" && (o.Kept || event != fsm.EventRead) {
		a.cn.Events.Append(event, o.Meta.Identifier, c.caller, err)
	}
	return o, err
}

// write applies a command, unless the request has been found faulty.
func (a *cnAPI) write(c *call, op fsm.Op) (string, error) {
	if err := cmp.Or(fsm.NeedSubject(c.caller, "change anything"), c.err); err != nil {
		return "", err
	}
	return a.cn.Write(c.ctx(), c.caller, c.idempotencyKey(), op)
}

// do is write for a boolean method.
func (a *cnAPI) do(c *call, op fsm.Op) error {
	_, err := a.write(c, op)
	return err
}

// change is write for a command on an object, whose refusal is logged.
func (a *cnAPI) change(c *call, id, event string, op fsm.Op) (string, error) {
	pid, err := a.write(c, op)
	if err != nil && c.caller.Via == "" { // a member node logs its own
		a.cn.Peek(func(v *fsm.View) {
			if o, _ := v.Find(id); o != nil {
				a.cn.Events.Append(event, o.Meta.Identifier, c.caller, err)
			}
		})
	}
	return pid, err
}
