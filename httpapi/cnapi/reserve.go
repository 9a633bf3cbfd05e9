package cnapi

import (
	"cmp"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
)

type reservationRoutes struct{ *cnAPI }

func (a reservationRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "POST reserve", Name: "CNCore.reserveIdentifier", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "id format scope", Returns: "Identifier", Handle: a.reserve},
		{API: httpapi.BothVersions, Pattern: "POST reserve/{name}", Name: "CNCore.reserveIdentifier",
			Least: httpapi.SignedIn, Body: httpapi.FormBody, Returns: "Identifier", Handle: a.reserve},
		{API: httpapi.BothVersions, Pattern: "GET reserve/{name}", Name: "CNCore.hasReservation", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Params: "?subject", Handle: a.hasReservation},
		{API: httpapi.V2, Pattern: "DELETE reserve/{name}", Name: "Cairn.releaseReservation", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Handle: func(c *call) error { return a.do(c, &fsm.Release{ID: c.PathID()}) }},
		{API: httpapi.BothVersions, Pattern: "POST generate", Name: "CNCore.generateIdentifier", Least: httpapi.SignedIn,
			Body: httpapi.FormBody, Params: "scheme! fragment", Returns: "Identifier", Traits: httpapi.Certifiable,
			Handle: a.generate},
		{API: httpapi.V2, Pattern: "POST batch/reserve", Name: "Cairn.batchReserve", Least: httpapi.SignedIn,
			Body: httpapi.BatchBody, Params: "=ids", Returns: "JSON", Handle: a.batchReserve},
	}
}

func (a reservationRoutes) reserve(c *call) error {
	id, named := c.Lookup("id", "pid")
	format, formatted := c.Lookup("format")
	scope, scoped := c.Lookup("scope")
	if c.ID != "" && named && id != c.ID {
		c.NoteError(dataone.InvalidRequest.Errorf("the path and the body name different identifiers"))
	}
	id = cmp.Or(id, c.ID)
	if id == "" && (!named || formatted || scoped) {
		return a.mint(c, format, scope)
	}
	c.NoteError(dataone.CheckIdentifier(id))
	return c.AnswerID(id, a.do(c, &fsm.Reserve{IDs: []string{id}}))
}

func (a reservationRoutes) generate(c *call) error {
	scheme, scope := c.Required("scheme"), c.Optional("fragment")
	if c.Err != nil {
		return c.Err
	}
	return c.AnswerID(a.Identifiers.Generate(c.Context(), c.caller, c.IdempotencyKey(), scheme, scope))
}

func (a reservationRoutes) mint(c *call, scheme, scope string) error {
	if c.Err != nil {
		return c.Err
	}
	return c.AnswerID(a.Identifiers.Mint(c.Context(), c.caller, c.IdempotencyKey(), scheme, scope, true))
}

func (a reservationRoutes) hasReservation(c *call) error {
	subject, given := c.Lookup("subject")
	if slash := strings.LastIndexByte(c.RawID, '/'); !given && slash >= 0 { // Python's form
		c.ID, _ = httpapi.Unescape(c.RawID[:slash]) // the whole has been decoded once without fault
		subject, _ = httpapi.Unescape(c.RawID[slash+1:])
	}
	id := c.PathID()
	return a.read(c, func(v *fsm.View) error {
		stale := fsm.NeedSubject(c.caller, "ask about a reservation") // a stale read is made as the public
		return cmp.Or(stale, v.HasReservation(cmp.Or(subject, c.caller.Subject), id))
	})
}

func (a reservationRoutes) batchReserve(c *call) error {
	ids := c.ReadBatch()
	for i, id := range ids {
		if err := dataone.CheckIdentifier(id); err != nil {
			c.NoteError(dataone.InvalidRequest.Errorf("nothing was reserved: in entry %d %s", i+1, dataone.Describe(err)))
			break
		}
	}
	if c.Err != nil {
		return c.Err
	}
	if err := a.Identifiers.Reserve(c.Context(), c.caller, c.IdempotencyKey(), ids); err != nil {
		return err
	}
	return c.ReplyJSON(struct {
		Reserved int `json:"reserved"`
	}{len(ids)})
}
