package cnapi

import (
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/web/deposit"
)

// depositRoutes give the pages on which datasets are deposited and managed.
type depositRoutes struct{ *cnAPI }

func (a depositRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /deposit", Name: "Cairn.depositPage", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "HTML", Traits: sitePage, Handle: func(c *call) error { return a.page(c, "") }},
		{API: httpapi.Unversioned, Pattern: "GET /manage/{id}", Name: "Cairn.managePage", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "HTML", Traits: sitePage, Handle: func(c *call) error { return a.page(c, c.PathID()) }},
	}
}

func (a depositRoutes) page(c *call, id string) error {
	if c.Err != nil {
		return c.Err
	}
	data := deposit.Data{Frame: c.Frame(), ID: id, Subject: c.caller.Subject}
	a.State.ReadLocal(func(v *fsm.View) {
		data.OffersDOIs, data.Curated = v.Settings().DOIPrefix != "", len(v.Settings().Curators) > 0
	})
	return c.renderIfSignedIn(deposit.Pages, deposit.Page(data))
}
