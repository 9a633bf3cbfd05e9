package httpapi

import (
	"net/http"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/scimeta"
	"github.com/cairn-federation/cairn/internal/web/landing"
)

func (a *cnAPI) viewRoutes() []route {
	return []route{
		{api: v2, pattern: "GET views", name: "CNView.listViews", least: anyone, body: noBody,
			returns: "OptionList", handle: listViews},
		{api: v2, pattern: "GET views/{theme}/{id}", name: "CNView.view", least: anyone, body: noBody,
			params: "?start", returns: "Bytes", traits: certifiable | browsed, handle: a.view},
		{api: unversioned, pattern: "GET /sitemap.xml", name: "Cairn.sitemap", least: anyone, body: noBody,
			params: "?part", returns: "Bytes", handle: a.sitemap},
		{api: unversioned, pattern: "GET /robots.txt", name: "Cairn.robots", least: anyone, body: noBody,
			returns: "Text", handle: func(c *call) error { return c.text(a.datasets.Robots()) }},
	}
}

func listViews(c *call) error {
	themes := []string{"default", "dublin-core", "schema.org", "citation", "bibtex", "ris", "metacatui"}
	return c.answer(&dataone.OptionList{Key: "theme", Description: "Renderings of science metadata", Options: themes}, nil)
}

// view answers an unknown theme with the default, as the specification asks.
func (a *cnAPI) view(c *call) error {
	theme, id, _ := strings.Cut(c.id, "/")
	c.id = id
	files := datasets.Page{Start: int(c.number("start", 0)), Count: landing.FilesPerPage, Totals: true, Versions: true}
	theme = strings.NewReplacer("-", "", "_", "", ".", "").Replace(strings.ToLower(theme))
	o, err := a.lookUpVersion(c)
	if isPage := !slices.Contains(otherThemes, theme); isPage && (err == nil || isClosedOrGone(err)) {
		return a.viewPage(c, o, err, files)
	}
	if err != nil {
		return err
	}
	switch theme {
	case "dublincore", "dc", "oaidc":
		return a.sendRecord(c, o, typeXML[0], (*scimeta.Dataset).DublinCore)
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
func (a *cnAPI) viewPage(c *call, o *fsm.Object, refusal error, files datasets.Page) error {
	if gone := a.datasets.Gone(c.ctx(), c.caller, c.id); gone != nil {
		c.sendPage(http.StatusGone, landing.Tombstone(gone))
		return nil
	}
	if refusal != nil {
		c.instead = a.datasets.Instead(c.caller, c.id)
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
		c.sendPage(http.StatusOK, html)
	}
	return err
}

// sendFilePage sends none if the caller may read no dataset that has the file.
func (a *cnAPI) sendFilePage(c *call, o *fsm.Object) (sent bool, err error) {
	described, err := query(a, c, func(v *fsm.View) (dataset.Description, error) {
		return datasets.DescribeEach(v, c.beyondTheNode(), []string{o.Meta.Identifier}, false)
	})
	if err != nil || len(described.Files[0].Datasets) == 0 {
		return false, err
	}
	page := landing.FilePage{File: described.Files[0], CN: a.cn.URL, Titles: map[string]string{}}
	for _, home := range page.Datasets {
		page.Titles[home.Identifier] = a.datasets.TitleOf(c.ctx(), c.caller, home.Identifier)
	}
	c.sendPage(http.StatusOK, page.HTML())
	return true, nil
}

// metadataBehind returns the metadata of a version that its map identifies, if the caller may read it. Any other object stands for itself.
func (a *cnAPI) metadataBehind(c *call, o *fsm.Object) *fsm.Object {
	a.cn.Peek(func(v *fsm.View) {
		if at, found := v.Locate(o); found && at.ByMap {
			if metadata, err := v.Lookup(c.beyondTheNode(), at.Metadata, dataone.Read); err == nil {
				o = metadata
			}
		}
	})
	return o
}

func (a *cnAPI) readRecord(c *call, o *fsm.Object) (*scimeta.Dataset, error) {
	about, err := a.cn.ReadDataset(c.ctx(), a.metadataBehind(c, o))
	if err != nil {
		return nil, err
	}
	return about, c.spend(3 * documentCost * about.Size()) // a page has each text twice, escaped
}

func (a *cnAPI) sendRecord(c *call, o *fsm.Object, mediaType string, render func(*scimeta.Dataset) []byte) error {
	about, err := a.readRecord(c, o)
	if err == nil {
		c.send(http.StatusOK, []string{mediaType}, render(about))
	}
	return err
}

func (a *cnAPI) sendFragment(c *call, o *fsm.Object) error {
	about, err := a.cn.ReadDatasetInFull(c.ctx(), a.metadataBehind(c, o))
	if err != nil {
		return err
	}
	if err := c.spend(3 * documentCost * about.Size()); err != nil {
		return err
	}
	fragment, err := landing.ForMetacatUI(about)
	if err == nil {
		c.sendPage(http.StatusOK, fragment)
	}
	return err
}

func (a *cnAPI) sendCitation(c *call, o *fsm.Object, mediaType string, render func(scimeta.Citation) string) error {
	page, err := a.landingPage(c, o, datasets.Page{})
	if err == nil {
		c.send(http.StatusOK, []string{mediaType + "; charset=utf-8"}, []byte(render(page.Citation)))
	}
	return err
}

func (a *cnAPI) landingPage(c *call, o *fsm.Object, files datasets.Page) (page landing.Page, err error) {
	if !o.Kept { // which says why it has no view
		_, err := a.cn.ReadDataset(c.ctx(), o)
		return page, err
	}
	page = landing.Page{CN: a.cn.URL, Start: files.Start}
	if page.Dataset, o, err = a.describeDataset(c, o, files); err != nil {
		return page, err
	}
	if o == nil {
		return page, dataone.InvalidRequest.Errorf("the resource map holds no science metadata that can be shown to you").About(c.id)
	}
	if page.About, err = a.readRecord(c, o); err != nil {
		return page, err
	}
	page.Citation = a.datasets.Cite(page.About, o, page.Version, page.VersionID)
	return page, nil
}

func (a *cnAPI) sitemap(c *call) error {
	part := c.number("part", -1)
	index, err := query(a, c, a.datasets.SitemapIndex)
	if err == nil && part >= 0 {
		if err = c.spend(datasetCost); err == nil {
			index, err = a.datasets.Sitemap(c.ctx(), min(part, 1<<40))
		}
	}
	if err == nil {
		c.send(http.StatusOK, typeXML, index)
	}
	return err
}
