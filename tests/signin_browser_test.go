package tests

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/oauth2-proxy/mockoidc"

	"github.com/cairn-federation/cairn/dataone"
)

func TestSigningInAndOutInABrowser(t *testing.T) {
	p := startPortal(t)
	b, second := openBrowser(t), consoleURL(p.CNs[1])
	p.store(p.MNs[0], "record", []byte(smallEML), science, func(m *meta) { m.AccessPolicy = allow(dataone.Read, signedInSubject) })
	p.provider.QueueUser(&mockoidc.MockUser{Subject: "1234567890", PreferredUsername: markup, Email: "test@example.org", EmailVerified: true})
	b.do(chromedp.EmulateViewport(375, 700))
	b.visit(p.front + "/cn/v2/views/default/record")
	b.shows("This is private")
	b.click("Sign in with 127.0.0.1")
	b.shows("Cite this version")
	b.clean("a private landing page")
	has(t, "a private download", b.save("Original record"), "Lake ice")
	has(t, "the account", p.ok(p.Admin, p.CNs[0], "GET accounts/"+esc(signedInSubject)).body, "test@example.org")

	b.visit(second)
	b.reads("#who", signedInSubject)
	b.click("Your token")
	b.shows("You are signed in as " + markup)
	b.clean("the token's page")
	equal(t, "cookies that a script sees", b.eval("document.cookie"), "")
	token := b.eval("document.querySelector('textarea').value")
	p.ok(token, p.MNs[0], "GET meta/record")

	b.visit(p.stranger)
	equal(t, "the token, to an unlisted origin", b.fetch(second+"portal/token", ""), "refused")
	equal(t, "credentials at an MN, from there", b.fetch(p.MNs[0].URL()+"/v2/meta/record", token), "refused")
	b.eval("location = '" + second + "portal/logout'")
	b.shows("Another site sent you here")
	b.visit(p.catalogue)
	equal(t, "the token, to a listed origin", b.fetch(second+"portal/token", "a.stale.token"), token)
	has(t, "credentials at an MN", b.fetch(p.MNs[0].URL()+"/v2/meta/record", token), "<identifier>record")
	has(t, "a cookie alone", b.fetch(p.front+"/cn/v2/meta/record", ""), "NotAuthorized")
	b.eval("location = '" + second + "portal/logout?target=" + p.catalogue + "/bye'")
	eventually(t, "the return to the catalogue", func() error { return expect(b.eval("location.pathname"), "/bye") })
	equal(t, "the token after signing out", b.fetch(p.front+"/portal/token", ""), "")
	for _, n := range []*peer{p.CNs[0], p.CNs[1], p.MNs[0]} {
		p.want("InvalidToken", token, n, "GET meta/record")
	}

	b.visit(second + "#/object/record")
	b.shows("not open to you")
	b.click("Sign in")
	b.click("Sign in with")
	b.shows("urn:node:mn1")
	equal(t, "the page that the console returns to", b.eval("location.href"), second+"#/object/record")
	b.click("Sign out")
	b.shows("not open to you")

	p.refusalsInABrowser(b)
	p.SameState()
}

func (p *portalFed) refusalsInABrowser(b tab) {
	refused := func(address, says string) {
		p.t.Helper()
		b.visit(address)
		b.shows(says)
		b.clean("the page that says " + says)
	}
	start := signInAt(p.front, "/portal/")
	refused(signInAt(p.front, p.stranger+"/"+markup), "That address is not part of this federation")
	refused(p.front+"/portal/callback?code=x&state=made-up", "This sign-in did not start here")

	other := newJar(p.t, p.HTTP.Transport)
	refused(other.next(other.next(start)), "This sign-in began in another browser")

	p.meddleWith(func(r *http.Request) bool {
		r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "nonce=", "nonce=x", 1)
		return true
	})
	refused(start, "another sign-in's nonce")
	p.meddleWith(func(r *http.Request) bool { return r.URL.Path != mockoidc.TokenEndpoint })
	refused(start, "The sign-in provider cannot be reached")
	b.visit(p.front + "/portal/")
	b.shows("Sign in to get a token")

	states := make(chan string, 1)
	p.provider.QueueCode("once")
	p.meddleWith(func(r *http.Request) bool {
		if r.URL.Path == mockoidc.AuthorizationEndpoint {
			states <- r.URL.Query().Get("state")
		}
		return true
	})
	b.visit(start)
	b.shows("Copy the token")
	callback := p.front + "/portal/callback?code=once&state=" + <-states
	refused(callback, "This sign-in has been used already")
	refused(callback+"&error=access_denied&error_description="+esc(markup), "did not confirm who you are: "+markup)

	p.meddleWith(func(*http.Request) bool { return false })
	refused(start, "The sign-in provider cannot be reached")
	p.meddle.Store(nil)
	eventually(p.t, "the provider to be tried again", func() error { return expect(other.get(start).status, http.StatusSeeOther) })
	b.click("Start again")
	b.shows("Copy the token")
}
