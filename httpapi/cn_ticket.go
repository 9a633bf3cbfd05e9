package httpapi

import (
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

func (a *cnAPI) ticketRoutes() []route {
	return []route{
		{api: v2, pattern: "POST " + auth.PathTickets, name: "Cairn.ticket", least: anyone, body: settingsBody,
			params: "=ticket", returns: "JSON", handle: a.giveTicket},
	}
}

func (a *cnAPI) giveTicket(c *call) error {
	token, _ := c.token() // checked already
	if token == "" {
		return dataone.NotAuthorized.Errorf("a ticket is given for a token; send yours as Authorization: Bearer")
	}
	return answering(func(c *call, request auth.TicketRequest) (auth.Ticket, error) {
		return a.cn.GiveTicket(c.ctx(), c.caller, token, request)
	})(c)
}

// relayedToken returns the token or ticket that a member node has passed on, if any.
func (c *call) relayedToken() string {
	return strings.TrimPrefix(c.r.Header.Get(mnproto.CallerHeader), dataone.Public)
}

// ticketUse returns what a ticket must have been given for, to pass a route.
func (r *route) ticketUse() auth.Use {
	if r.is(uploading) {
		return auth.Use{Purpose: auth.ToUpload}
	}
	return auth.Use{}
}
