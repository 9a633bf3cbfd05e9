package tests

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/testenv"
)

// recorder is a proxy in front of an MN. It keeps the tokens that its operator could.
type recorder struct {
	mu     sync.Mutex
	tokens map[string]bool
}

var tokenText = regexp.MustCompile(`eyJ[\w-]+\.[\w-]+\.[\w-]+`)

// recordAt gives a process that has yet to start the proxy's address as its own.
func recordAt(t *testing.T, mn *peer) *recorder {
	r := &recorder{tokens: map[string]bool{}}
	proxy := proxyTo(t, mn, func(request *http.Request) {
		whole, _ := httputil.DumpRequest(request, true) // a broken request fails at the node
		r.mu.Lock()
		defer r.mu.Unlock()
		for _, token := range tokenText.FindAllString(string(whole), -1) {
			if id, _ := auth.Peek(token); id.Role != auth.Coordinator && id.Role != auth.Transfer {
				r.tokens[token] = true
			}
		}
	})
	mn.Flags = append(mn.Flags, "--url", proxy+"/mn")
	return r
}

// take returns the clients' tokens that were seen since it was last called.
func (r *recorder) take() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer clear(r.tokens)
	return slices.Collect(maps.Keys(r.tokens))
}

func proxyTo(t *testing.T, n *peer, before func(*http.Request)) (address string) {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: n.Address})
	proxy.ErrorLog = quietLog
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		before(request)
		proxy.ServeHTTP(w, request)
	}))
	t.Cleanup(server.Close)
	return server.URL
}

// startRecorded has two MNs, of which the first is behind a recorder, and may be of the last release.
func startRecorded(t *testing.T, isRelease bool) (f *fed, r *recorder) {
	f = startProcesses(t, options{CNs: 1, MNs: 2, Prepare: func(n *peer) {
		if n.Name != "mn1" {
			return
		}
		if r = recordAt(t, n); isRelease {
			n.Program = testenv.ReleaseBinary(t)
		}
	}})
	return f, r
}

// follow calls as Go's client does, which follows redirects. It sends the token in a form, or else in a header.
func (f *fed) follow(method, token, path string) string {
	f.t.Helper()
	var body io.Reader
	if method == http.MethodPost {
		body = strings.NewReader("token=" + token)
	}
	request, err := http.NewRequest(method, f.CNs[0].URL()+"/v2/"+path, body)
	must(f.t, err)
	if method == http.MethodPost {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	} else if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := f.HTTP.Do(request)
	must(f.t, err)
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(response.Body)
	must(f.t, err)
	equal(f.t, "the status of "+path, response.StatusCode, http.StatusOK)
	return string(content)
}

func (f *fed) ticket(token string, request auth.TicketRequest) string {
	f.t.Helper()
	ticket, err := client.Post[auth.Ticket](ctx, f.Client(token), auth.PathTickets, request)
	must(f.t, err)
	return ticket.Token
}

func ticketTo(purpose auth.Purpose, mn *peer) auth.TicketRequest {
	return auth.TicketRequest{Use: auth.Use{Purpose: purpose}, Node: mn.ID, Key: uploadKey}
}

const uploadKey auth.UploadKey = "known to the uploader alone"

// signed comes after all other edits of an object that is uploaded with a ticket.
func signed(m *meta) { *m = *uploadKey.Sign(m, false) }

func TestNothingThatCommandsSendAnMNIsOfUseElsewhere(t *testing.T) {
	for name, isRelease := range map[string]bool{"today's MN": false, "the last release's MN": true} {
		t.Run(name, func(t *testing.T) {
			f, r := startRecorded(t, isRelease)
			owner, admin := f.user(f.alice), f.user(f.Admin)
			d := owner.publish(owlFiles(), "--mn", "mn1")
			for _, content := range []string{"first", "second"} {
				owner.lay("notes", folder{"a.txt": content, "b.txt": content})
				owner.prints("put", "notes", "--series", "notes", "--mn", "mn1")
			}
			admin.lay("large", folder{"a.raw": string(noise(32 << 20))})
			admin.prints("put", "large/a.raw", "--id", "large", "--mn", "mn1", "--replicas", "0")
			equal(t, "a private file", admin.prints("get", "notes/a.txt", "--output", "-"), "second")
			sameFiles(t, "a private dataset", owner.fetch(owls), owlFiles())
			tokens := r.take()
			equal(t, "the node was sent something", len(tokens) > 0, true)
			for _, token := range tokens {
				f.want("InvalidToken", token, f.CNs[0], "GET meta/"+esc(owls))
				f.want("InvalidToken", token, f.MNs[1], "GET meta/"+esc(owls))
				f.want("InvalidToken", token, f.MNs[1], "POST object", upload("planted")...)
				f.want("NotAuthorized", token, f.MNs[0], "POST object", upload("planted")...)
				f.want("NotAuthorized", token, f.MNs[0], "POST drafts", upload("planted")...)
				f.want("NotAuthorized", token, f.MNs[0], "PUT archive/"+esc(owls))
				f.want("NotAuthorized", token, f.MNs[0], "DELETE object/"+esc(owls))
			}

			_, link, _ := strings.Cut(owner.prints("dataset", "link", owls), "#token=")
			download := func(token string) {
				for _, method := range []string{http.MethodGet, http.MethodPost} {
					equal(t, "a file", f.follow(method, token, "download/"+esc(pidOf(d, "counts.csv"))), owlFiles()["counts.csv"])
					zip := f.follow(method, token, "packages/"+esc(dataset.BagIt10)+"/"+esc(d.Map.ID))
					equal(t, "a zip", unbag(t, zip)["data/counts.csv"], owlFiles()["counts.csv"])
				}
			}
			download(link)
			download(f.Admin)
			owner.prints("dataset", "share", owls, "--public")
			download(f.Admin)
			sameFiles(t, "a public dataset", admin.fetch(owls), owlFiles())
			equal(t, "tokens sent for downloads, and for public files", len(r.take()), 0)
		})
	}
}

func TestPagesSendAnMNNoToken(t *testing.T) {
	f, r := startRecorded(t, false)
	owner, b := f.user(f.alice), openBrowser(t)
	owner.publish(owlFiles(), "--mn", "mn1")
	r.take()
	b.visit(owner.prints("dataset", "link", owls))
	for _, state := range []string{"private", "public"} {
		b.shows("counts.csv")
		equal(t, "a file that is "+state, b.save("counts.csv"), owlFiles()["counts.csv"])
		equal(t, "a zip that is "+state, unbag(t, b.save("as a zip"))["data/counts.csv"], owlFiles()["counts.csv"])
		owner.prints("dataset", "share", owls, "--public")
	}
	equal(t, "tokens sent", len(r.take()), 0)
	f.store(f.MNs[0], "closed", []byte(smallEML), science)
	page := f.call("", f.MNs[0], "GET views/default/closed", "Accept:", "text/html").body
	equal(t, "an MN's page asks for a token", strings.Contains(page, "Paste a token"), false)
}

func TestATicketIsForOnePurposeAndEndsWithItsToken(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 2})
	cn, mn := f.CNs[0], f.MNs[0]
	f.create("held")
	f.create("other")
	must(t, f.tryCreate(f.alice, f.MNs[1], "elsewhere", replicas(0)))
	relay := func(outcome, ticket, line string, pairs ...string) reply {
		t.Helper()
		return f.want(outcome, f.NodeToken(mn.ID), cn, line, append(pairs, mnproto.CallerHeader+":", ticket)...)
	}
	for i, token := range []string{f.alice, f.Admin} {
		reading, uploading := f.ticket(token, ticketTo(auth.ToRead, mn)), f.ticket(token, ticketTo(auth.ToUpload, mn))
		must(t, f.reads(reading, mn, "held"))
		is(t, "reading what the node lacks", f.reads(reading, mn, "elsewhere"), dataone.NotFound)
		is(t, "creating with a read ticket", f.tryCreate(reading, mn, "new"), dataone.NotAuthorized)
		is(t, "opening what was signed", f.tryCreate(uploading, mn, "new", signed, public), dataone.NotAuthorized)
		f.want("NotAuthorized", uploading, mn, "POST drafts", upload("new", signed)...)
		must(t, f.tryCreate(uploading, mn, fmt.Sprint("new", i), signed))
		is(t, "reading with an upload ticket", f.reads(uploading, mn, "held"), dataone.NotAuthorized)
		is(t, "updating with a plain one", f.tryUpdate(uploading, "held", "next", signed), dataone.NotAuthorized)
		creation, err := json.Marshal(mnproto.Creation{Meta: *describe("next"), Updates: "held", Run: "any"})
		must(t, err)
		relay("NotAuthorized", uploading, "POST "+mnproto.PathCreate, "body", string(creation))
		has(t, "the role", relay("ok", uploading, "GET /cluster/caller").body, `"admin":false`)
		for _, row := range f.routeTable(cn) {
			forUploads := slices.Contains([]string{"memberMayCreate", "memberCreate", "memberDraft", "memberRoom", "memberBeginUpload", "caller"},
				strings.TrimRight(strings.TrimPrefix(row.Name, "Cairn."), "_0123456789"))
			if row.Least != "anyone" && row.Least != "fetching-node" && !forUploads {
				line := regexp.MustCompile(`\{\w+\}`).ReplaceAllString(row.line, "held")
				outcome := f.call(f.NodeToken(mn.ID), cn, line, mnproto.CallerHeader+":", uploading).outcome()
				equal(t, "an upload ticket at "+line+" gets "+outcome, outcome == "NotAuthorized" || outcome == "NotImplemented", true)
			}
		}
		for _, ticket := range []string{reading, uploading} {
			for _, line := range []string{"GET meta/held", "GET download/elsewhere", "GET object", "POST tickets"} {
				relay("NotAuthorized", ticket, line)
			}
		}
	}
	request := ticketTo(auth.ToUpload, mn)
	request.Updates = "held"
	updating := f.ticket(f.alice, request)
	is(t, "updating another object", f.tryUpdate(updating, "other", "next", signed), dataone.NotAuthorized)
	must(t, f.tryUpdate(updating, "held", "next", signed))

	reading := f.ticket(f.alice, ticketTo(auth.ToRead, mn))
	f.ok(f.Admin, cn, "POST /cluster/revocations", "subject", alice)
	is(t, "a revoked token's ticket", f.reads(reading, mn, "held"), dataone.InvalidToken)
}

func TestUploadsOutliveTheirTickets(t *testing.T) {
	f := start(t, options{CNs: 1, MNs: 1})
	var tickets atomic.Int64
	cn := proxyTo(t, f.CNs[0], func(request *http.Request) {
		if strings.HasSuffix(request.URL.Path, auth.PathTickets) && tickets.Add(1) == 1 {
			body, _ := io.ReadAll(request.Body) // a broken one is refused
			body = regexp.MustCompile(`"seconds":\d+`).ReplaceAll(body, []byte(`"seconds":2`))
			request.Body, request.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
		}
	})
	mn := proxyTo(t, f.MNs[0], func(request *http.Request) {
		id, _ := auth.Peek(tokenText.FindString(request.Header.Get("Authorization")))
		if request.ContentLength > 1<<20 && time.Until(id.Expires) < time.Minute {
			request.Body = lateEnd{request.Body, id.Expires, new(request.ContentLength)}
		}
	})
	u := f.user(f.alice)
	for pid, size := range map[string]int{"whole": 2 << 20, "resumable": 32 << 20} {
		tickets.Store(0)
		u.lay("in", folder{"a.raw": string(noise(size))})
		u.prints("put", "in/a.raw", "--id", pid, "--cn", cn, "--mn", mn+"/mn")
		equal(t, "the ticket was replaced", tickets.Load() > 1, true)
		equal(t, "the size", f.meta(pid).Size, int64(size))
	}
}

// lateEnd is a body whose last bytes come after a time.
type lateEnd struct {
	io.ReadCloser
	at   time.Time
	left *int64
}

func (l lateEnd) Read(p []byte) (int, error) {
	n, err := l.ReadCloser.Read(p)
	if *l.left -= int64(n); *l.left == 0 {
		time.Sleep(time.Until(l.at))
	}
	return n, err
}

func TestNoDownloadGoesThroughABlockedNode(t *testing.T) {
	f := startProcesses(t, options{CNs: 1, MNs: 2})
	holder, blocked := f.MNs[0], f.MNs[1]
	d := f.user(f.alice).publish(owlFiles(), "--mn", "mn1", "--block", blocked.ID, "--public")
	file := "download/" + esc(pidOf(d, "counts.csv"))
	equal(t, "the blocked node sends a public file", f.call("", blocked, "GET "+file).outcome() == "ok", false)
	f.create("private", func(m *meta) { m.ReplicationPolicy = &dataone.ReplicationPolicy{Blocked: []string{blocked.ID}} })
	equal(t, "the blocked node sends a private file", f.call(f.alice, blocked, "GET download/private").outcome() == "ok", false)
	f.want("NotAuthorized", f.NodeToken(blocked.ID), f.CNs[0], "GET download/private", mnproto.CallerHeader+":", f.alice)

	eventually(t, "the CN to have the metadata", func() error {
		r, err := f.report(d.Metadata.ID)
		return errors.Join(err, expect(r.Preserved, true))
	})
	holder.Kill()
	response, err := f.HTTP.Get(f.CNs[0].URL() + "/v2/download/" + esc(d.Metadata.ID))
	must(t, err)
	must(t, response.Body.Close())
	equal(t, "who sends the metadata", fmt.Sprint(response.Request.URL.Host, response.StatusCode), fmt.Sprint(f.CNs[0].Address, http.StatusOK))
}

func TestAStandardNodesCopyComesThroughACN(t *testing.T) {
	f := start(t, options{CNs: 1})
	var tokens sync.Map
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		id, _ := auth.Peek(tokenText.FindString(r.Header.Get("Authorization")))
		tokens.Store(id.Subject, true)
		if _, pid, found := strings.Cut(r.URL.Path, "/object/"); found {
			_, _ = w.Write(contentOf(pid))
		}
	}))
	t.Cleanup(server.Close)
	f.ok(f.Admin, f.CNs[0], "POST node", "node", xmlOf(standardNode("urn:node:far", server.URL)))
	for pid, edit := range map[string]func(*meta){"private": func(*meta) {}, "public": public} {
		must(t, f.Client(f.Admin).Register(ctx, describe(pid, edit, func(m *meta) { m.AuthoritativeMemberNode = "urn:node:far" })))
	}
	u := f.user(f.alice)
	equal(t, "get", u.prints("get", "private", "--output", "-"), string(contentOf("private")))
	equal(t, "a page's private download", f.follow(http.MethodPost, f.alice, "download/private"), string(contentOf("private")))
	equal(t, "a public one, with no Cairn MN", f.follow(http.MethodGet, "", "download/public"), string(contentOf("public")))
	must(t, os.WriteFile(filepath.Join(u.home, "a.txt"), []byte("a"), 0o600))
	has(t, "put", u.says(4, "put", "a.txt", "--mn", server.URL), "--send-token")
	_, seen := tokens.Load(alice)
	equal(t, "the node saw the token", seen, false)
	u.prints("put", "a.txt", "--mn", server.URL, "--send-token")
}
