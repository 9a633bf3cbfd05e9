// Package client calls DataONE nodes. Given several equivalent nodes it fails
// over between them, and it repeats a write under one Idempotency-Key, so that
// a Cairn node applies it once.
//
// Errors from a node are *dataone.Error.
package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/google/uuid"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// maxDocument bounds an answer that is read into memory.
const maxDocument = 256 << 20

var defaultTransport = &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: 30 * time.Second}).DialContext,
	TLSHandshakeTimeout: 10 * time.Second, MaxIdleConnsPerHost: 256, IdleConnTimeout: time.Minute}

// Config says whom to call, and how.
type Config struct {
	// URLs are the base URLs of one node, or of CNs of one cluster.
	URLs []string
	// Token returns the bearer token to send, if any.
	Token func() string
	// Version is the API version; empty is v2.
	Version string
	// Transport defaults to one that suits many calls at once, and takes its
	// proxy from the environment. Redirects are never followed.
	Transport http.RoundTripper
	// Timeout bounds the wait for one node to begin its answer; zero is none.
	Timeout time.Duration
	// Patience is how long to keep trying while no node can serve. With zero
	// each node is tried once.
	Patience time.Duration
}

// Client is safe for concurrent use.
type Client struct {
	cfg       Config
	header    http.Header
	preferred *atomic.Int64 // the URL that last worked
}

// New returns a client.
func New(cfg Config) *Client {
	cfg.Version = cmp.Or(cfg.Version, "v2")
	if cfg.Transport == nil {
		cfg.Transport = defaultTransport
	}
	urls := make([]string, len(cfg.URLs))
	for i, u := range cfg.URLs {
		urls[i] = strings.TrimSuffix(strings.TrimRight(strings.TrimSpace(u), "/"), "/"+cfg.Version)
	}
	cfg.URLs = urls
	return &Client{cfg: cfg, header: http.Header{"User-Agent": {"cairn"}}, preferred: new(atomic.Int64)}
}

// WithHeader returns a client that also sends these headers.
func (c *Client) WithHeader(header http.Header) *Client {
	next := *c
	next.header = maps.Clone(c.header)
	maps.Copy(next.header, header)
	return &next
}

// Request is any call, for routes that have no method here.
type Request struct {
	Method string
	// Path is already escaped. It hangs under the API version or, if it starts
	// with a slash, under the node's root.
	Path   string
	Query  url.Values
	Header http.Header
	// Form is sent as multipart; otherwise Body is sent as it is.
	Form []Part
	Body []byte
	// Slow lifts Config.Timeout, for a call whose answer takes work or waiting.
	Slow bool
}

// Do makes a call. A status of 400 or more is an error, and so is a redirect other than
// resolve's; otherwise the caller must close the body.
func (c *Client) Do(ctx context.Context, r Request) (*http.Response, error) {
	if len(c.cfg.URLs) == 0 {
		return nil, errors.New("the client has no node to call")
	}
	var key []string
	if r.Method != http.MethodGet {
		key = []string{uuid.Must(uuid.NewV7()).String()} // the system's randomness never fails
	}
	deadline, pause := time.Now().Add(c.cfg.Patience), 25*time.Millisecond
	for {
		var failure error
		for first, i := c.preferred.Load(), int64(0); i < int64(len(c.cfg.URLs)); i++ {
			n := (first + i) % int64(len(c.cfg.URLs))
			response, err := c.try(ctx, c.cfg.URLs[n], r, key)
			if !Temporary(err) {
				return response, err
			}
			if _, refused := errors.AsType[*dataone.Error](failure); !refused { // a refusal says more than silence
				failure = err
			}
			c.preferred.CompareAndSwap(n, (n+1)%int64(len(c.cfg.URLs)))
			if ctx.Err() != nil {
				return nil, err
			}
		}
		if time.Now().After(deadline) || !notify.Sleep(ctx, pause) {
			return nil, failure
		}
		pause = min(2*pause, time.Second)
	}
}

// Temporary reports whether a call failed in a way that may pass: the node was
// not reached, or asked to be tried again.
func Temporary(err error) bool {
	if refusal, ok := errors.AsType[*dataone.Error](err); ok {
		return refusal.Temporary()
	}
	_, network := errors.AsType[*url.Error](err)
	return network
}

func (c *Client) try(ctx context.Context, base string, r Request, key []string) (*http.Response, error) {
	target := base + "/" + c.cfg.Version + "/" + r.Path
	if strings.HasPrefix(r.Path, "/") {
		target = strings.TrimSuffix(strings.TrimSuffix(base, "/cn"), "/mn") + r.Path
	}
	if len(r.Query) > 0 {
		target += "?" + strings.ReplaceAll(r.Query.Encode(), "+", "%20")
	}
	ctx, cancel := context.WithCancelCause(ctx)
	request, err := http.NewRequestWithContext(ctx, r.Method, target, bytes.NewReader(r.Body))
	if err == nil {
		if key != nil {
			request.Header["Idempotency-Key"] = key
		}
		maps.Copy(request.Header, c.header)
		maps.Copy(request.Header, r.Header)
		err = attachForm(request, r.Form)
	}
	if err != nil {
		cancel(nil)
		return nil, fmt.Errorf("prepare the call to %s: %v", base, err) //nolint:errorlint // a bad URL is not a network error
	}
	if c.cfg.Token != nil {
		if token := c.cfg.Token(); token != "" {
			request.Header.Set("Authorization", "Bearer "+token)
		}
	}
	if c.cfg.Timeout > 0 && !r.Slow {
		defer time.AfterFunc(c.cfg.Timeout, func() { cancel(fmt.Errorf("no answer within %s", c.cfg.Timeout)) }).Stop()
	}
	response, err := c.cfg.Transport.RoundTrip(request)
	if err != nil {
		cancel(nil)
		return nil, &url.Error{Op: r.Method, URL: target, Err: err}
	}
	response.Body = &body{response.Body, cancel}
	if response.StatusCode >= http.StatusBadRequest {
		return nil, refusalOf(response)
	}
	if isRedirect(response, r) {
		return nil, errRedirected(response)
	}
	return response, nil
}

func isRedirect(response *http.Response, r Request) bool {
	switch status := response.StatusCode; status {
	case http.StatusNotModified:
		return false
	case http.StatusSeeOther:
		return r.Method != http.MethodGet && r.Method != http.MethodHead || !strings.Contains("/"+r.Path, "/resolve/")
	default:
		return status >= http.StatusMultipleChoices
	}
}

// errRedirected does not follow, since the token would go to whoever is named.
func errRedirected(response *http.Response) error {
	_ = response.Body.Close()
	refusal := dataone.ServiceFailure.Errorf("%s redirects to %.300q, and did nothing; give the node's own URL, with https if it needs that",
		response.Request.URL.Host, response.Header.Get("Location"))
	refusal.Code = http.StatusBadGateway // as good as unreachable: another node may serve
	return refusal
}

type body struct {
	io.ReadCloser
	cancel context.CancelCauseFunc
}

func (b *body) Close() error {
	defer b.cancel(nil)
	return b.ReadCloser.Close()
}

func readAll(response *http.Response, limit int64) ([]byte, error) {
	var data bytes.Buffer
	data.Grow(int(min(max(response.ContentLength, 0), 1<<20)) + bytes.MinRead)
	_, err := data.ReadFrom(io.LimitReader(response.Body, limit))
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return nil, &url.Error{Op: "read", URL: response.Request.URL.String(), Err: err}
	}
	return data.Bytes(), nil
}

func refusalOf(response *http.Response) error {
	data, _ := readAll(response, 64<<20) // the status is enough to go on
	refusal := new(dataone.Error)
	if json.Unmarshal(data, refusal) != nil && dataone.ParseXML(data, refusal) != nil || refusal.Name == "" {
		name := cmp.Or(dataone.Exception(response.Header.Get("DataONE-Exception-Name")), dataone.ServiceFailure)
		refusal = name.Errorf("%s", cmp.Or(response.Header.Get("DataONE-Exception-Description"),
			fmt.Sprintf("%s answered %s, and not as a DataONE node would; check the URL", response.Request.URL.Host, response.Status)))
	}
	refusal.Code = response.StatusCode
	return refusal
}

// fetch makes a call and reads its whole answer.
func (c *Client) fetch(ctx context.Context, r Request) ([]byte, error) {
	response, err := c.Do(ctx, r)
	if err != nil {
		return nil, err
	}
	if c.cfg.Timeout > 0 { // a node that stalls after its headers is as bad as a silent one
		defer time.AfterFunc(10*c.cfg.Timeout, func() { response.Body.(*body).cancel(nil) }).Stop()
	}
	return readAll(response, maxDocument)
}

// Call makes a call whose answer is only success or failure.
func (c *Client) Call(ctx context.Context, r Request) error {
	_, err := c.fetch(ctx, r)
	return err
}

// ErrMalformed marks an answer that arrived whole but could not be understood.
var ErrMalformed = errors.New("the node's answer is malformed")

// XML makes a call and reads its answer into doc.
func (c *Client) XML(ctx context.Context, r Request, doc dataone.Document) error {
	data, err := c.fetch(ctx, r)
	if err != nil {
		return err
	}
	if err := dataone.ParseXML(data, doc); err != nil {
		return fmt.Errorf("%w: %s", ErrMalformed, dataone.Describe(err))
	}
	return nil
}

// JSON makes a call to a Cairn node and returns its answer.
func JSON[Out any](ctx context.Context, c *Client, r Request) (out Out, err error) {
	r.Header = maps.Clone(r.Header)
	if r.Header == nil {
		r.Header = http.Header{}
	}
	r.Header.Set("Accept", "application/json")
	if r.Body != nil {
		r.Header.Set("Content-Type", "application/json")
	}
	data, err := c.fetch(ctx, r)
	if err == nil && len(data) > 0 {
		if err = json.Unmarshal(data, &out); err != nil {
			err = fmt.Errorf("%w: %w", ErrMalformed, err)
		}
	}
	return out, err
}

// Post is JSON for a POST with a JSON body.
func Post[Out, In any](ctx context.Context, c *Client, path string, in In) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	return JSON[Out](ctx, c, Request{Method: http.MethodPost, Path: path, Body: body})
}
