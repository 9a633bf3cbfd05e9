package httpapi

import (
	"cmp"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

func (a *cnAPI) reservationRoutes() []route {
	return []route{
		{"POST reserve", "CNCore.reserveIdentifier", "id format scope", "Identifier", a.reserve},
		{"POST reserve/{id}", "CNCore.reserveIdentifier", "", "Identifier", a.reserve},
		{"GET reserve/{id}", "CNCore.hasReservation", "?subject", "", a.hasReservation},
		{"DELETE reserve/{id}", "Cairn.releaseReservation", "", "", func(c *call) error { return a.do(c, &fsm.Release{ID: c.pathID()}) }},
		{"POST generate", "CNCore.generateIdentifier", "scheme! fragment", "Identifier", a.generate},
		{"POST batch/reserve", "Cairn.batchReserve", "=ids", "JSON", a.batchReserve},
	}
}

func (a *cnAPI) reserve(c *call) error {
	id, named := c.lookup("id", "pid")
	format, formatted := c.lookup("format")
	scope, scoped := c.lookup("scope")
	if c.id != "" && named && id != c.id {
		c.note(dataone.InvalidRequest.Errorf("the path and the body name different identifiers"))
	}
	if id = cmp.Or(id, c.id); id == "" && (!named || formatted || scoped) {
		return a.mint(c, format, scope, true)
	}
	c.note(dataone.CheckIdentifier(id))
	return c.answerID(id, a.do(c, &fsm.Reserve{IDs: []string{id}}))
}

// generate reserves what it returns, as the DataONE CNs do, except when a member
// node asks: there the specification promises no reservation.
func (a *cnAPI) generate(c *call) error {
	return a.mint(c, c.required("scheme"), c.optional("fragment"), c.caller.Via == "")
}

func (a *cnAPI) mint(c *call, scheme, scope string, reserve bool) error {
	if err := cmp.Or(fsm.NeedSubject(c.caller, "get an identifier"), c.err); err != nil {
		return err
	}
	return c.answerID(a.cn.Mint(c.ctx(), c.caller, c.idempotencyKey(), scheme, scope, reserve))
}

func (a *cnAPI) hasReservation(c *call) error {
	subject, given := c.lookup("subject")
	if slash := strings.LastIndexByte(c.rawID, '/'); !given && slash >= 0 { // Python's form
		c.id, _ = unescape(c.rawID[:slash]) // the whole has been decoded once without fault
		subject, _ = unescape(c.rawID[slash+1:])
	}
	id := c.pathID()
	return a.read(c, func(v *fsm.View) error {
		return cmp.Or(fsm.NeedSubject(c.caller, "ask about a reservation"), v.HasReservation(cmp.Or(subject, c.caller.Subject), id))
	})
}

type batch struct {
	IDs []string `json:"ids"`
}

func (c *call) batch() []string {
	ids := readJSON[batch](c).IDs
	if ids == nil || len(ids) > fsm.MaxBatch {
		c.note(dataone.InvalidRequest.Errorf(`the body must be {"ids": [...]} with at most %d identifiers; it has %d`, fsm.MaxBatch, len(ids)))
	}
	return ids
}

func (a *cnAPI) batchReserve(c *call) error {
	ids := c.batch()
	for i, id := range ids {
		if err := dataone.CheckIdentifier(id); err != nil {
			c.note(dataone.InvalidRequest.Errorf("nothing was reserved: in entry %d %s", i+1, dataone.Describe(err)))
			break
		}
	}
	if err := a.do(c, &fsm.Reserve{IDs: ids}); err != nil {
		return err
	}
	return replyJSON(c, struct {
		Reserved int `json:"reserved"`
	}{len(ids)})
}
