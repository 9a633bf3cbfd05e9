package bench

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/web/devoidc"
	"github.com/cairn-federation/cairn/testcluster"
)

const (
	callersOfEachKind = 64
	// The processes cannot map more than twice what they are to stay within.
	cnCap, mnCap = "--data=1073741824", "--data=536870912"
)

// routeRow is a row of a node's route table, as its OpenAPI document gives it.
type routeRow struct {
	Name         string `json:"operationId"`
	Limit        int64  `json:"x-body-limit"`
	method, path string
}

func routeTable(b *testing.B, f *testcluster.Federation, n *testcluster.Node) (rows []routeRow) {
	doc, err := client.JSON[struct {
		Paths map[string]map[string]routeRow
	}](ctx, f.Client("", n), client.Request{Method: http.MethodGet, Path: "/openapi.json"})
	must(b, err)
	for _, path := range slices.Sorted(maps.Keys(doc.Paths)) {
		for _, method := range slices.Sorted(maps.Keys(doc.Paths[path])) {
			row := doc.Paths[path][method]
			row.method, row.path = strings.ToUpper(method), path
			rows = append(rows, row)
		}
	}
	return rows
}

// crowd is the callers, each at an address of its own.
type crowd struct {
	*testcluster.Federation
	http   *http.Client
	tokens []string

	mu       sync.Mutex
	outcomes map[string]int
}

func (c *crowd) count(outcome string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.outcomes[outcome]++
}

// press has every caller send each of a route's requests, and leave when the time is up.
func (c *crowd) press(n *testcluster.Node, row routeRow, limit time.Duration) {
	requests := costlyRequests(row)
	if strings.Contains(row.Name, "batch") { // long enough to outlast a slow caller, and commit the largest
		limit *= 8
	}
	ctx, leave := context.WithTimeout(ctx, limit)
	defer leave()
	var callers sync.WaitGroup
	for i := range c.tokens {
		callers.Go(func() {
			for j := 0; j < len(requests) && ctx.Err() == nil; j++ {
				c.count(c.send(ctx, n, row, i, requests[(i/2+j)%len(requests)]))
			}
		})
	}
	callers.Wait()
}

func (c *crowd) send(ctx context.Context, n *testcluster.Node, row routeRow, caller int, r costly) (outcome string) {
	request, err := http.NewRequestWithContext(ctx, row.method, "http://"+n.Address+r.path, nil)
	if err != nil {
		panic(err)
	}
	request.Header = http.Header{"X-Forwarded-For": {fmt.Sprint("192.0.2.", caller)}}
	if token := c.tokens[caller]; token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	if r.body != nil {
		body := r.body(fresh())
		request.ContentLength = int64(len(body[0]) + len(body[1]))
		request.Body = io.NopCloser(paced(ctx, io.MultiReader(bytes.NewReader(body[0]), bytes.NewReader(body[1])), r.slow))
		request.Header.Set("Content-Type", "multipart/form-data; boundary="+boundary)
		request.Header.Set("Expect", "100-continue")
	}
	if r.tus {
		c.beginUpload(request)
	}
	response, err := c.http.Transport.RoundTrip(request)
	if err == nil {
		_, err = io.Copy(io.Discard, paced(ctx, response.Body, r.slow))
		_ = response.Body.Close()
	}
	if err != nil {
		return "left"
	}
	if response.StatusCode >= http.StatusInternalServerError {
		return fmt.Sprint(response.StatusCode, " from ", row.Name)
	}
	return fmt.Sprint(response.StatusCode/100, "xx")
}

// beginUpload makes a request the only piece of a new upload. If that is refused, so is the request.
func (c *crowd) beginUpload(piece *http.Request) {
	piece.Header.Set("Tus-Resumable", "1.0.0")
	begin := piece.Clone(piece.Context())
	begin.Method, begin.Body, begin.ContentLength = http.MethodPost, nil, 0
	begin.Header.Set("Upload-Length", fmt.Sprint(piece.ContentLength))
	name := "none"
	if begun, err := c.http.Transport.RoundTrip(begin); err == nil {
		_ = begun.Body.Close()
		name = path.Base("none/" + begun.Header.Get("Location"))
	}
	piece.URL = piece.URL.JoinPath(name)
	piece.Header.Set("Upload-Offset", "0")
	piece.Header.Set("Content-Type", "application/offset+octet-stream")
}

type slowReader struct {
	io.Reader
	ctx  context.Context
	read int
}

// paced moves the first MiB at once, so that the node is committed, and then 8 KiB a second.
func paced(ctx context.Context, r io.Reader, slow bool) io.Reader {
	if !slow {
		return r
	}
	return &slowReader{Reader: r, ctx: ctx}
}

func (s *slowReader) Read(p []byte) (int, error) {
	if s.read > 1<<20 {
		select {
		case <-time.After(time.Second):
		case <-s.ctx.Done():
			return 0, s.ctx.Err()
		}
	}
	n, err := s.Reader.Read(p[:min(len(p), 8<<10)])
	s.read += n
	return n, err
}

// slowestReserve is what another client sees while work runs.
func (c *crowd) slowestReserve(user *client.Client, work func()) (slowest time.Duration) {
	done := make(chan struct{})
	go func() { work(); close(done) }()
	for {
		slowest = max(slowest, timed(func() {
			if user.Reserve(ctx, fresh()) != nil {
				c.count("another's reserve failed")
			}
		}))
		select {
		case <-done:
			return slowest
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// BenchmarkLimits sends every route the costliest requests that it allows, and one just over.
func BenchmarkLimits(b *testing.B) {
	provider, err := devoidc.Start(nil) // it sends no browser back, but has the CNs' calls to answer
	must(b, err)
	defer provider.Close()
	c := startCairn(b, func(n *testcluster.Node) {
		n.Flags, n.Under = []string{"--trusted-proxy", "127.0.0.0/8"}, []string{"prlimit", mnCap}
		if strings.HasPrefix(n.Name, "cn") {
			n.Flags = append(n.Flags, "--oidc-issuer", provider.URL, "--oidc-client-id", devoidc.ClientID)
			n.Under = []string{"prlimit", cnCap}
		}
	})
	stockCostly(b, c.Federation)
	callers := &crowd{Federation: c.Federation, outcomes: map[string]int{}, http: &http.Client{Transport: &http.Transport{ExpectContinueTimeout: time.Minute}}}
	for i := range callersOfEachKind {
		callers.tokens = append(callers.tokens, "", c.Token(fmt.Sprint("CN=caller", i)))
	}
	term, limit := c.term(), time.Duration(setting("BENCH_SECONDS", 2))*time.Second
	var slowest time.Duration
	routes := 0
	heading("Routes after which a figure is worse | another's reserve, ms | CN, MiB | MN, MiB")
	for _, n := range []*testcluster.Node{c.Leader(), c.MNs[0]} {
		for _, row := range routeTable(b, c.Federation, n) {
			if !strings.Contains(row.Name, os.Getenv("BENCH_WORK")) || strings.HasPrefix(row.Name, "v1.") { // which has the same handlers
				continue
			}
			routes++
			before := peak(b, c.CNs...) + peak(b, c.MNs...)
			took := callers.slowestReserve(c.users[0], func() { callers.press(n, row, limit) })
			if took > min(slowest, 400*time.Millisecond) || peak(b, c.CNs...)+peak(b, c.MNs...) > before+8 {
				figure(row.Name, "%d | %d | %d", took.Milliseconds(), peak(b, c.CNs...), peak(b, c.MNs...))
			}
			slowest = max(slowest, took)
		}
	}
	figure(fmt.Sprint("all ", routes), "%d | %d | %d", slowest.Milliseconds(), peak(b, c.CNs...), peak(b, c.MNs...))
	fmt.Printf("\n%d elections; outcomes: %v\n", c.term()-term, callers.outcomes)
}
