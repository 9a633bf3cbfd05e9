package cnapi

import (
	"net/http"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/web/landing"
)

type viewRoutes struct{ *cnAPI }

func (a viewRoutes) table() []route {
	return []route{
		{API: httpapi.V2, Pattern: "GET views", Name: "CNView.listViews", Least: httpapi.Anyone, Body: httpapi.NoBody,
			Returns: "OptionList", Handle: httpapi.ListViews[*call]},
		{API: httpapi.V2, Pattern: "GET views/{theme}/{id}", Name: "CNView.view", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?start", Returns: "Bytes", Traits: httpapi.Certifiable | httpapi.Browsed,
			Handle: a.view},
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
	files := datasets.Page{Start: int(c.Number("start", 0)), Count: landing.FilesPerPage, Totals: true, Versions: true}
	theme = strings.NewReplacer("-", "", "_", "", ".", "").Replace(strings.ToLower(theme))
	if !slices.Contains(otherThemes, theme) {
		o, err := a.lookUpPasted(c)
		if err != nil && !isClosedOrGone(err) {
			return err
		}
		return a.viewPage(c, o, err, files)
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
	switch theme {
	case "dublincore", "dc", "oaidc":
		return a.sendRecord(c, o, httpapi.TypeXML[0], (*scimeta.Dataset).DublinCore)
	case "schemaorg", "jsonld":
		return a.sendRecord(c, o, "application/ld+json", (*scimeta.Dataset).SchemaOrg)
	case "metacatui":
		return a.sendFragment(c, o)
	case "citation":
		return a.sendCitation(c, o, "text/plain", func(cited scimeta.Citation) string { return cited.String() + "\n" })
	case "bibtex":
		return a.sendCitation(c, o, "application/x-bibtex", scimeta.Citation.BibTeX)
	}
	return a.sendCitation(c, o, "application/x-research-info-systems", scimeta.Citation.RIS)
}

// otherThemes are those that are no landing page.
var otherThemes = []string{"dublincore", "dc", "oaidc", "schemaorg", "jsonld", "metacatui", "citation", "bibtex", "ris"}

// viewPage takes the object that was looked up, or the refusal.
func (a viewRoutes) viewPage(c *call, o *fsm.Object, refusal error, files datasets.Page) error {
	if gone := a.Datasets.Gone(c.Context(), c.caller, c.ID); gone != nil {
		c.SendPage(http.StatusGone, landing.Tombstone(gone))
		return nil
	}
	if refusal != nil {
		c.OfferedPage = a.Datasets.Instead(c.caller, c.ID)
		return refusal
	}
	if !o.Kept && o.InDataset() {
		if sent, err := a.sendFilePage(c, o); sent || err != nil {
			return err
		}
	}
	page, err := a.landingPage(c, o, files)
	if err != nil {
		return err
	}
	html, err := page.HTML()
	if err == nil {
		c.SendPage(http.StatusOK, html)
		a.countView(c, o)
	}
	return err
}

// sendFilePage sends none if the caller may read no dataset that has the file.
func (a viewRoutes) sendFilePage(c *call, o *fsm.Object) (sent bool, err error) {
	described, err := query(a, c, func(v *fsm.View) (dataset.Description, error) {
		return datasets.DescribeEach(v, c.beyondTheNode(), []string{o.Meta.Identifier}, false)
	})
	if err != nil || len(described.Files[0].Datasets) == 0 {
		return false, err
	}
	page := landing.FilePage{File: described.Files[0], CN: a.URL, Titles: map[string]string{}}
	for _, home := range page.Datasets {
		page.Titles[home.Identifier] = a.Datasets.TitleOf(c.Context(), c.caller, home.Identifier)
	}
	c.SendPage(http.StatusOK, page.HTML())
	a.countView(c, o)
	return true, nil
}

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
	return about, c.ReserveMemory(3 * httpapi.DocumentCost * about.Size()) // a page has each text twice, escaped
}

func (a viewRoutes) sendRecord(c *call, o *fsm.Object, mediaType string, render func(*scimeta.Dataset) []byte) error {
	about, err := a.readRecord(c, o)
	if err == nil {
		c.Send(http.StatusOK, []string{mediaType}, render(about))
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
	fragment, err := landing.ForMetacatUI(about)
	if err == nil {
		c.SendPage(http.StatusOK, fragment)
	}
	return err
}

func (a viewRoutes) sendCitation(c *call, o *fsm.Object, mediaType string, render func(scimeta.Citation) string) error {
	page, err := a.landingPage(c, o, datasets.Page{})
	if err == nil {
		c.Send(http.StatusOK, []string{mediaType + "; charset=utf-8"}, []byte(render(page.Citation)))
	}
	return err
}

func (a viewRoutes) landingPage(c *call, o *fsm.Object, files datasets.Page) (page landing.Page, err error) {
	if !o.Kept { // which says why it has no view
		_, err := a.Parser.ReadDataset(c.Context(), o)
		return page, err
	}
	page = landing.Page{CN: a.URL, Start: files.Start}
	if page.Dataset, o, err = a.describeDataset(c, o, files); err != nil {
		return page, err
	}
	if o == nil {
		return page, dataone.InvalidRequest.Errorf(
			"the resource map holds no science metadata that can be shown to you").About(c.ID)
	}
	if page.About, err = a.readRecord(c, o); err != nil {
		return page, err
	}
	page.Citation = a.Datasets.Cite(page.About, o, page.Version, page.VersionID)
	return page, nil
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
