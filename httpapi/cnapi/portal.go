package cnapi

import (
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/web/portal"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// portalRoutes are where MetacatUI looks for them. They go by a cookie, and pass over a token, which may be a stale one.
type portalRoutes struct{ *cnAPI }

func (a portalRoutes) table() []route {
	visit := func(step func(*portal.Visit) error) func(*call) error {
		return func(c *call) error {
			if err := step(a.visit(c)); err != nil {
				return portal.AsProblem(err)
			}
			return nil
		}
	}
	const page, leads = httpapi.Anonymous | httpapi.Browsed, httpapi.Anonymous | httpapi.Browsed | httpapi.Redirecting
	return []route{
		{API: httpapi.Unversioned, Pattern: "GET /portal/", Name: "Cairn.account", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?target", Returns: "HTML", Traits: page, Handle: visit((*portal.Visit).Account)},
		{API: httpapi.Unversioned, Pattern: "GET /portal/oauth", Name: "Cairn.signIn", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?action ?target", Traits: leads, Handle: visit((*portal.Visit).Start)},
		{API: httpapi.Unversioned, Pattern: "GET /portal/startRequest", Name: "Cairn.signIn", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?target", Traits: leads, Handle: visit((*portal.Visit).Start)},
		{API: httpapi.Unversioned, Pattern: "GET /portal/callback", Name: "Cairn.finishSignIn", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?code ?state", Traits: leads, Handle: visit((*portal.Visit).Finish)},
		{API: httpapi.Unversioned, Pattern: "GET /portal/token", Name: "Cairn.sessionToken", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Returns: "Text", Traits: httpapi.Anonymous, Handle: visit((*portal.Visit).Token)},
		{API: httpapi.Unversioned, Pattern: "POST /portal/token", Name: "Cairn.signInWithToken", Least: httpapi.Anyone,
			Body: httpapi.TokenBody, Params: "?target token", Traits: leads, Handle: a.signInWithToken},
		{API: httpapi.Unversioned, Pattern: "POST /portal/link", Name: "Cairn.openLink", Least: httpapi.Anyone,
			Body: httpapi.TokenBody, Params: "token!", Traits: httpapi.Anonymous, Handle: a.openLink},
		{API: httpapi.Unversioned, Pattern: "GET /portal/logout", Name: "Cairn.signOut", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?target", Traits: leads, Handle: visit((*portal.Visit).SignOut)},
		{API: httpapi.Unversioned, Pattern: "POST /portal/logout", Name: "Cairn.signOut", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?target", Traits: leads, Handle: visit((*portal.Visit).SignOut)},
		{API: httpapi.Unversioned, Pattern: "GET /portal/terminal", Name: "Cairn.signInTerminal", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?challenge! ?port", Returns: "HTML", Traits: page,
			Handle: visit((*portal.Visit).Terminal)},
		{API: httpapi.Unversioned, Pattern: "POST /portal/terminal", Name: "Cairn.signInTerminal", Least: httpapi.Anyone,
			Body: httpapi.NoBody, Params: "?challenge! ?port", Returns: "HTML", Traits: page,
			Handle: visit((*portal.Visit).Terminal)},
		{API: httpapi.Unversioned, Pattern: "POST /portal/session", Name: "Cairn.beginSession", Least: httpapi.Anyone,
			Body: httpapi.TokenBody, Params: "code! verifier!", Returns: "JSON", Traits: httpapi.Anonymous,
			Handle: a.beginSession},
		{API: httpapi.Unversioned, Pattern: "DELETE /portal/session", Name: "Cairn.endSession", Least: httpapi.SignedIn,
			Body: httpapi.NoBody, Action: "sign out", Handle: func(c *call) error { return a.do(c, &fsm.EndSession{}) }},
	}
}

// visit gives the portal's pages the header of all the others.
func (a portalRoutes) visit(c *call) *portal.Visit {
	c.Frame = func() site.Frame {
		_ = a.identifyByCookies(c) // the page then has the public's header
		frame := a.frameOf(c)
		frame.Here = "/" // a step of signing in is no place to come back to
		return frame
	}
	return portal.NewVisit(a.Portal, c.Writer, c.Request, c.Frame)
}

func (a portalRoutes) signInWithToken(c *call) error {
	visit, token := a.visit(c), c.formToken()
	if c.Err != nil {
		return c.Err
	}
	if err := visit.UseToken(token); err != nil {
		return portal.AsProblem(err)
	}
	return nil
}

func (a portalRoutes) openLink(c *call) error {
	token := c.formToken()
	if c.Err != nil {
		return c.Err
	}
	return a.visit(c).OpenLink(token)
}

// formToken takes none from the query, which is logged.
func (c *call) formToken() string {
	c.Required("token")
	return string(c.Form["token"])
}

func (a portalRoutes) beginSession(c *call) error {
	code, verifier := c.Required("code"), c.Required("verifier")
	if c.Err != nil {
		return c.Err
	}
	token, err := a.visit(c).Redeem(code, verifier, c.IdempotencyKey())
	if err != nil {
		return err
	}
	return c.ReplyJSON(map[string]string{"token": token})
}
