package browser

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/oauth2-proxy/mockoidc"

	"github.com/cairn-federation/cairn/dataone"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestSigningInAndOutInABrowser(t *testing.T) {
	p := StartPortal(t)
	b, second := OpenBrowser(t), SiteURL(p.CNs[1])
	p.Store(p.MNs[0], "record", []byte(SmallEML), Science, func(m *Meta) { m.AccessPolicy = Allow(dataone.Read, SignedInSubject) })
	p.Provider.QueueUser(&mockoidc.MockUser{Subject: "1234567890", PreferredUsername: Markup, Email: "test@example.org", EmailVerified: true})
	b.Do(chromedp.EmulateViewport(375, 700))
	b.Visit(p.Front + "/cn/v2/views/default/record")
	b.Shows("This is private")
	b.Click("Sign in to see it")
	b.Click("Sign in with 127.0.0.1")
	b.Shows("Cite this version")
	b.Clean("a private landing page")
	Has(t, "a private download", b.Save("Original record"), "Lake ice")
	Has(t, "the account", p.Ok(p.Admin, p.CNs[0], "GET accounts/"+Esc(SignedInSubject)).Body, "test@example.org")

	b.Visit(second)
	b.Reads("#who", Markup)
	b.Follow("#who")
	b.Shows("You are signed in as " + Markup)
	b.Clean("the token's page")
	Equal(t, "cookies that a script sees", b.Eval("document.cookie"), "")
	token := b.Eval("document.querySelector('textarea').value")
	p.Ok(token, p.MNs[0], "GET meta/record")

	b.Visit(p.Stranger)
	Equal(t, "the token, to an unlisted origin", b.Fetch(second+"portal/token", ""), "refused")
	Equal(t, "credentials at an MN, from there", b.Fetch(p.MNs[0].URL()+"/v2/meta/record", token), "refused")
	b.Eval("location = '" + second + "portal/logout'")
	b.Shows("Another site sent you here")
	b.Visit(p.Catalogue)
	Equal(t, "the token, to a listed origin", b.Fetch(second+"portal/token", "a.stale.token"), token)
	Has(t, "credentials at an MN", b.Fetch(p.MNs[0].URL()+"/v2/meta/record", token), "<identifier>record")
	Has(t, "a cookie alone", b.Fetch(p.Front+"/cn/v2/meta/record", ""), "NotAuthorized")
	b.Eval("location = '" + second + "portal/logout?target=" + p.Catalogue + "/bye'")
	Eventually(t, "the return to the catalogue", func() error { return Expect(b.Eval("location.pathname"), "/bye") })
	Equal(t, "the token after signing out", b.Fetch(p.Front+"/portal/token", ""), "")
	for _, n := range []*Node{p.CNs[0], p.CNs[1], p.MNs[0]} {
		p.Want("InvalidToken", token, n, "GET meta/record")
	}

	b.Visit(second + "#/object/record")
	b.Shows("not open to you")
	b.Click("Sign in")
	b.Click("Sign in with")
	b.Shows("urn:node:mn1")
	Equal(t, "the page that the console returns to", b.Eval("location.href"), second+"console#/object/record")
	b.Click("Sign out")
	b.Shows("not open to you")

	p.RefusalsInABrowser(b)
	p.SameState()
}
