package cnapi

import (
	"net/http"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/web/console"
	"github.com/cairn-federation/cairn/internal/web/deposit"
	"github.com/cairn-federation/cairn/internal/web/landing"
	"github.com/cairn-federation/cairn/internal/web/portal"
	"github.com/cairn-federation/cairn/internal/web/review"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// sections are the packages whose scripts are served under /assets/.
var sections = []*site.Section{
	deposit.Pages,
	landing.Pages,
	portal.Pages,
	review.Pages,
}

// sitePage are the traits of a route that gives a page of the site. Its c.caller is whoever is signed in.
const sitePage = httpapi.Browsed | httpapi.Visited

// datasetPage are the traits of a sitePage that takes reviewers' links, those that hide the authors too.
const datasetPage = sitePage | httpapi.NamesNobody

type siteRoutes struct{ *cnAPI }

func (a siteRoutes) table() []route {
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /assets/{file}", Name: "Cairn.asset", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Bytes", Traits: httpapi.Stateless | httpapi.Probe, Handle: sendAsset},
		{API: httpapi.Unversioned, Pattern: "GET /console", Name: "Cairn.console", Least: httpapi.Anyone, Body: httpapi.NoBody,
			Returns: "HTML", Traits: httpapi.Stateless | httpapi.Browsed, Handle: a.console},
		{API: httpapi.Unversioned, Pattern: "GET /console/{file}", Name: "Cairn.consoleFile", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Bytes", Traits: httpapi.Stateless,
			Handle: func(c *call) error { return c.Delegate(console.File(c.ID)) }},
	}
}

// console is served however ill the CN is, since that is when an operator needs it.
func (a siteRoutes) console(c *call) error {
	if strings.HasSuffix(c.Request.URL.Path, "/") {
		return redirect(c, "../console")
	}
	_ = a.identifyByCookies(c) // the page then has the public's header
	return c.render(console.Pages, console.Page)
}

func sendAsset(c *call) error {
	asset := site.Asset(c.ID, sections)
	if asset == nil {
		return dataone.NotFound.Errorf("the site has no file %.200q", c.ID)
	}
	return c.Delegate(asset)
}

// render sends a page in the site's layout.
func (c *call) render(section *site.Section, page site.Page) error {
	document, err := section.Render(c.Frame(), page)
	return c.SendDocument(http.StatusOK, document, err)
}

// renderer is a page that knows its own section and frame.
type renderer interface {
	Render() (site.Document, error)
}

func (c *call) sendRendered(page renderer) error { return c.sendRenderedAs(http.StatusOK, page) }

func (c *call) sendRenderedAs(status int, page renderer) error {
	document, err := page.Render()
	return c.SendDocument(status, document, err)
}

// renderIfSignedIn asks everyone else to sign in, and brings them back.
func (c *call) renderIfSignedIn(section *site.Section, page site.Page) error {
	if c.caller.Subject != "" {
		return c.render(section, page)
	}
	document, err := site.SignInFirst(c.Frame(), page)
	return c.SendDocument(http.StatusOK, document, err)
}

// identifyByCookies makes whoever is signed in the caller.
func (a *cnAPI) identifyByCookies(c *call) (err error) {
	c.browser, err = portal.Identify(a.Portal, c.Writer, c.Request)
	if c.browser.Account.Subject != "" {
		c.caller = c.browser.Account
	}
	return err
}

// frameOf works out the header of a page. It asks no other node, so that a page about a failure has one too.
func (a *cnAPI) frameOf(c *call) site.Frame {
	records := a.Datasets.Records()
	frame := site.Frame{Root: c.RelativeRoot(), Here: c.Request.URL.RequestURI(), HoldsLink: len(c.browser.Links) > 0}
	if c.caller.Via != "" {
		frame.Root, frame.Relayed = records.Root(), true
	}
	a.State.ReadLocal(func(v *fsm.View) {
		frame.Repository, frame.Contact = records.RepositoryName(v.Settings()), v.Settings().ContactEmail
		if account := c.browser.Account; account.Subject != "" {
			frame.Visitor = &site.Visitor{
				Name: account.Subject, Subject: account.Subject,
				Admin: account.Role == fsm.Administrator, Curator: v.Settings().Curated && v.IsCurator(account),
			}
			if person := v.Person(account.Subject); person != nil {
				frame.Visitor.Name = auth.FullName(*person)
			}
		}
	})
	return frame
}
