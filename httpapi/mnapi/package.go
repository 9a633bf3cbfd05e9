package mnapi

import (
	"net/http"

	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/mn/bag"
	"github.com/cairn-federation/cairn/internal/mn/member"
)

const sendingBytes = 192 << 20

type packageRoutes struct{ *mnAPI }

func (a packageRoutes) table() []route {
	return []route{
		{API: httpapi.BothVersions, Pattern: "GET " + dataset.PathPackage + "{package}", Name: "MNPackage.getPackage",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Params: "?partial", Returns: "Bytes", Traits: httpapi.Browsed,
			Handle: a.getPackage},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathPackage + "{package}", Name: "MNPackage.getPackage",
			Least: httpapi.Anyone, Body: httpapi.TokenBody, Params: "?partial token", Returns: "Bytes",
			Traits: httpapi.Browsed | httpapi.FormToken, Handle: a.getPackage},
		{API: httpapi.V2, Pattern: "GET " + dataset.PathDownload + "{id}", Name: "Cairn.memberDownload",
			Least: httpapi.Anyone, Body: httpapi.NoBody, Params: "?name", Returns: "Bytes", Traits: httpapi.Browsed,
			Handle: a.download},
		{API: httpapi.V2, Pattern: "POST " + dataset.PathDownload + "{id}", Name: "Cairn.memberDownload",
			Least: httpapi.Anyone, Body: httpapi.TokenBody, Params: "?name token", Returns: "Bytes",
			Traits: httpapi.Browsed | httpapi.FormToken, Handle: a.download},
	}
}

func (a packageRoutes) getPackage(c *call) error {
	reader := bag.Reader{Node: a.mn, Caller: c.client}
	reader.Caller.Part = terms.PartOfZip
	b := bag.Bag{Sender: reader, Type: c.PackageType(), Partial: c.Boolean("partial", false)}
	id := c.PathID()
	if c.NoteError(c.ReserveMemory(httpapi.DatasetCost)); c.Err != nil {
		return c.Err
	}
	cn := a.mn.For(c.client)
	var err error
	if b.Dataset, err = dataset.Fetch(c.Context(), cn, id); err != nil {
		return member.Unreached(err)
	}
	b.Files = b.Dataset.AllFiles(c.Context(), cn)
	if err = c.SendBag(b, id); err == nil && c.Request.Method != http.MethodHead {
		a.mn.CountUse(c.Context(), c.client, terms.UseZip, b.Dataset.ZipCountsFor())
	}
	return member.Unreached(err)
}

func (a packageRoutes) download(c *call) error {
	id, name := c.PathID(), c.Optional("name")
	if c.NoteError(c.ReserveMemory(httpapi.DatasetCost)); c.Err != nil { // for system metadata of any size
		return c.Err
	}
	files, err := dataset.Describe(c.Context(), a.mn.For(c.client), []string{id})
	if err != nil {
		return member.Unreached(err)
	}
	if err := files[0].Refusal(); err != nil {
		return err
	}
	recordCost := httpapi.DocumentCost * a.mn.RecordSize(files[0].Meta.Identifier)
	return member.Unreached(c.SendFile(bag.Reader{Node: a.mn, Caller: c.client}, files[0], name, recordCost))
}
