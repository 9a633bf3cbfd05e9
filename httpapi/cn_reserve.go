package httpapi

import (
	"cmp"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

func (a *cnAPI) reservationRoutes() []route {
	return []route{
		{api: both, pattern: "POST reserve", name: "CNCore.reserveIdentifier", least: signedIn, body: formBody,
			params: "id format scope", returns: "Identifier", handle: a.reserve},
		{api: both, pattern: "POST reserve/{name}", name: "CNCore.reserveIdentifier", least: signedIn, body: formBody,
			returns: "Identifier", handle: a.reserve},
		{api: both, pattern: "GET reserve/{name}", name: "CNCore.hasReservation", least: signedIn, body: noBody,
			params: "?subject", handle: a.hasReservation},
		{api: v2, pattern: "DELETE reserve/{name}", name: "Cairn.releaseReservation", least: signedIn, body: noBody,
			handle: func(c *call) error { return a.do(c, &fsm.Release{ID: c.pathID()}) }},
		{api: both, pattern: "POST generate", name: "CNCore.generateIdentifier", least: signedIn, body: formBody,
			params: "scheme! fragment", returns: "Identifier", traits: certifiable, handle: a.generate},
		{api: v2, pattern: "POST batch/reserve", name: "Cairn.batchReserve", least: signedIn, body: batchBody,
			params: "=ids", returns: "JSON", handle: a.batchReserve},
	}
}

func (a *cnAPI) reserve(c *call) error {
	id, named := c.lookup("id", "pid")
	format, formatted := c.lookup("format")
	scope, scoped := c.lookup("scope")
	if c.id != "" && named && id != c.id {
		c.note(dataone.InvalidRequest.Errorf("the path and the body name different identifiers"))
	}
	id = cmp.Or(id, c.id)
	if id == "" && (!named || formatted || scoped) {
		return a.mint(c, format, scope)
	}
	c.note(dataone.CheckIdentifier(id))
	return c.answerID(id, a.do(c, &fsm.Reserve{IDs: []string{id}}))
}

func (a *cnAPI) generate(c *call) error {
	scheme, scope := c.required("scheme"), c.optional("fragment")
	if c.err != nil {
		return c.err
	}
	return c.answerID(a.cn.Generate(c.ctx(), c.caller, c.idempotencyKey(), scheme, scope))
}

func (a *cnAPI) mint(c *call, scheme, scope string) error {
	if c.err != nil {
		return c.err
	}
	return c.answerID(a.cn.Mint(c.ctx(), c.caller, c.idempotencyKey(), scheme, scope, true))
}

func (a *cnAPI) hasReservation(c *call) error {
	subject, given := c.lookup("subject")
	if slash := strings.LastIndexByte(c.rawID, '/'); !given && slash >= 0 { // Python's form
		c.id, _ = unescape(c.rawID[:slash]) // the whole has been decoded once without fault
		subject, _ = unescape(c.rawID[slash+1:])
	}
	id := c.pathID()
	return a.read(c, func(v *fsm.View) error {
		stale := fsm.NeedSubject(c.caller, "ask about a reservation") // a stale read is made as the public
		return cmp.Or(stale, v.HasReservation(cmp.Or(subject, c.caller.Subject), id))
	})
}

func (a *cnAPI) batchReserve(c *call) error {
	ids := c.batch()
	for i, id := range ids {
		if err := dataone.CheckIdentifier(id); err != nil {
			c.note(dataone.InvalidRequest.Errorf("nothing was reserved: in entry %d %s", i+1, dataone.Describe(err)))
			break
		}
	}
	if c.err != nil {
		return c.err
	}
	if err := a.cn.Reserve(c.ctx(), c.caller, c.idempotencyKey(), ids); err != nil {
		return err
	}
	return replyJSON(c, struct {
		Reserved int `json:"reserved"`
	}{len(ids)})
}
