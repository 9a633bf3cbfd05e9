package access

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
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
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	. "github.com/cairn-federation/cairn/tests/harness"
)

func ticket(f *Fed, token string, request auth.TicketRequest) string {
	f.T.Helper()
	ticket, err := client.Post[auth.Ticket](Ctx, f.Client(token), auth.PathTickets, request)
	Must(f.T, err)
	return ticket.Token
}

func ticketTo(purpose auth.Purpose, mn *Node) auth.TicketRequest {
	return auth.TicketRequest{Use: auth.Use{Purpose: purpose}, Node: mn.ID, Key: uploadKey}
}

const uploadKey auth.UploadKey = "known to the uploader alone"

// signed comes after all other edits of an object that is uploaded with a ticket.
func signed(m *Meta) { *m = *uploadKey.Sign(m, false) }

func TestATicketIsForOnePurposeAndEndsWithItsToken(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 2})
	cn, mn := f.CNs[0], f.MNs[0]
	f.Create("held")
	f.Create("other")
	Must(t, f.TryCreate(f.Alice, f.MNs[1], "elsewhere", Replicas(0)))
	relay := func(outcome, ticket, line string, pairs ...string) Reply {
		t.Helper()
		return f.Want(outcome, f.NodeToken(mn.ID), cn, line, append(pairs, mnproto.CallerHeader+":", ticket)...)
	}
	for i, token := range []string{f.Alice, f.Admin} {
		reading, uploading := ticket(f, token, ticketTo(auth.ToRead, mn)), ticket(f, token, ticketTo(auth.ToUpload, mn))
		Must(t, f.Reads(reading, mn, "held"))
		Is(t, "reading what the node lacks", f.Reads(reading, mn, "elsewhere"), dataone.NotFound)
		Is(t, "creating with a read ticket", f.TryCreate(reading, mn, "new"), dataone.NotAuthorized)
		Is(t, "opening what was signed", f.TryCreate(uploading, mn, "new", signed, Public), dataone.NotAuthorized)
		f.Want("NotAuthorized", uploading, mn, "POST drafts", Upload("new", signed)...)
		Must(t, f.TryCreate(uploading, mn, fmt.Sprint("new", i), signed))
		Is(t, "reading with an upload ticket", f.Reads(uploading, mn, "held"), dataone.NotAuthorized)
		Is(t, "updating with a plain one", f.TryUpdate(uploading, "held", "next", signed), dataone.NotAuthorized)
		creation, err := json.Marshal(mnproto.Creation{Meta: *Describe("next"), Updates: "held", Run: "any"})
		Must(t, err)
		relay("NotAuthorized", uploading, "POST "+mnproto.PathCreate, "body", string(creation))
		Has(t, "the role", relay("ok", uploading, "GET /cluster/caller").Body, `"admin":false`)
		for _, row := range f.RouteTable(cn) {
			forUploads := slices.Contains([]string{"memberMayCreate", "memberCreate", "memberDraft", "memberRoom", "memberBeginUpload", "caller"},
				strings.TrimRight(strings.TrimPrefix(row.Name, "Cairn."), "_0123456789"))
			if row.Least != "anyone" && row.Least != "fetching-node" && !forUploads {
				line := regexp.MustCompile(`\{\w+\}`).ReplaceAllString(row.Line, "held")
				outcome := f.Call(f.NodeToken(mn.ID), cn, line, mnproto.CallerHeader+":", uploading).Outcome()
				Equal(t, "an upload ticket at "+line+" gets "+outcome, outcome == "NotAuthorized" || outcome == "NotImplemented", true)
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
	updating := ticket(f, f.Alice, request)
	Is(t, "updating another object", f.TryUpdate(updating, "other", "next", signed), dataone.NotAuthorized)
	Must(t, f.TryUpdate(updating, "held", "next", signed))

	reading := ticket(f, f.Alice, ticketTo(auth.ToRead, mn))
	f.Ok(f.Admin, cn, "POST /cluster/revocations", "subject", Alice)
	Is(t, "a revoked token's ticket", f.Reads(reading, mn, "held"), dataone.InvalidToken)
}

func TestUploadsOutliveTheirTickets(t *testing.T) {
	f := Start(t, Options{CNs: 1, MNs: 1})
	var tickets atomic.Int64
	cn := ProxyTo(t, f.CNs[0], func(request *http.Request) {
		if strings.HasSuffix(request.URL.Path, auth.PathTickets) && tickets.Add(1) == 1 {
			body, _ := io.ReadAll(request.Body) // a broken one is refused
			body = regexp.MustCompile(`"seconds":\d+`).ReplaceAll(body, []byte(`"seconds":2`))
			request.Body, request.ContentLength = io.NopCloser(bytes.NewReader(body)), int64(len(body))
		}
	})
	mn := ProxyTo(t, f.MNs[0], func(request *http.Request) {
		id, _ := auth.Peek(TokenText.FindString(request.Header.Get("Authorization")))
		if request.ContentLength > 1<<20 && time.Until(id.Expires) < time.Minute {
			request.Body = lateEnd{request.Body, id.Expires, new(request.ContentLength)}
		}
	})
	u := f.User(f.Alice)
	for pid, size := range map[string]int{"whole": 2 << 20, "resumable": 32 << 20} {
		tickets.Store(0)
		u.Lay("in", Folder{"a.raw": string(Noise(size))})
		u.Prints("put", "in/a.raw", "--id", pid, "--cn", cn, "--mn", mn+"/mn")
		Equal(t, "the ticket was replaced", tickets.Load() > 1, true)
		Equal(t, "the size", f.Meta(pid).Size, int64(size))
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
	f := StartProcesses(t, Options{CNs: 1, MNs: 2})
	holder, blocked := f.MNs[0], f.MNs[1]
	d := f.User(f.Alice).Publish(OwlFiles(), "--mn", "mn1", "--block", blocked.ID, "--public")
	file := "download/" + Esc(PIDOf(d, "counts.csv"))
	Equal(t, "the blocked node sends a public file", f.Call("", blocked, "GET "+file).Outcome() == "ok", false)
	f.Create("private", func(m *Meta) { m.ReplicationPolicy = &dataone.ReplicationPolicy{Blocked: []string{blocked.ID}} })
	Equal(t, "the blocked node sends a private file", f.Call(f.Alice, blocked, "GET download/private").Outcome() == "ok", false)
	f.Want("NotAuthorized", f.NodeToken(blocked.ID), f.CNs[0], "GET download/private", mnproto.CallerHeader+":", f.Alice)

	Eventually(t, "the CN to have the metadata", func() error {
		r, err := f.Report(d.Metadata.ID)
		return errors.Join(err, Expect(r.Preserved, true))
	})
	holder.Kill()
	response, err := f.HTTP.Get(f.CNs[0].URL() + "/v2/download/" + Esc(d.Metadata.ID))
	Must(t, err)
	Must(t, response.Body.Close())
	Equal(t, "who sends the metadata", fmt.Sprint(response.Request.URL.Host, response.StatusCode), fmt.Sprint(f.CNs[0].Address, http.StatusOK))
}

func TestAStandardNodesCopyComesThroughACN(t *testing.T) {
	f := Start(t, Options{CNs: 1})
	var tokens sync.Map
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		id, _ := auth.Peek(TokenText.FindString(r.Header.Get("Authorization")))
		tokens.Store(id.Subject, true)
		if _, pid, found := strings.Cut(r.URL.Path, "/object/"); found {
			_, _ = w.Write(ContentOf(pid))
		}
	}))
	t.Cleanup(server.Close)
	f.Ok(f.Admin, f.CNs[0], "POST node", "node", XMLOf(StandardNode("urn:node:far", server.URL)))
	for pid, edit := range map[string]func(*Meta){"private": func(*Meta) {}, "public": Public} {
		Must(t, f.Client(f.Admin).Register(Ctx, Describe(pid, edit, func(m *Meta) { m.AuthoritativeMemberNode = "urn:node:far" })))
	}
	u := f.User(f.Alice)
	Equal(t, "get", u.Prints("get", "private", "--output", "-"), string(ContentOf("private")))
	Equal(t, "a page's private download", f.Follow(http.MethodPost, f.Alice, "download/private"), string(ContentOf("private")))
	Equal(t, "a public one, with no Cairn MN", f.Follow(http.MethodGet, "", "download/public"), string(ContentOf("public")))
	Must(t, os.WriteFile(filepath.Join(u.Home, "a.txt"), []byte("a"), 0o600))
	Has(t, "put", u.Says(4, "put", "a.txt", "--mn", server.URL), "--send-token")
	_, seen := tokens.Load(Alice)
	Equal(t, "the node saw the token", seen, false)
	u.Prints("put", "a.txt", "--mn", server.URL, "--send-token")
}
