package tests

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
)

func TestASessionsCookieAndToken(t *testing.T) {
	p := startPortal(t)
	j := newJar(t, p.HTTP.Transport)
	target := p.catalogue + "/view/doi%3A10.5072%2Fa?q=1&r=2"
	started := j.get(p.front + "/portal/oauth?action=start&target=" + target) // unescaped, as MetacatUI sends it
	atProvider := started.header.Get("Location")
	has(t, "PKCE", atProvider, "code_challenge_method=S256")
	finished := j.get(j.next(atProvider))
	equal(t, "the target", finished.header.Get("Location"), target)
	for _, r := range []reply{started, finished} {
		has(t, "a cookie's name", r.header.Get("Set-Cookie"), "__Host-")
		has(t, "a cookie", r.header.Get("Set-Cookie"), "HttpOnly; Secure; SameSite=Lax")
	}
	has(t, "a second code for the same state", j.get(j.next(atProvider)).body, "This sign-in has been used already")

	token := j.get(consoleURL(p.CNs[1]) + "portal/token").body
	var claims struct {
		Sub, UserID, FullName, IssuedAt string
		TTL                             int64
	}
	must(t, json.Unmarshal([]byte(decodeSegment(strings.Split(token, ".")[1])), &claims))
	equal(t, "the claims", fmt.Sprintln(claims.Sub, claims.UserID, claims.FullName, claims.TTL), fmt.Sprintln(signedInSubject, signedInSubject, "jane.doe", 18*3600))
	has(t, "issuedAt", claims.IssuedAt, "T")
	equal(t, "the token, to an unlisted origin", j.get(p.front+"/portal/token", "Origin", p.stranger).body, "")

	cookie, _, _ := strings.Cut(finished.header.Get("Set-Cookie"), ";")
	_, sealed, _ := strings.Cut(cookie, "=")
	p.want("NotAuthorized", "", p.CNs[0], "POST reserve", "id", "a", "Cookie:", cookie)
	p.want("InvalidToken", sealed, p.CNs[0], "POST reserve", "id", "a")
	p.ok(token, p.CNs[0], "POST reserve", "id", "a")
	equal(t, "a foreign sign-out", j.send("POST", p.front+"/portal/logout", "", "Origin", p.stranger).status, http.StatusUnauthorized)

	j.follow(signInAt(p.front, "/"))
	equal(t, "the token after signing in again", j.get(p.front+"/portal/token").body, token)
	p.ok(token, p.CNs[0], "POST groups", "group", group("CN=catalogued,DC=dataone,DC=org"), "Origin:", p.catalogue)
	has(t, "a catalogue's group", p.ok(token, p.CNs[0], "GET accounts/CN=catalogued,DC=dataone,DC=org").body, "<hasMember>"+signedInSubject)

	ticket := p.ticket(token, ticketTo(auth.ToUpload, p.MNs[0]))
	p.ok(ticket, p.MNs[0], "POST object", upload("ticketed", signed)...)
	_, other := p.signedIn()
	has(t, "signing out to an unlisted target", j.get(p.front+"/portal/logout?target="+p.stranger).body, "You are signed out")
	for _, cn := range p.CNs {
		equal(t, "a cookie that was kept", p.ok("", cn, "GET /portal/token", "Cookie:", cookie).body, "")
		p.want("InvalidToken", token, cn, "POST reserve", "id", "b")
	}
	p.want("InvalidToken", ticket, p.MNs[0], "POST object", upload("late")...)
	p.ok(other, p.CNs[0], "POST reserve", "id", "b")

	j, token = p.signedIn()
	p.ok(p.Admin, p.CNs[0], "POST /cluster/revocations", "subject", signedInSubject)
	equal(t, "a revoked session's token", j.get(p.front+"/portal/token").body, "")
	p.want("InvalidToken", token, p.CNs[1], "POST reserve", "id", "c")

	p.Configure(map[string]string{"session-ttl": "1s"})
	j.follow(signInAt(p.front, "/"))
	eventually(t, "the session to expire", func() error { return expect(j.get(p.front+"/portal/token").body, "") })
	for _, cn := range p.CNs {
		equal(t, "a secret in the log", strings.Contains(cn.Log(), p.provider.ClientSecret) || strings.Contains(cn.Log(), token), false)
	}
}

func TestATargetLeadsOnlyToOurselvesOrAListedOrigin(t *testing.T) {
	p := startPortal(t)
	j, host := newJar(t, p.HTTP.Transport), strings.TrimPrefix(p.catalogue, "https://")
	for _, target := range []string{p.stranger, "//" + host, "http://" + host, p.catalogue + "@example.org", "https://user@" + host, p.catalogue + ".example.org",
		`https://example.org\@` + host, p.catalogue + `\.example.org`, "javascript:alert(1)", p.MNs[0].URL(), p.catalogue + "/\r\nSet-Cookie: a=b", "relative"} {
		for _, route := range []string{"oauth", "startRequest", "logout"} {
			r := j.get(p.front + "/portal/" + route + "?target=" + url.QueryEscape(target))
			equal(t, route+" to "+target, fmt.Sprint(r.status, r.header.Get("Location")), "400")
		}
	}
	for target, want := range map[string]string{"": p.front + "/", `/\example.org`: p.front + `/\example.org`, p.CNs[1].URL(): p.CNs[1].URL(),
		"/#/search/100%": p.front + "/", "/\xff": p.front + "/", "/#\x00": p.front + "/",
		p.catalogue + "/" + strings.Repeat("x", 3000): p.catalogue + "/"} {
		equal(t, "the target", j.next(j.next(j.next(signInAt(p.front, target)))), want)
	}
	for _, origins := range []string{"*", "null", "https://*.example.org", "https://example.org/catalogue", "example.org"} {
		has(t, origins, p.cairn(2, "cluster", "settings", "browser-origins="+origins), "list origins, such as")
	}

	p.listOrigins("https://catalogue.example.org")
	finished := j.get(j.next(j.next(signInAt(p.front, "https://catalogue.example.org/data"))))
	has(t, "the cookie for a catalogue on another site", finished.header.Get("Set-Cookie"), "HttpOnly; Secure; SameSite=None")
	equal(t, "credentials for an origin that is no longer listed", p.ok("", p.MNs[0], "OPTIONS object/x", "Origin:", p.catalogue).header.Get("Access-Control-Allow-Credentials"), "")
}

func TestSignInSaysWhyItIsNotOffered(t *testing.T) {
	f := start(t, options{CNs: 1, Prepare: func(n *peer) {
		n.CN = func(c *node.CNConfig) {
			c.Provider = auth.NewProvider(auth.OIDC{URL: "http://127.0.0.1:1"}, auth.Registration{ID: "cairn"})
		}
	}})
	has(t, "the refusal", f.want("ServiceFailure", "", f.CNs[0], "GET /portal/oauth").body, "127.0.0.1:1 does not answer")
}
