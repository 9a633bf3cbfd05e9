package httpapi

import (
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/web/portal"
)

// portalRoutes are where MetacatUI looks for them. They go by a cookie, and pass over a token, which may be a stale one.
func (a *cnAPI) portalRoutes() []route {
	visit := func(step func(*portal.Visit) error) func(*call) error {
		return func(c *call) error {
			if err := step(portal.NewVisit(a.cn, c.w, c.r)); err != nil {
				return portal.AsProblem(err)
			}
			return nil
		}
	}
	const page, leads = anonymous | browsed, anonymous | browsed | redirecting
	return []route{
		{api: unversioned, pattern: "GET /portal/", name: "Cairn.account", least: anyone, body: noBody,
			returns: "HTML", traits: page, handle: visit((*portal.Visit).Account)},
		{api: unversioned, pattern: "GET /portal/oauth", name: "Cairn.signIn", least: anyone, body: noBody,
			params: "?action ?target", traits: leads, handle: visit((*portal.Visit).Start)},
		{api: unversioned, pattern: "GET /portal/startRequest", name: "Cairn.signIn", least: anyone, body: noBody,
			params: "?target", traits: leads, handle: visit((*portal.Visit).Start)},
		{api: unversioned, pattern: "GET /portal/callback", name: "Cairn.finishSignIn", least: anyone, body: noBody,
			params: "?code ?state", traits: leads, handle: visit((*portal.Visit).Finish)},
		{api: unversioned, pattern: "GET /portal/token", name: "Cairn.sessionToken", least: anyone, body: noBody,
			returns: "Text", traits: anonymous, handle: visit((*portal.Visit).Token)},
		{api: unversioned, pattern: "GET /portal/logout", name: "Cairn.signOut", least: anyone, body: noBody,
			params: "?target", traits: leads, handle: visit((*portal.Visit).SignOut)},
		{api: unversioned, pattern: "POST /portal/logout", name: "Cairn.signOut", least: anyone, body: noBody,
			params: "?target", traits: leads, handle: visit((*portal.Visit).SignOut)},
		{api: unversioned, pattern: "GET /portal/terminal", name: "Cairn.signInTerminal", least: anyone, body: noBody,
			params: "?challenge! ?port", returns: "HTML", traits: page, handle: visit((*portal.Visit).Terminal)},
		{api: unversioned, pattern: "POST /portal/terminal", name: "Cairn.signInTerminal", least: anyone, body: noBody,
			params: "?challenge! ?port", returns: "HTML", traits: page, handle: visit((*portal.Visit).Terminal)},
		{api: unversioned, pattern: "POST /portal/session", name: "Cairn.beginSession", least: anyone, body: tokenBody,
			params: "code! verifier!", returns: "JSON", traits: anonymous, handle: a.beginSession},
		{api: unversioned, pattern: "DELETE /portal/session", name: "Cairn.endSession", least: signedIn, body: noBody,
			action: "sign out", handle: func(c *call) error { return a.do(c, &fsm.EndSession{}) }},
	}
}

func (a *cnAPI) beginSession(c *call) error {
	code, verifier := c.required("code"), c.required("verifier")
	if c.err != nil {
		return c.err
	}
	token, err := portal.NewVisit(a.cn, c.w, c.r).Redeem(code, verifier, c.idempotencyKey())
	if err != nil {
		return err
	}
	return replyJSON(c, map[string]string{"token": token})
}
