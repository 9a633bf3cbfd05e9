package harness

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
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/oauth2-proxy/mockoidc"

	"github.com/cairn-federation/cairn/internal/testenv"
)

var shownCode = regexp.MustCompile(`<textarea[^>]*>([^<]+)`)

func (j jar) Agree(address string) string {
	j.t.Helper()
	return shownCode.FindStringSubmatch(j.Send(http.MethodPost, address, "").Body)[1]
}

func (p *portalFed) RefusalsInABrowser(b Tab) {
	refused := func(address, says string) {
		p.T.Helper()
		b.Visit(address)
		b.Shows(says)
		b.Clean("the page that says " + says)
	}
	start := SignInAt(p.Front, "/portal/")
	refused(SignInAt(p.Front, p.Stranger+"/"+Markup), "That address is not part of this federation")
	refused(p.Front+"/portal/callback?code=x&state=made-up", "This sign-in did not start here")

	other := NewJar(p.T, p.HTTP.Transport)
	refused(other.Next(other.Next(start)), "This sign-in began in another browser")

	p.meddleWith(func(r *http.Request) bool {
		r.URL.RawQuery = strings.Replace(r.URL.RawQuery, "nonce=", "nonce=x", 1)
		return true
	})
	refused(start, "another sign-in's nonce")
	p.meddleWith(func(r *http.Request) bool { return r.URL.Path != mockoidc.TokenEndpoint })
	refused(start, "The sign-in provider cannot be reached")
	b.Visit(p.Front + "/portal/")
	b.Shows("Sign in to deposit")

	states := make(chan string, 1)
	p.Provider.QueueCode("once")
	p.meddleWith(func(r *http.Request) bool {
		if r.URL.Path == mockoidc.AuthorizationEndpoint {
			states <- r.URL.Query().Get("state")
		}
		return true
	})
	b.Visit(start)
	b.Shows("Copy the token")
	callback := p.Front + "/portal/callback?code=once&state=" + <-states
	refused(callback, "This sign-in has been used already")
	refused(callback+"&error=access_denied&error_description="+Esc(Markup), "did not confirm who you are: "+Markup)

	p.meddleWith(func(*http.Request) bool { return false })
	refused(start, "The sign-in provider cannot be reached")
	p.meddle.Store(nil)
	Eventually(p.T, "the provider to be tried again", func() error { return Expect(other.Get(start).Status, http.StatusSeeOther) })
	b.Click("Start again")
	b.Shows("Copy the token")
}

const SignedInSubject = "UID=1234567890,DC=provider"

// portalFed is two CNs and an MN over HTTPS, whose people sign in at a provider. The
// CNs share the address front, which sends the provider's answer to the second and all else to the first.
type portalFed struct {
	*Fed
	Ca       *Authority
	Provider *mockoidc.MockOIDC
	Front    string
	// Catalogue is a listed origin on the CNs' site, and stranger one that is not listed.
	Catalogue, Stranger string
	// meddle, if set, changes each request to the provider, which is down if it returns false.
	meddle atomic.Pointer[func(*http.Request) bool]
}

func (a *Authority) listen(address string) (net.Listener, *tls.Config) {
	host, _, _ := net.SplitHostPort(address)
	config := &tls.Config{Certificates: []tls.Certificate{a.Issue(address, "server", host)}}
	listener, err := tls.Listen("tcp", address, config)
	Must(a.t, err)
	return listener, config
}

func (a *Authority) Serve(address string, handler http.Handler) string {
	listener, _ := a.listen(address)
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: handler, ErrorLog: QuietLog}}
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
	p.Provider, err = mockoidc.NewServer(nil)
	Must(t, err)
	Must(t, p.Provider.AddMiddleware(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if meddle := p.meddle.Load(); meddle != nil && !(*meddle)(r) {
				panic(http.ErrAbortHandler)
			}
			next.ServeHTTP(w, r)
		})
	}))
	Must(t, p.Provider.Start(p.Ca.listen("127.0.0.1:0")))
	t.Cleanup(func() { _ = p.Provider.Server.Close() })
}

func StartPortal(t *testing.T) *portalFed {
	t.Parallel()
	p := &portalFed{Ca: NewAuthority(t)}
	p.startProvider(t)
	secret := filepath.Join(t.TempDir(), "client-secret")
	Must(t, WriteFile(secret, "\ufeff"+p.Provider.ClientSecret+"\r\n"))
	p.Fed = StartSerial(t, Options{CNs: 2, MNs: 1, Processes: true, HTTP: p.Ca.Client(), Prepare: func(n *Node) {
		host, _, _ := net.SplitHostPort(n.Address)
		p.Ca.Issue(n.Name, n.Name, host)
		n.HTTPS, n.Flags = true, []string{"--tls-cert", p.Ca.File(n.Name), "--tls-key", p.Ca.File(n.Name), "--tls-ca", p.Ca.File("ca")}
		if p.Front == "" {
			p.Front = "https://" + testenv.NewAddress(host)
		}
		if n.Peer != "" {
			n.Flags = append(n.Flags, "--oidc-issuer", p.Provider.Issuer(), "--oidc-client-id", p.Provider.ClientID,
				"--oidc-client-secret-file", secret, "--oidc-subject", "UID={},DC=provider", "--portal-url", p.Front)
		}
	}})
	p.CAFile = p.Ca.File("ca")
	p.Ca.Serve(strings.TrimPrefix(p.Front, "https://"), &httputil.ReverseProxy{Transport: p.HTTP.Transport, ErrorLog: QuietLog, Rewrite: func(r *httputil.ProxyRequest) {
		cn := p.CNs[0]
		if r.In.URL.Path == "/portal/callback" {
			cn = p.CNs[1]
		}
		r.SetURL(&url.URL{Scheme: "https", Host: cn.Address})
		r.SetXForwarded()
	}})
	p.Catalogue, p.Stranger = p.Ca.Serve(p.NewAddress(), blankPage), p.Ca.Serve(p.NewAddress(), blankPage)
	p.ListOrigins(p.Catalogue)
	return p
}

// ListOrigins waits until every node has heard of the last one.
func (p *portalFed) ListOrigins(origins ...string) {
	p.Configure(map[string]string{"browser-origins": strings.ToUpper(strings.Join(origins, "/, "))})
	last := origins[len(origins)-1]
	for _, n := range append(p.Running(), p.MNs...) {
		Eventually(p.T, n.Name+" to know the origins", func() error {
			return Expect(p.Call("", n, "GET /healthz", "Origin:", last).Header.Get("Access-Control-Allow-Origin"), last)
		})
	}
}

func (p *portalFed) meddleWith(meddle func(*http.Request) bool) { p.meddle.Store(&meddle) }

func SignInAt(root, target string) string {
	return strings.TrimSuffix(root, "/") + "/portal/oauth?action=start&target=" + url.QueryEscape(target)
}

// Fetch has the page call as MetacatUI does, and returns the answer or "refused".
func (b Tab) Fetch(address, token string) string {
	b.t.Helper()
	b.Eval(fmt.Sprintf(`window.answer = null, fetch(%q, {credentials: "include", headers: %[2]q ? {Authorization: "Bearer " + %[2]q, "Cache-Control": "no-cache"} : {}})
		.then(r => r.text(), () => "refused").then(text => window.answer = text)`, address, token))
	Eventually(b.t, "the answer of "+address, func() error { return Expect(b.Eval("window.answer === null"), "false") })
	return b.Eval("window.answer")
}

func (b Tab) Click(text string) {
	b.t.Helper()
	b.Shows(text)
	b.Eval(fmt.Sprintf(`setTimeout(() => [...document.querySelectorAll("a, button")].find(e => e.checkVisibility() && e.innerText.startsWith(%q)).click())`, text))
}

// jar is a client that keeps cookies, and follows redirects only on request.
type jar struct {
	t *testing.T
	*http.Client
}

func NewJar(t *testing.T, transport http.RoundTripper) jar {
	cookies, err := cookiejar.New(nil)
	Must(t, err)
	return jar{t, &http.Client{Transport: transport, Jar: cookies, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}}
}

func (j jar) Send(method, address, form string, headers ...string) Reply {
	j.t.Helper()
	request, err := http.NewRequestWithContext(Ctx, method, address, strings.NewReader(form))
	Must(j.t, err)
	request.Header = http.Header{"Accept": {"text/html"}, "Content-Type": {"application/x-www-form-urlencoded"}}
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := j.Do(request)
	Must(j.t, err)
	body, err := io.ReadAll(response.Body)
	Must(j.t, errors.Join(err, response.Body.Close()))
	return Reply{response.StatusCode, response.Header, html.UnescapeString(string(body))}
}

func (j jar) Get(address string, headers ...string) Reply {
	j.t.Helper()
	return j.Send(http.MethodGet, address, "", headers...)
}

// Next returns where an address leads.
func (j jar) Next(address string) string {
	j.t.Helper()
	r := j.Get(address)
	if r.Header.Get("Location") == "" {
		j.t.Fatalf("%s leads nowhere: %d %s", address, r.Status, mainOf(r.Body))
	}
	return r.Header.Get("Location")
}

func mainOf(page string) string { return page[max(strings.Index(page, "<main"), 0):] }

// Follow returns the address and the page at the end of the redirects.
func (j jar) Follow(address string) (string, Reply) {
	j.t.Helper()
	for {
		r := j.Get(address)
		if r.Header.Get("Location") == "" {
			return address, r
		}
		address = r.Header.Get("Location")
	}
}

// SignedIn returns a jar with a new session, and its token.
func (p *portalFed) SignedIn() (jar, string) {
	p.T.Helper()
	j := NewJar(p.T, p.HTTP.Transport)
	j.Follow(SignInAt(p.Front, "/"))
	token := j.Get(p.Front + "/portal/token").Body
	Equal(p.T, "who has signed in", p.SubjectOf(token, p.CNs[1]), SignedInSubject)
	return j, token
}
