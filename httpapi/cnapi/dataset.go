package cnapi

import (
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

type datasetRoutes struct{ *cnAPI }

func (a datasetRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET " + dataset.PathDataset + "{id}", Name: "Cairn.getDataset", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?start ?count ?versions", Returns: "JSON",
			Traits: httpapi.Certifiable | httpapi.NamesNobody, Handle: a.getDataset},
		{API: httpapi.V2, Pattern: "GET " + dataset.PathLags + "{id}", Name: "Cairn.getLags", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?dataset", Returns: "JSON", Handle: a.getLags},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathPublish, Name: "Cairn.publishDataset", Least: httpapi.SignedIn,
			Body: httpapi.SettingsBody, Action: "publish a dataset", Params: "=publication", Returns: "JSON",
			Handle: httpapi.JSONHandler(a.publishDataset)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathDataset + "{id}", Name: "Cairn.changeDataset",
			Least: httpapi.SignedIn, Body: httpapi.SettingsBody, Action: "change a dataset", Params: "=change",
			Returns: "JSON", Refusal: terms.EventUpdate, Handle: deciding(a.Datasets.Change)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathVersions, Name: "Cairn.publishVersion", Least: httpapi.SignedIn,
			Body: httpapi.BatchBody, Action: "publish a dataset", Params: "=version", Returns: "JSON",
			Handle: httpapi.JSONHandler(a.publishVersion)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathRestrict + "{id}", Name: "Cairn.restrictFiles",
			Least: httpapi.SignedIn, Body: httpapi.SettingsBody, Action: "restrict files", Params: "=restriction",
			Returns: "JSON", Refusal: terms.EventUpdate, Handle: deciding(a.Datasets.Restrict)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathEmbargo + "{id}", Name: "Cairn.setEmbargo",
			Least: httpapi.SignedIn, Body: httpapi.SettingsBody, Action: "set an embargo", Params: "=embargo",
			Returns: "JSON", Refusal: terms.EventUpdate, Handle: deciding(a.Datasets.SetEmbargo)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathWithdraw + "{id}", Name: "Cairn.withdrawDataset",
			Least: httpapi.SignedIn, Body: httpapi.SettingsBody, Action: "withdraw a dataset", Params: "=withdrawal",
			Returns: "JSON", Refusal: terms.EventUpdate, Handle: deciding(a.Datasets.Withdraw)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathLink + "{id}", Name: "Cairn.linkDataset", Least: httpapi.SignedIn,
			Body: httpapi.SettingsBody, Action: "make a reviewer's link", Params: "=link", Returns: "JSON",
			Refusal: terms.EventUpdate, Handle: deciding(a.Datasets.Link)},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathDescribe, Name: "Cairn.batchDescribe", Least: httpapi.Anyone,
			Body: httpapi.BatchBody, Params: "?brief =ids", Returns: "JSON", Traits: httpapi.Certifiable,
			Handle: a.batchDescribe},
	}
}

// beyondTheNode is the caller, not kept to what the member node that passed it on holds. That node
// has its token anyway. A certificate proves less.
func (c *call) beyondTheNode() fsm.Caller {
	caller := c.caller
	if !c.certified {
		caller.Via = ""
	}
	return caller
}

func (a *cnAPI) describeDataset(c *call, o *fsm.Object, files datasets.Page) (*dataset.Dataset, *fsm.Object, error) {
	if err := c.ReserveMemory(httpapi.DatasetCost); err != nil {
		return nil, nil, err
	}
	return a.Datasets.Describe(c.Context(), c.beyondTheNode(), o, files)
}

// lookUpVersion returns what the identifier in the path leads to, which for a dataset is its newest standing version.
func (a *cnAPI) lookUpVersion(c *call) (*fsm.Object, error) {
	id := c.PathID()
	o, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.LookupVersion(c.beyondTheNode(), id) })
	if refusal, refused := errors.AsType[*dataone.Error](err); refused && isClosedOrGone(err) {
		return nil, a.Datasets.Explain(c.Context(), c.beyondTheNode(), id, refusal)
	}
	if err != nil || c.Optional("consistency") == "stale" {
		return o, err
	}
	c.ClearWriteDeadline()
	return a.Datasets.Lookup(c.Context(), c.beyondTheNode(), id, o)
}

func isClosedOrGone(err error) bool {
	return errors.Is(err, dataone.NotAuthorized) || errors.Is(err, dataone.NotFound)
}

func (a datasetRoutes) getDataset(c *call) error {
	files := datasets.Page{
		Start: int(c.Number("start", 0)), Count: int(min(c.Number("count", httpapi.DefaultPage), httpapi.DefaultPage)),
	}
	files.Totals, files.Versions = files.Start == 0, c.Boolean("versions", true)
	o, err := a.lookUpVersion(c)
	if err != nil {
		return err
	}
	d, metadata, err := a.describeDataset(c, o, files)
	if err != nil {
		return err
	}
	if files.Start == 0 {
		a.addDescription(c, d, metadata)
	}
	c.keepFromBlocked(d.Metadata, d.Map)
	for i := range d.Files {
		c.keepFromBlocked(&d.Files[i])
	}
	c.ExtendWriteDeadline(2)
	return c.ReplyJSON(d)
}

// addDescription leaves out one that cannot be read, or for which there is no room.
func (a datasetRoutes) addDescription(c *call, d *dataset.Dataset, metadata *fsm.Object) {
	about := a.aboutIn(c, metadata)
	if d.Title = about.Title; about.Title != "" && c.ReserveMemory(httpapi.DocumentCost*about.Size()) == nil {
		d.Description = &about.Description
	}
}

// aboutIn is empty for metadata that is nil or cannot be read, since its files can be had even so.
func (a *cnAPI) aboutIn(c *call, metadata *fsm.Object) *scimeta.Dataset {
	if metadata == nil {
		return new(scimeta.Dataset)
	}
	about, err := a.Parser.ReadDataset(c.Context(), metadata)
	if err != nil {
		return new(scimeta.Dataset)
	}
	return c.shown(about)
}

// shown returns as much of a description as the caller may see.
func (c *call) shown(about *scimeta.Dataset) *scimeta.Dataset {
	if datasets.HidesAuthors(c.caller) {
		return about.Anonymous()
	}
	return about
}

func (a datasetRoutes) getLags(c *call) error {
	whole := c.Boolean("dataset", false)
	o, err := a.lookup(c, dataone.Read, "")
	if err == nil && whole {
		err = c.ReserveMemory(httpapi.DatasetCost)
	}
	if err != nil {
		return err
	}
	c.ClearWriteDeadline()
	lags, err := a.Datasets.Lags(c.Context(), c.caller, o, whole)
	if err != nil {
		return err
	}
	return c.ReplyJSON(lags)
}

func (c *call) changeRequest() datasets.Request {
	c.ClearWriteDeadline()
	token, _ := c.Token() // checked already
	return datasets.Request{Caller: c.caller, Token: token, Key: c.IdempotencyKey()}
}

func (a datasetRoutes) publishDataset(c *call, p dataset.Publication) (dataset.Published, error) {
	if err := c.ReserveMemory(httpapi.DatasetCost); err != nil {
		return dataset.Published{}, err
	}
	return a.Datasets.Publish(c.Context(), c.changeRequest(), p)
}

func (a datasetRoutes) publishVersion(c *call, version dataset.NewVersion) (dataset.Published, error) {
	const mapEntryCost = 1 << 10
	if err := c.ReserveMemory(httpapi.DatasetCost + int64(min(len(version.Files), dataset.MaxFiles))*mapEntryCost); err != nil {
		return dataset.Published{}, err
	}
	return a.Datasets.PublishVersion(c.closingContext(), c.changeRequest(), version)
}

// deciding is the handler of a route that takes a decision about the dataset in its path.
func deciding[In, Out any](decide func(context.Context, datasets.Request, string, In) (Out, error)) func(*call) error {
	return httpapi.JSONHandler(func(c *call, in In) (out Out, err error) {
		id := c.PathID()
		if c.NoteError(c.ReserveMemory(2 * httpapi.DatasetCost)); c.Err != nil {
			return out, c.Err
		}
		return decide(c.closingContext(), c.changeRequest(), id, in)
	})
}

func (a datasetRoutes) batchDescribe(c *call) error {
	ids, brief := c.ReadBatch(), c.Boolean("brief", false)
	c.ReserveMemoryForPage(min(len(ids), dataset.MaxDescribed))
	description, err := query(a, c, func(v *fsm.View) (dataset.Description, error) {
		return datasets.DescribeEach(v, c.beyondTheNode(), ids, brief)
	})
	if err != nil {
		return err
	}
	for i := range description.Files {
		c.keepFromBlocked(&description.Files[i])
	}
	return c.ReplyJSON(description)
}
