package httpapi

import (
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/dataset"
	"github.com/cairn-federation/cairn/internal/terms"
)

// datasetCost is the memory for describing a dataset. It also keeps down how many are scanned at once.
const datasetCost = 8 << 20

func (a *cnAPI) datasetRoutes() []route {
	return []route{
		{api: v2, pattern: "GET " + dataset.PathDataset + "{id}", name: "Cairn.getDataset", least: anyone, body: noBody,
			params: "?start ?count", returns: "JSON", traits: certifiable, handle: a.getDataset},
		{api: v2, pattern: "GET " + dataset.PathLags + "{id}", name: "Cairn.getLags", least: anyone, body: noBody,
			params: "?dataset", returns: "JSON", handle: a.getLags},
		{api: v2, pattern: "POST " + dataset.PathPublish, name: "Cairn.publishDataset", least: signedIn, body: settingsBody,
			action: "publish a dataset", params: "=publication", returns: "JSON", handle: answering(a.publishDataset)},
		{api: v2, pattern: "POST " + dataset.PathDataset + "{id}", name: "Cairn.changeDataset", least: signedIn, body: settingsBody,
			action: "change a dataset", params: "=change", returns: "JSON", refusal: terms.EventUpdate,
			handle: answering(a.changeDataset)},
		{api: v2, pattern: "POST " + dataset.PathLink + "{id}", name: "Cairn.linkDataset", least: signedIn, body: settingsBody,
			action: "make a reviewer's link", params: "=link", returns: "JSON", refusal: terms.EventUpdate,
			handle: answering(a.linkDataset)},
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

func (a *cnAPI) getDataset(c *call) error {
	files := datasets.Page{Start: int(c.number("start", 0)), Count: int(min(c.number("count", defaultPage), defaultPage))}
	files.Totals = files.Start == 0
	id := c.pathID()
	o, err := query(a, c, func(v *fsm.View) (*fsm.Object, error) { return v.Lookup(c.beyondTheNode(), id, dataone.Read) })
	if err != nil {
		return err
	}
	c.takeTime()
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
	return datasets.Request{Caller: c.caller, Key: c.idempotencyKey()}
}

func (a *cnAPI) publishDataset(c *call, p dataset.Publication) (dataset.Published, error) {
	if err := c.spend(datasetCost); err != nil {
		return dataset.Published{}, err
	}
	return a.datasets.Publish(c.ctx(), c.changeRequest(), p)
}

func (a *cnAPI) changeDataset(c *call, change dataset.Change) (dataset.Changed, error) {
	id := c.pathID()
	if c.note(c.spend(2 * datasetCost)); c.err != nil {
		return dataset.Changed{}, c.err
	}
	return a.datasets.Change(c.ctx(), c.changeRequest(), id, change)
}

func (a *cnAPI) linkDataset(c *call, request dataset.LinkRequest) (dataset.Link, error) {
	id := c.pathID()
	if c.note(c.spend(2 * datasetCost)); c.err != nil {
		return dataset.Link{}, c.err
	}
	return a.datasets.Link(c.ctx(), c.changeRequest(), id, request)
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
