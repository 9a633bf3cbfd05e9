package access

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestASessionsCookieAndToken(t *testing.T) {
	p := StartPortal(t)
	j := NewJar(t, p.HTTP.Transport)
	target := p.Catalogue + "/view/doi%3A10.5072%2Fa?q=1&r=2"
	started := j.Get(p.Front + "/portal/oauth?action=start&target=" + target) // unescaped, as MetacatUI sends it
	atProvider := started.Header.Get("Location")
	Has(t, "PKCE", atProvider, "code_challenge_method=S256")
	finished := j.Get(j.Next(atProvider))
	Equal(t, "the target", finished.Header.Get("Location"), target)
	for _, r := range []Reply{started, finished} {
		Has(t, "a cookie's name", r.Header.Get("Set-Cookie"), "__Host-")
		Has(t, "a cookie", r.Header.Get("Set-Cookie"), "HttpOnly; Secure; SameSite=Lax")
	}
	Has(t, "a second code for the same state", j.Get(j.Next(atProvider)).Body, "This sign-in has been used already")

	token := j.Get(SiteURL(p.CNs[1]) + "portal/token").Body
	var claims struct {
		Sub, UserID, FullName, IssuedAt string
		TTL                             int64
	}
	Must(t, json.Unmarshal([]byte(DecodeSegment(strings.Split(token, ".")[1])), &claims))
	Equal(t, "the claims", fmt.Sprintln(claims.Sub, claims.UserID, claims.FullName, claims.TTL), fmt.Sprintln(SignedInSubject, SignedInSubject, "jane.doe", 18*3600))
	Has(t, "issuedAt", claims.IssuedAt, "T")
	Equal(t, "the token, to an unlisted origin", j.Get(p.Front+"/portal/token", "Origin", p.Stranger).Body, "")

	cookie, _, _ := strings.Cut(finished.Header.Get("Set-Cookie"), ";")
	_, sealed, _ := strings.Cut(cookie, "=")
	p.Want("NotAuthorized", "", p.CNs[0], "POST reserve", "id", "a", "Cookie:", cookie)
	p.Want("InvalidToken", sealed, p.CNs[0], "POST reserve", "id", "a")
	p.Ok(token, p.CNs[0], "POST reserve", "id", "a")
	Equal(t, "a foreign sign-out", j.Send("POST", p.Front+"/portal/logout", "", "Origin", p.Stranger).Status, http.StatusUnauthorized)

	j.Follow(SignInAt(p.Front, "/"))
	Equal(t, "the token after signing in again", j.Get(p.Front+"/portal/token").Body, token)
	p.Ok(token, p.CNs[0], "POST groups", "group", Group("CN=catalogued,DC=dataone,DC=org"), "Origin:", p.Catalogue)
	Has(t, "a catalogue's group", p.Ok(token, p.CNs[0], "GET accounts/CN=catalogued,DC=dataone,DC=org").Body, "<hasMember>"+SignedInSubject)

	ticket := ticket(p.Fed, token, ticketTo(auth.ToUpload, p.MNs[0]))
	p.Ok(ticket, p.MNs[0], "POST object", Upload("ticketed", signed)...)
	_, other := p.SignedIn()
	Has(t, "signing out to an unlisted target", j.Get(p.Front+"/portal/logout?target="+p.Stranger).Body, "You are signed out")
	for _, cn := range p.CNs {
		Equal(t, "a cookie that was kept", p.Ok("", cn, "GET /portal/token", "Cookie:", cookie).Body, "")
		p.Want("InvalidToken", token, cn, "POST reserve", "id", "b")
	}
	p.Want("InvalidToken", ticket, p.MNs[0], "POST object", Upload("late")...)
	p.Ok(other, p.CNs[0], "POST reserve", "id", "b")

	j, token = p.SignedIn()
	p.Ok(p.Admin, p.CNs[0], "POST /cluster/revocations", "subject", SignedInSubject)
	Equal(t, "a revoked session's token", j.Get(p.Front+"/portal/token").Body, "")
	p.Want("InvalidToken", token, p.CNs[1], "POST reserve", "id", "c")

	p.Configure(map[string]string{"session-ttl": "1s"})
	j.Follow(SignInAt(p.Front, "/"))
	Eventually(t, "the session to expire", func() error { return Expect(j.Get(p.Front+"/portal/token").Body, "") })
	for _, cn := range p.CNs {
		Equal(t, "a secret in the log", strings.Contains(cn.Log(), p.Provider.ClientSecret) || strings.Contains(cn.Log(), token), false)
	}
}

func TestATargetLeadsOnlyToOurselvesOrAListedOrigin(t *testing.T) {
	p := StartPortal(t)
	j, host := NewJar(t, p.HTTP.Transport), strings.TrimPrefix(p.Catalogue, "https://")
	for _, target := range []string{p.Stranger, "//" + host, "http://" + host, p.Catalogue + "@example.org", "https://user@" + host, p.Catalogue + ".example.org",
		`https://example.org\@` + host, p.Catalogue + `\.example.org`, "javascript:alert(1)", p.MNs[0].URL(), p.Catalogue + "/\r\nSet-Cookie: a=b", "relative"} {
		for _, route := range []string{"oauth", "startRequest", "logout"} {
			r := j.Get(p.Front + "/portal/" + route + "?target=" + url.QueryEscape(target))
			Equal(t, route+" to "+target, fmt.Sprint(r.Status, r.Header.Get("Location")), "400")
		}
	}
	for target, want := range map[string]string{"": p.Front + "/", `/\example.org`: p.Front + `/\example.org`, p.CNs[1].URL(): p.CNs[1].URL(),
		"/#/search/100%": p.Front + "/", "/\xff": p.Front + "/", "/#\x00": p.Front + "/",
		p.Catalogue + "/" + strings.Repeat("x", 3000): p.Catalogue + "/"} {
		Equal(t, "the target", j.Next(j.Next(j.Next(SignInAt(p.Front, target)))), want)
	}
	for _, origins := range []string{"*", "null", "https://*.example.org", "https://example.org/catalogue", "example.org"} {
		Has(t, origins, p.Cairn(2, "cluster", "settings", "browser-origins="+origins), "list origins, such as")
	}

	p.ListOrigins("https://catalogue.example.org")
	finished := j.Get(j.Next(j.Next(SignInAt(p.Front, "https://catalogue.example.org/data"))))
	Has(t, "the cookie for a catalogue on another site", finished.Header.Get("Set-Cookie"), "HttpOnly; Secure; SameSite=None")
	Equal(t, "credentials for an origin that is no longer listed", p.Ok("", p.MNs[0], "OPTIONS object/x", "Origin:", p.Catalogue).Header.Get("Access-Control-Allow-Credentials"), "")
}

func TestSignInSaysWhyItIsNotOffered(t *testing.T) {
	f := Start(t, Options{CNs: 1, Prepare: func(n *Node) {
		n.CN = func(c *node.CNConfig) {
			c.Provider = auth.NewProvider(auth.OIDC{URL: "http://127.0.0.1:1"}, auth.Registration{ID: "cairn"})
		}
	}})
	Has(t, "the refusal", f.Want("ServiceFailure", "", f.CNs[0], "GET /portal/oauth").Body, "127.0.0.1:1 does not answer")
}
