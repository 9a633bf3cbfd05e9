package cnapi

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/cn/dois"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

type doiRoutes struct{ *cnAPI }

func (a doiRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET " + dataset.PathDOIs, Name: "Cairn.doiService", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "JSON", Handle: a.service},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathDOIs, Name: "Cairn.mintDOI", Least: httpapi.SignedIn,
			Body: httpapi.SettingsBody, Action: "mint a DOI", Params: "=request", Returns: "JSON", Handle: httpapi.JSONHandler(a.mint)},
		{API: httpapi.V2, Pattern: "GET " + dataset.PathDOIs + "/{id}", Name: "Cairn.getDOIs", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "JSON", Handle: a.report},
		{API: httpapi.V2, Pattern: "PUT publish/{id}", Name: "Cairn.publishUnderDOI", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "publish a dataset", Returns: "Identifier", Refusal: terms.EventUpdate, Handle: a.publish},
		{API: httpapi.V2, Pattern: "PUT publishIdentifier/{id}", Name: "Cairn.releaseDOI", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "publish a dataset", Returns: "Identifier", Refusal: terms.EventUpdate, Handle: a.release},
	}
}

func (a doiRoutes) service(c *call) error {
	return queryJSON(a, c, func(v *fsm.View) (dataset.DOIService, error) {
		return dataset.DOIService{Prefix: v.Settings().DOIPrefix}, v.CheckKeepsDatasets()
	})
}

func (a doiRoutes) mint(c *call, request dataset.DOIRequest) (minted dataset.Minted, err error) {
	if request.Dataset != "" {
		if err := cmp.Or(dataone.CheckIdentifier(request.Dataset), c.ReserveMemory(httpapi.DatasetCost)); err != nil {
			return minted, err
		}
		_, _ = a.Datasets.Record(c.Context(), c.caller, request.Dataset) // a co-author is still told of a DOI that it has
	}
	minted.DOI, err = a.Identifiers.MintDOI(c.closingContext(), c.caller, cmp.Or(request.Seed, c.IdempotencyKey()), request.Dataset)
	return minted, err
}

func (a doiRoutes) report(c *call) error {
	id := c.PathID()
	c.NoteError(c.ReserveMemory(httpapi.DatasetCost))
	return queryJSON(a, c, func(v *fsm.View) (dataset.DOIReport, error) {
		o, err := v.LookupVersion(c.caller, id)
		if err != nil {
			return dataset.DOIReport{}, err
		}
		return dois.Report(v, c.caller, o), nil
	})
}

// requestBeyondTheNode is a change to a dataset, by a client that may have come through a member node.
func (c *call) requestBeyondTheNode() datasets.Request {
	c.NoteError(c.ReserveMemory(2 * httpapi.DatasetCost))
	r := c.changeRequest()
	if c.caller.Via != "" {
		r.Caller, r.Token = c.beyondTheNode(), c.relayedToken()
	}
	return r
}

func (a doiRoutes) publish(c *call) error {
	id, r := c.PathID(), c.requestBeyondTheNode()
	if c.Err != nil {
		return c.Err
	}
	mint := func(seed string) (string, error) { return a.Identifiers.MintDOI(c.Context(), r.Caller, seed, "") }
	return c.AnswerID(a.Datasets.PublishUnderDOI(c.Context(), r, id, mint))
}

func (a doiRoutes) release(c *call) error {
	id, r := c.PathID(), c.requestBeyondTheNode()
	if c.Err != nil {
		return c.Err
	}
	return c.AnswerID(id, a.Datasets.Release(c.Context(), r, id))
}
