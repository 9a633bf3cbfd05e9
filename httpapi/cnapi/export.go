package cnapi

import (
	"cmp"
	"encoding/hex"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

type exportRoutes struct{ *cnAPI }

func (a exportRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET " + portable.PathListing, Name: "Cairn.listForExport", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?after", Returns: "JSON", Handle: a.list},
		{API: httpapi.V2, Pattern: "POST " + portable.PathObjects, Name: "Cairn.exportObjects", Least: httpapi.Anyone,
			Body: httpapi.BatchBody, Params: "=ids", Returns: "JSON", Handle: a.objects},
		{API: httpapi.V2, Pattern: "GET " + portable.PathDataset + "{id}", Name: "Cairn.exportDataset", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?after", Returns: "JSON", Handle: a.dataset},
		{API: httpapi.V2, Pattern: "GET " + portable.PathFederation, Name: "Cairn.exportFederation", Least: httpapi.Administrator,
			Body: httpapi.NoBody, Action: "export accounts and settings", Params: "?after", Returns: "JSON", Handle: a.federation},
	}
}

// exporting answers with what an exporter gives.
func exporting[Page any](a exportRoutes, c *call, give func(*fsm.Exporter) (Page, error)) error {
	c.NoteError(c.ReserveMemory(2 * httpapi.DatasetCost))
	page, err := query(a, c, func(v *fsm.View) (page Page, err error) {
		exporter, err := v.NewExporter(c.caller)
		if err != nil {
			return page, err
		}
		return give(exporter)
	})
	if err != nil {
		return err
	}
	c.ExtendWriteDeadline(4)
	return c.ReplyJSON(page)
}

func (a exportRoutes) list(c *call) error {
	after := c.Number("after", 0)
	return exporting(a, c, func(e *fsm.Exporter) (portable.Listing, error) { return e.Listing(after), nil })
}

func (a exportRoutes) objects(c *call) error {
	ids := c.ReadBatch()
	return exporting(a, c, func(e *fsm.Exporter) ([]portable.Found, error) { return e.Find(ids), nil })
}

// dataset first sees through whatever change is under way, so that none is exported half done.
func (a exportRoutes) dataset(c *call) error {
	id, after := c.PathID(), c.Optional("after")
	o, err := a.lookup(c, dataone.Read, "")
	if errors.Is(err, dataone.NotAuthorized) {
		return err
	}
	if err == nil && after == "" { // an administrator may also name a deleted object
		c.ClearWriteDeadline()
		if err := cmp.Or(a.Datasets.CatchUp(c.Context(), o), a.Datasets.Finish(c.Context(), o)); err != nil {
			a.Log.Debug("a dataset's record is not up to date", "identifier", id, "error", err)
		}
	}
	return exporting(a, c, func(e *fsm.Exporter) (portable.DatasetPage, error) { return e.Dataset(id, after) })
}

func (a exportRoutes) federation(c *call) error {
	from, err := hex.DecodeString(c.Optional("after"))
	if err != nil {
		return dataone.InvalidRequest.Errorf("after must be the next of an earlier page")
	}
	return exporting(a, c, func(e *fsm.Exporter) (portable.FederationPage, error) {
		page, next, err := e.Federation(from)
		page.Next = hex.EncodeToString(next)
		return page, err
	})
}
