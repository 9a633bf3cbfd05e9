package cnapi

import (
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

type ticketRoutes struct{ *cnAPI }

func (a ticketRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "POST " + auth.PathTickets, Name: "Cairn.ticket", Least: httpapi.Anyone,
			Body: httpapi.SettingsBody, Params: "=ticket", Returns: "JSON", Handle: a.giveTicket},
	}
}

func (a ticketRoutes) giveTicket(c *call) error {
	token, _ := c.Token() // checked already
	if token == "" {
		return dataone.NotAuthorized.Errorf("a ticket is given for a token; send yours as Authorization: Bearer")
	}
	return httpapi.JSONHandler(func(c *call, request auth.TicketRequest) (auth.Ticket, error) {
		return a.Delegation.GiveTicket(c.Context(), c.caller, token, request)
	})(c)
}

// relayedToken returns the token or ticket that a member node has passed on, if any.
func (c *call) relayedToken() string {
	return strings.TrimPrefix(c.Request.Header.Get(mnproto.CallerHeader), dataone.Public)
}

// ticketUse returns what a ticket must have been given for, to pass a route.
func ticketUse(r *httpapi.BoundRoute) auth.Use {
	if r.Has(httpapi.Uploading) {
		return auth.Use{Purpose: auth.ToUpload}
	}
	return auth.Use{}
}
