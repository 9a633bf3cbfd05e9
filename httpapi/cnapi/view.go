package cnapi

import (
	"net/http"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/record"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/web/landing"
)

type viewRoutes struct{ *cnAPI }

const pageParams = "?format ?folder ?filter ?start ?only"

func (a viewRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET views", Name: "CNView.listViews", Least: httpapi.Anyone, Body: httpapi.NoBody,
			Returns: "OptionList", Handle: httpapi.ListViews[*call]},
		{API: httpapi.V2, Pattern: "GET views/{theme}/{id}", Name: "CNView.view", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: pageParams, Returns: "Bytes", Traits: httpapi.Certifiable | datasetPage,
			Handle: a.view},
		{API: httpapi.Unversioned, Pattern: "GET " + dataset.PathPage + "{id}", Name: "Cairn.landingPage", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: pageParams, Returns: "Bytes", Headers: "Link",
			Traits: httpapi.Certifiable | datasetPage, Handle: a.page},
		{API: httpapi.Unversioned, Pattern: "GET /sitemap.xml", Name: "Cairn.sitemap", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?part", Returns: "Bytes", Handle: a.sitemap},
		{API: httpapi.Unversioned, Pattern: "GET /robots.txt", Name: "Cairn.robots", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Text", Handle: func(c *call) error { return c.SendText(a.Datasets.Robots()) }},
	}
}

// view answers an unknown theme with the default, as the specification asks.
func (a viewRoutes) view(c *call) error {
	theme, id, _ := strings.Cut(c.ID, "/")
	c.ID = id
	theme = record.Fold(theme)
	if typeOfForm(theme) == "" && !slices.Contains(documentThemes, theme) {
		return a.page(c)
	}
	o, err := a.lookUpVersion(c)
	if err != nil {
		return err
	}
	if err = a.sendTheme(c, o, theme); err == nil {
		a.countView(c, o)
	}
	return err
}

// countView counts a view of a version for its metadata, even if its map named it.
func (a viewRoutes) countView(c *call, o *fsm.Object) {
	a.countUse(c, terms.UseView, a.metadataBehind(c, o).Meta.Identifier)
}

func (a viewRoutes) sendTheme(c *call, o *fsm.Object, theme string) error {
	switch mediaType := typeOfForm(theme); {
	case mediaType != "":
		return a.sendPageAs(c, o, mediaType, c.ID)
	case theme == "metacatui":
		return a.sendFragment(c, o)
	}
	return a.sendDublinCore(c, o)
}

// documentThemes are made of the document alone, and not of the dataset that it describes.
var documentThemes = []string{"dublincore", "dc", "oaidc", "metacatui"}

// metadataBehind returns the metadata of a version that its map identifies, if the caller may read it. Any other
// object stands for itself.
func (a viewRoutes) metadataBehind(c *call, o *fsm.Object) *fsm.Object {
	a.State.ReadLocal(func(v *fsm.View) {
		if at, found := v.Locate(o); found && at.ByMap {
			if metadata, err := v.Lookup(c.beyondTheNode(), at.Metadata, dataone.Read); err == nil {
				o = metadata
			}
		}
	})
	return o
}

func (a viewRoutes) readRecord(c *call, o *fsm.Object) (*scimeta.Dataset, error) {
	about, err := a.Parser.ReadDataset(c.Context(), a.metadataBehind(c, o))
	if err != nil {
		return nil, err
	}
	return c.shown(about), c.ReserveMemory(3 * httpapi.DocumentCost * about.Size()) // a page has each text twice, escaped
}

func (a viewRoutes) sendDublinCore(c *call, o *fsm.Object) error {
	about, err := a.readRecord(c, o)
	if err == nil {
		c.Send(http.StatusOK, httpapi.TypeXML, about.DublinCore())
	}
	return err
}

func (a viewRoutes) sendFragment(c *call, o *fsm.Object) error {
	about, err := a.Parser.ReadDatasetInFull(c.Context(), a.metadataBehind(c, o))
	if err != nil {
		return err
	}
	if err := c.ReserveMemory(3 * httpapi.DocumentCost * about.Size()); err != nil {
		return err
	}
	fragment, err := landing.ForMetacatUI(c.shown(about))
	return c.SendDocument(http.StatusOK, fragment, err)
}

func (a viewRoutes) sitemap(c *call) error {
	part := c.Number("part", -1)
	index, err := query(a, c, a.Datasets.SitemapIndex)
	if err == nil && part >= 0 {
		if err = c.ReserveMemory(httpapi.DatasetCost); err == nil {
			index, err = a.Datasets.Sitemap(c.Context(), min(part, 1<<40))
		}
	}
	if err == nil {
		c.Send(http.StatusOK, httpapi.TypeXML, index)
	}
	return err
}
