package httpapi

import (
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/mn/bag"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

const sendingBytes = 192 << 20

func (a *mnAPI) packageRoutes() []route {
	return []route{
		{api: both, pattern: "GET " + dataset.PathPackage + "{package}", name: "MNPackage.getPackage", least: anyone, body: noBody,
			params: "?partial", returns: "Bytes", traits: browsed, handle: a.getPackage},
		{api: v2, pattern: "POST " + dataset.PathPackage + "{package}", name: "MNPackage.getPackage", least: anyone, body: tokenBody,
			params: "?partial token", returns: "Bytes", traits: browsed | formToken, handle: a.getPackage},
		{api: v2, pattern: "GET " + dataset.PathDownload + "{id}", name: "Cairn.memberDownload", least: anyone, body: noBody,
			params: "?name", returns: "Bytes", traits: browsed, handle: a.download},
		{api: v2, pattern: "POST " + dataset.PathDownload + "{id}", name: "Cairn.memberDownload", least: anyone, body: tokenBody,
			params: "?name token", returns: "Bytes", traits: browsed | formToken, handle: a.download},
	}
}

func (a *mnAPI) getPackage(c *call) error {
	b := bag.Bag{Sender: bag.Reader{Node: a.mn, Caller: c.client}, Type: c.packageType(), Partial: c.boolean("partial", false)}
	id := c.pathID()
	if c.note(c.spend(datasetCost)); c.err != nil {
		return c.err
	}
	cn := a.mn.For(c.client)
	var err error
	if b.Dataset, err = dataset.Fetch(c.ctx(), cn, id); err != nil {
		return member.Unreached(err)
	}
	b.Files = b.Dataset.AllFiles(c.ctx(), cn)
	return member.Unreached(c.sendBag(b, id))
}

func (a *mnAPI) download(c *call) error {
	id, name := c.pathID(), c.optional("name")
	if c.note(c.spend(datasetCost)); c.err != nil { // for system metadata of any size
		return c.err
	}
	files, err := dataset.Describe(c.ctx(), a.mn.For(c.client), []string{id})
	if err != nil {
		return member.Unreached(err)
	}
	if err := files[0].Refusal(); err != nil {
		return err
	}
	recordCost := documentCost * a.mn.RecordSize(files[0].Meta.Identifier)
	return member.Unreached(c.sendFile(bag.Reader{Node: a.mn, Caller: c.client}, files[0], name, recordCost))
}
