package tests

import (
	"crypto/tls"
	"errors"
	"fmt"
	"html"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/cairn-federation/cairn/internal/testenv"
)

const signedInSubject = "UID=1234567890,DC=provider"

// portalFed is two CNs and an MN over HTTPS, whose people sign in at a provider. The
// CNs share the address front, which sends the provider's answer to the second and all else to the first.
type portalFed struct {
	*fed
	ca       *authority
	provider *mockoidc.MockOIDC
	front    string
	// catalogue is a listed origin on the CNs' site, and stranger one that is not listed.
	catalogue, stranger string
	// meddle, if set, changes each request to the provider, which is down if it returns false.
	meddle atomic.Pointer[func(*http.Request) bool]
}

func (a *authority) listen(address string) (net.Listener, *tls.Config) {
	host, _, _ := net.SplitHostPort(address)
	config := &tls.Config{Certificates: []tls.Certificate{a.issue(address, "server", host)}}
	listener, err := tls.Listen("tcp", address, config)
	must(a.t, err)
	return listener, config
}

func (a *authority) serve(address string, handler http.Handler) string {
	listener, _ := a.listen(address)
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: handler, ErrorLog: quietLog}}
	server.Start()
	a.t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return "https://" + listener.Addr().String()
}

var blankPage = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
	_, _ = io.WriteString(w, "<!doctype html><p>A catalogue")
})

func (p *portalFed) startProvider(t *testing.T) {
	var err error
	p.provider, err = mockoidc.NewServer(nil)
	must(t, err)
	must(t, p.provider.AddMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if meddle := p.meddle.Load(); meddle != nil && !(*meddle)(r) {
				panic(http.ErrAbortHandler)
			}
			next.ServeHTTP(w, r)
		})
	}))
	must(t, p.provider.Start(p.ca.listen("127.0.0.1:0")))
	t.Cleanup(func() { _ = p.provider.Server.Close() })
}

func startPortal(t *testing.T) *portalFed {
	t.Parallel()
	p := &portalFed{ca: newAuthority(t)}
	p.startProvider(t)
	secret := filepath.Join(t.TempDir(), "client-secret")
	must(t, writeFile(secret, "\ufeff"+p.provider.ClientSecret+"\r\n"))
	p.fed = startSerial(t, options{CNs: 2, MNs: 1, Processes: true, HTTP: p.ca.client(), Prepare: func(n *peer) {
		host, _, _ := net.SplitHostPort(n.Address)
		p.ca.issue(n.Name, n.Name, host)
		n.HTTPS, n.Flags = true, []string{"--tls-cert", p.ca.file(n.Name), "--tls-key", p.ca.file(n.Name), "--tls-ca", p.ca.file("ca")}
		if p.front == "" {
			p.front = "https://" + testenv.NewAddress(host)
		}
		if n.Peer != "" {
			n.Flags = append(n.Flags, "--oidc-issuer", p.provider.Issuer(), "--oidc-client-id", p.provider.ClientID,
				"--oidc-client-secret-file", secret, "--oidc-subject", "UID={},DC=provider", "--portal-url", p.front)
		}
	}})
	p.caFile = p.ca.file("ca")
	p.ca.serve(strings.TrimPrefix(p.front, "https://"), &httputil.ReverseProxy{Transport: p.HTTP.Transport, ErrorLog: quietLog, Rewrite: func(r *httputil.ProxyRequest) {
		cn := p.CNs[0]
		if r.In.URL.Path == "/portal/callback" {
			cn = p.CNs[1]
		}
		r.SetURL(&url.URL{Scheme: "https", Host: cn.Address})
		r.SetXForwarded()
	}})
	p.catalogue, p.stranger = p.ca.serve(p.NewAddress(), blankPage), p.ca.serve(p.NewAddress(), blankPage)
	p.listOrigins(p.catalogue)
	return p
}

// listOrigins waits until every node has heard of the last one.
func (p *portalFed) listOrigins(origins ...string) {
	p.Configure(map[string]string{"browser-origins": strings.ToUpper(strings.Join(origins, "/, "))})
	last := origins[len(origins)-1]
	for _, n := range append(p.Running(), p.MNs...) {
		eventually(p.t, n.Name+" to know the origins", func() error {
			return expect(p.call("", n, "GET /healthz", "Origin:", last).header.Get("Access-Control-Allow-Origin"), last)
		})
	}
}

func (p *portalFed) meddleWith(meddle func(*http.Request) bool) { p.meddle.Store(&meddle) }

func signInAt(root, target string) string {
	return strings.TrimSuffix(root, "/") + "/portal/oauth?action=start&target=" + url.QueryEscape(target)
}

// fetch has the page call as MetacatUI does, and returns the answer or "refused".
func (b tab) fetch(address, token string) string {
	b.t.Helper()
	b.eval(fmt.Sprintf(`window.answer = null, fetch(%q, {credentials: "include", headers: %[2]q ? {Authorization: "Bearer " + %[2]q, "Cache-Control": "no-cache"} : {}})
		.then(r => r.text(), () => "refused").then(text => window.answer = text)`, address, token))
	eventually(b.t, "the answer of "+address, func() error { return expect(b.eval("window.answer === null"), "false") })
	return b.eval("window.answer")
}

func (b tab) click(text string) {
	b.t.Helper()
	b.shows(text)
	b.eval(fmt.Sprintf(`setTimeout(() => [...document.querySelectorAll("a, button")].find(e => e.checkVisibility() && e.innerText.startsWith(%q)).click())`, text))
}

// jar is a client that keeps cookies, and follows redirects only on request.
type jar struct {
	t *testing.T
	*http.Client
}

func newJar(t *testing.T, transport http.RoundTripper) jar {
	cookies, err := cookiejar.New(nil)
	must(t, err)
	return jar{t, &http.Client{Transport: transport, Jar: cookies, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}}
}

func (j jar) send(method, address, form string, headers ...string) reply {
	j.t.Helper()
	request, err := http.NewRequestWithContext(ctx, method, address, strings.NewReader(form))
	must(j.t, err)
	request.Header = http.Header{"Accept": {"text/html"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := j.Do(request)
	must(j.t, err)
	body, err := io.ReadAll(response.Body)
	must(j.t, errors.Join(err, response.Body.Close()))
	return reply{response.StatusCode, response.Header, html.UnescapeString(string(body))}
}

func (j jar) get(address string, headers ...string) reply {
	j.t.Helper()
	return j.send(http.MethodGet, address, "", headers...)
}

// next returns where an address leads.
func (j jar) next(address string) string {
	j.t.Helper()
	r := j.get(address)
	if r.header.Get("Location") == "" {
		j.t.Fatalf("%s leads nowhere: %d %s", address, r.status, mainOf(r.body))
	}
	return r.header.Get("Location")
}

func mainOf(page string) string { return page[max(strings.Index(page, "<main"), 0):] }

// follow returns the address and the page at the end of the redirects.
func (j jar) follow(address string) (string, reply) {
	j.t.Helper()
	for {
		r := j.get(address)
		if r.header.Get("Location") == "" {
			return address, r
		}
		address = r.header.Get("Location")
	}
}

// signedIn returns a jar with a new session, and its token.
func (p *portalFed) signedIn() (jar, string) {
	p.t.Helper()
	j := newJar(p.t, p.HTTP.Transport)
	j.follow(signInAt(p.front, "/"))
	token := j.get(p.front + "/portal/token").body
	equal(p.t, "who has signed in", p.subjectOf(token, p.CNs[1]), signedInSubject)
	return j, token
}
