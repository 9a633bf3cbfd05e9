package search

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
	. "github.com/cairn-federation/cairn/tests/harness"
)

func TestACataloguesScriptsGetNoMarkup(t *testing.T) {
	const markup, pid = `<img src="x" onerror=steal()>`, `<b>"id"`
	const inert = `&lt;img src=&quot;x&quot; onerror=steal()&gt;`
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	f.Store(f.MNs[0], pid, Titled(markup), Science, Public)
	f.ComesToFind("", f.CNs[0], "title:steal", pid)
	const q = `-title:"<none>"`
	line := QueryLine(q, "fl", "id,title", "facet", "true", "facet.field", "id", "group", "true", "group.field", "id")
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		for _, browser := range [][]string{{"Origin:", "https://catalogue.test"}, {"Sec-Fetch-Mode:", "cors"}, {"User-Agent:", "Mozilla/5.0"}} {
			var answer struct {
				ResponseHeader struct{ Params struct{ Q string } }
				Grouped        any
				Facets         any `json:"facet_counts"`
			}
			Must(t, json.Unmarshal([]byte(f.Ok("", n, line, browser...).Body), &answer))
			Equal(t, "the echo", answer.ResponseHeader.Params.Q, q)
			rest := new(strings.Builder)
			encoder := json.NewEncoder(rest)
			encoder.SetEscapeHTML(false)
			Must(t, encoder.Encode([]any{answer.Grouped, answer.Facets}))
			Has(t, "the title", rest.String(), inert)
			Equal(t, "markup in "+rest.String(), strings.ContainsAny(rest.String(), `<>\`), false)
		}
		for _, other := range [][]string{nil, {"User-Agent:", "Mozilla/5.0", "Cairn-Text:", "as-written"}} {
			Has(t, "the title as written", f.Ok("", n, line, other...).Body, `\u003cimg src=\"x\"`)
		}
	}

	cn, account := f.CNs[0], "accounts/"+url.PathEscape(Alice)
	f.Ok(f.Alice, cn, "POST accounts", "person", XMLOf(&dataone.Person{Subject: Alice, GivenNames: []string{markup}, FamilyName: "A"}))
	shown := f.Ok("", cn, "GET "+account, "Origin:", "https://catalogue.test").Body
	Has(t, "a name", html.UnescapeString(shown), inert)
	edited := &dataone.Person{Subject: Alice, GivenNames: []string{inert}, FamilyName: "B"}
	f.Ok(f.Alice, cn, "PUT "+account, "person", XMLOf(edited), "Origin:", "https://catalogue.test")
	Has(t, "that name after an edit there", html.UnescapeString(f.Ok("", cn, "GET "+account).Body), markup)
}

func TestNoEventKeepsAReviewersAddressOrBrowser(t *testing.T) {
	f := StartProcesses(t, Options{CNs: 1, MNs: 1})
	link := dataset.NewLink(time.Now().Add(time.Hour), false)
	f.Create("doc", Science, ReadableBy(link.Subject, Bob))
	reviewer := f.Sign(auth.Identity{Subject: link.Subject, Role: auth.Reviewer}, time.Hour)
	for _, n := range []*Node{f.CNs[0], f.MNs[0]} {
		f.Ok(reviewer, n, "GET object/doc", "User-Agent:", "a reviewer's browser")
		f.Ok(f.Bob, n, "GET object/doc", "User-Agent:", "a colleague's browser")
	}
	var log struct {
		Events []struct{ Event, Subject, IPAddress, UserAgent string }
	}
	Eventually(t, "the reads to be logged", func() error {
		body := f.Ok(f.Alice, f.CNs[0], "GET events?id=doc").Body
		Must(t, json.Unmarshal([]byte(body), &log))
		return Expect(strings.Count(body, `"event":"read"`), 4)
	})
	for _, e := range log.Events {
		Equal(t, "the address of "+e.Subject+" is left out", e.IPAddress+e.UserAgent == "", e.Subject == link.Subject)
	}
}

func TestAGoWithPublishedFaultsServesNoHTTP2(t *testing.T) {
	ca := NewAuthority(t)
	f := Start(t, Options{CNs: 1, HTTP: ca.Client(), Prepare: ca.Secure})
	conn, err := tls.Dial("tcp", f.CNs[0].Address, &tls.Config{RootCAs: ca.Pool, NextProtos: []string{"h2", "http/1.1"}})
	Must(t, err)
	sound := version.Compare(runtime.Version(), "go1.27.3") >= 0
	Equal(t, "HTTP/2 is served", conn.ConnectionState().NegotiatedProtocol == "h2", sound)
	Must(t, conn.Close())
}
