package tests

import (
	"crypto/tls"
	"encoding/json"
	"go/version"
	"html"
	"net/url"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

func TestACataloguesScriptsGetNoMarkup(t *testing.T) {
	const markup, pid = `<img src="x" onerror=steal()>`, `<b>"id"`
	const inert = `&lt;img src=&quot;x&quot; onerror=steal()&gt;`
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	f.store(f.MNs[0], pid, titled(markup), science, public)
	f.comesToFind("", f.CNs[0], "title:steal", pid)
	const q = `-title:"<none>"`
	line := queryLine(q, "fl", "id,title", "facet", "true", "facet.field", "id", "group", "true", "group.field", "id")
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		for _, browser := range [][]string{{"Origin:", "https://catalogue.test"}, {"Sec-Fetch-Mode:", "cors"}, {"User-Agent:", "Mozilla/5.0"}} {
			var answer struct {
				ResponseHeader struct{ Params struct{ Q string } }
				Grouped        any
				Facets         any `json:"facet_counts"`
			}
			must(t, json.Unmarshal([]byte(f.ok("", n, line, browser...).body), &answer))
			equal(t, "the echo", answer.ResponseHeader.Params.Q, q)
			rest := new(strings.Builder)
			encoder := json.NewEncoder(rest)
			encoder.SetEscapeHTML(false)
			must(t, encoder.Encode([]any{answer.Grouped, answer.Facets}))
			has(t, "the title", rest.String(), inert)
			equal(t, "markup in "+rest.String(), strings.ContainsAny(rest.String(), `<>\`), false)
		}
		for _, other := range [][]string{nil, {"User-Agent:", "Mozilla/5.0", "Cairn-Text:", "as-written"}} {
			has(t, "the title as written", f.ok("", n, line, other...).body, `\u003cimg src=\"x\"`)
		}
	}

	cn, account := f.CNs[0], "accounts/"+url.PathEscape(alice)
	f.ok(f.alice, cn, "POST accounts", "person", xmlOf(&dataone.Person{Subject: alice, GivenNames: []string{markup}, FamilyName: "A"}))
	shown := f.ok("", cn, "GET "+account, "Origin:", "https://catalogue.test").body
	has(t, "a name", html.UnescapeString(shown), inert)
	edited := &dataone.Person{Subject: alice, GivenNames: []string{inert}, FamilyName: "B"}
	f.ok(f.alice, cn, "PUT "+account, "person", xmlOf(edited), "Origin:", "https://catalogue.test")
	has(t, "that name after an edit there", html.UnescapeString(f.ok("", cn, "GET "+account).body), markup)
}

func TestNoEventKeepsAReviewersAddressOrBrowser(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 1})
	link := dataset.NewLink(time.Now().Add(time.Hour))
	f.create("doc", science, readableBy(link.Subject, bob))
	reviewer := f.Sign(auth.Identity{Subject: link.Subject, Role: auth.Reviewer}, time.Hour)
	for _, n := range []*peer{f.CNs[0], f.MNs[0]} {
		f.ok(reviewer, n, "GET object/doc", "User-Agent:", "a reviewer's browser")
		f.ok(f.bob, n, "GET object/doc", "User-Agent:", "a colleague's browser")
	}
	var log struct {
		Events []struct{ Event, Subject, IPAddress, UserAgent string }
	}
	eventually(t, "the reads to be logged", func() error {
		body := f.ok(f.alice, f.CNs[0], "GET events?id=doc").body
		must(t, json.Unmarshal([]byte(body), &log))
		return expect(strings.Count(body, `"event":"read"`), 4)
	})
	for _, e := range log.Events {
		equal(t, "the address of "+e.Subject+" is left out", e.IPAddress+e.UserAgent == "", e.Subject == link.Subject)
	}
}

func TestAGoWithPublishedFaultsServesNoHTTP2(t *testing.T) {
	ca := newAuthority(t)
	f := start(t, options{CNs: 1, HTTP: ca.client(), Prepare: ca.secure})
	conn, err := tls.Dial("tcp", f.CNs[0].Address, &tls.Config{RootCAs: ca.pool, NextProtos: []string{"h2", "http/1.1"}})
	must(t, err)
	sound := version.Compare(runtime.Version(), "go1.27.3") >= 0
	equal(t, "HTTP/2 is served", conn.ConnectionState().NegotiatedProtocol == "h2", sound)
	must(t, conn.Close())
}
