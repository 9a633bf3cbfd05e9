package httpapi

import (
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// datasetCost is the memory for describing a dataset. It also keeps down how many are scanned at once.
const datasetCost = 8 << 20

func (a *cnAPI) datasetRoutes() []route {
	return []route{
		{api: v2, pattern: "GET " + dataset.PathDataset + "{id}", name: "Cairn.getDataset", least: anyone, body: noBody,
			params: "?start ?count ?versions", returns: "JSON", traits: certifiable, handle: a.getDataset},
		{api: v2, pattern: "GET " + dataset.PathLags + "{id}", name: "Cairn.getLags", least: anyone, body: noBody,
			params: "?dataset", returns: "JSON", handle: a.getLags},
		{api: v2, pattern: "POST " + dataset.PathPublish, name: "Cairn.publishDataset", least: signedIn, body: settingsBody,
			action: "publish a dataset", params: "=publication", returns: "JSON", handle: answering(a.publishDataset)},
		{api: v2, pattern: "POST " + dataset.PathDataset + "{id}", name: "Cairn.changeDataset", least: signedIn, body: settingsBody,
			action: "change a dataset", params: "=change", returns: "JSON", refusal: terms.EventUpdate,
			handle: deciding(a.datasets.Change)},
		{api: v2, pattern: "POST " + dataset.PathVersions, name: "Cairn.publishVersion", least: signedIn, body: batchBody,
			action: "publish a dataset", params: "=version", returns: "JSON", handle: answering(a.publishVersion)},
		{api: v2, pattern: "POST " + dataset.PathRestrict + "{id}", name: "Cairn.restrictFiles", least: signedIn, body: settingsBody,
			action: "restrict files", params: "=restriction", returns: "JSON", refusal: terms.EventUpdate,
			handle: deciding(a.datasets.Restrict)},
		{api: v2, pattern: "POST " + dataset.PathEmbargo + "{id}", name: "Cairn.setEmbargo", least: signedIn, body: settingsBody,
			action: "set an embargo", params: "=embargo", returns: "JSON", refusal: terms.EventUpdate,
			handle: deciding(a.datasets.SetEmbargo)},
		{api: v2, pattern: "POST " + dataset.PathWithdraw + "{id}", name: "Cairn.withdrawDataset", least: signedIn, body: settingsBody,
			action: "withdraw a dataset", params: "=withdrawal", returns: "JSON", refusal: terms.EventUpdate,
			handle: deciding(a.datasets.Withdraw)},
		{api: v2, pattern: "POST " + dataset.PathLink + "{id}", name: "Cairn.linkDataset", least: signedIn, body: settingsBody,
			action: "make a reviewer's link", params: "=link", returns: "JSON", refusal: terms.EventUpdate,
			handle: deciding(a.datasets.Link)},
		{api: v2, pattern: "POST " + dataset.PathDescribe, name: "Cairn.batchDescribe", least: anyone, body: batchBody,
			params: "?brief =ids", returns: "JSON", traits: certifiable, handle: a.batchDescribe},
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
	if err := c.spend(datasetCost); err != nil {
		return nil, nil, err
	}
	return a.datasets.Describe(c.ctx(), c.beyondTheNode(), o, files)
}

// lookUpVersion returns what the identifier in the path leads to, which for a dataset is its newest standing version.
func (a *cnAPI) lookUpVersion(c *call) (*fsm.Object, error) {
	id := c.pathID()
	o, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.LookupVersion(c.beyondTheNode(), id) })
	if refusal, refused := errors.AsType[*dataone.Error](err); refused && isClosedOrGone(err) {
		return nil, a.datasets.Explain(c.ctx(), c.beyondTheNode(), id, refusal)
	}
	if err != nil || c.optional("consistency") == "stale" {
		return o, err
	}
	c.takeTime()
	return a.datasets.Lookup(c.ctx(), c.beyondTheNode(), id, o)
}

func isClosedOrGone(err error) bool {
	return errors.Is(err, dataone.NotAuthorized) || errors.Is(err, dataone.NotFound)
}

func (a *cnAPI) getDataset(c *call) error {
	files := datasets.Page{Start: int(c.number("start", 0)), Count: int(min(c.number("count", defaultPage), defaultPage))}
	files.Totals, files.Versions = files.Start == 0, c.boolean("versions", true)
	o, err := a.lookUpVersion(c)
	if err != nil {
		return err
	}
	d, metadata, err := a.describeDataset(c, o, files)
	if err != nil {
		return err
	}
	if metadata != nil && files.Start == 0 {
		if about, err := a.cn.ReadDataset(c.ctx(), metadata); err == nil { // its files can be had even so
			d.Title = about.Title
		}
	}
	c.keepFromBlocked(d.Metadata, d.Map)
	for i := range d.Files {
		c.keepFromBlocked(&d.Files[i])
	}
	(&deadlineWriter{ResponseWriter: c.w}).extend(2)
	return replyJSON(c, d)
}

func (a *cnAPI) getLags(c *call) error {
	whole := c.boolean("dataset", false)
	o, err := a.lookup(c, dataone.Read, "")
	if err == nil && whole {
		err = c.spend(datasetCost)
	}
	if err != nil {
		return err
	}
	c.takeTime()
	lags, err := a.datasets.Lags(c.ctx(), c.caller, o, whole)
	if err != nil {
		return err
	}
	return replyJSON(c, lags)
}

func (c *call) changeRequest() datasets.Request {
	c.takeTime()
	token, _ := c.token() // checked already
	return datasets.Request{Caller: c.caller, Token: token, Key: c.idempotencyKey()}
}

func (a *cnAPI) publishDataset(c *call, p dataset.Publication) (dataset.Published, error) {
	if err := c.spend(datasetCost); err != nil {
		return dataset.Published{}, err
	}
	return a.datasets.Publish(c.ctx(), c.changeRequest(), p)
}

func (a *cnAPI) publishVersion(c *call, version dataset.NewVersion) (dataset.Published, error) {
	const mapEntryCost = 1 << 10
	if err := c.spend(datasetCost + int64(min(len(version.Files), dataset.MaxFiles))*mapEntryCost); err != nil {
		return dataset.Published{}, err
	}
	return a.datasets.PublishVersion(c.ctx(), c.changeRequest(), version)
}

// deciding is the handler of a route that takes a decision about the dataset in its path.
func deciding[In, Out any](decide func(context.Context, datasets.Request, string, In) (Out, error)) func(*call) error {
	return answering(func(c *call, in In) (out Out, err error) {
		id := c.pathID()
		if c.note(c.spend(2 * datasetCost)); c.err != nil {
			return out, c.err
		}
		return decide(c.ctx(), c.changeRequest(), id, in)
	})
}

func (a *cnAPI) batchDescribe(c *call) error {
	ids, brief := c.batch(), c.boolean("brief", false)
	c.spendOnPage(min(len(ids), dataset.MaxDescribed))
	description, err := query(a, c, func(v *fsm.View) (dataset.Description, error) {
		return datasets.DescribeEach(v, c.beyondTheNode(), ids, brief)
	})
	if err != nil {
		return err
	}
	for i := range description.Files {
		c.keepFromBlocked(&description.Files[i])
	}
	return replyJSON(c, description)
}
