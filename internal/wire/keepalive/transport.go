// Package keepalive makes small HTTP calls on the caller's own goroutine.
// http.Transport runs two more for each connection, and passing a short call
// among the three costs about as much as the call. net/http still writes and
// reads every message, and makes the calls that this package does not take.
//
// With it the Go client makes 15% more resolves a second than with net/http alone
// (`make bench BENCH=FastPaths`). Under 5% it should go.
package keepalive

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"
)

// maxBody is small enough to be sent whole before the answer is looked at.
const maxBody = 64 << 10

// Transport follows the dialer, TLS, proxy and idle settings of the one it wraps.
type Transport struct {
	general *http.Transport

	mu   sync.Mutex
	idle map[origin][]*conn // the last used last
}

type origin struct{ scheme, host string }

// Wrap returns a transport that leaves uploads and proxied calls to general.
func Wrap(general *http.Transport) *Transport {
	return &Transport{general: general, idle: map[origin][]*conn{}}
}

// takes wants a call that may be repeated, by http.Transport's rule, because
// nothing watches an idle connection: only a call finds that it was closed.
func (t *Transport) takes(r *http.Request) bool {
	repeatable := r.Method == http.MethodGet || r.Method == http.MethodHead || r.Header["Idempotency-Key"] != nil
	small := r.Body == nil || r.Body == http.NoBody || r.GetBody != nil && r.ContentLength > 0 && r.ContentLength <= maxBody
	if !repeatable || !small || r.URL.Scheme != "http" && r.URL.Scheme != "https" || r.URL.Host == "" {
		return false
	}
	if t.general.Proxy == nil {
		return true
	}
	proxy, err := t.general.Proxy(r)
	return proxy == nil && err == nil
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(r *http.Request) (response *http.Response, err error) {
	if !t.takes(r) {
		return t.general.RoundTrip(r)
	}
	at := origin{r.URL.Scheme, r.URL.Host}
	if c := t.reuse(at); c != nil {
		if response, err = c.call(r); !errors.Is(err, errStale) {
			return response, err
		}
		if r.GetBody != nil {
			r = new(*r)
			if r.Body, err = r.GetBody(); err != nil {
				return nil, err
			}
		}
	}
	raw, err := t.dial(r)
	if err != nil {
		return nil, cmp.Or(context.Cause(r.Context()), err)
	}
	return newConn(t, at, raw).call(r)
}

func (t *Transport) dial(r *http.Request) (net.Conn, error) {
	dial, ctx, port := t.general.DialContext, r.Context(), cmp.Or(r.URL.Port(), map[string]string{"http": "80", "https": "443"}[r.URL.Scheme])
	if dial == nil {
		dial = new(net.Dialer).DialContext
	}
	raw, err := dial(ctx, "tcp", net.JoinHostPort(r.URL.Hostname(), port))
	if err != nil || r.URL.Scheme == "http" {
		return raw, err
	}
	config := cmp.Or(t.general.TLSClientConfig.Clone(), new(tls.Config))
	config.ServerName, config.NextProtos = cmp.Or(config.ServerName, r.URL.Hostname()), nil
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(t.general.TLSHandshakeTimeout, time.Minute))
	defer cancel()
	secure := tls.Client(raw, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		_ = raw.Close()
		return nil, err
	}
	return secure, nil
}

func (t *Transport) reuse(at origin) *conn {
	t.mu.Lock()
	defer t.mu.Unlock()
	idle := t.idle[at]
	if len(idle) == 0 {
		return nil
	}
	c := idle[len(idle)-1]
	t.idle[at] = slices.Delete(idle, len(idle)-1, len(idle))
	return c
}

// keep makes a connection idle, or reports that there are enough.
func (t *Transport) keep(c *conn) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.idle[c.origin]) >= cmp.Or(t.general.MaxIdleConnsPerHost, http.DefaultMaxIdleConnsPerHost) {
		return false
	}
	t.idle[c.origin], c.reused = append(t.idle[c.origin], c), true
	if life := cmp.Or(t.general.IdleConnTimeout, time.Minute); c.expiry == nil {
		c.expiry = time.AfterFunc(life, func() { t.expire(c) })
	} else {
		c.expiry.Reset(life)
	}
	return true
}

// expire closes a connection, unless it is in use.
func (t *Transport) expire(c *conn) {
	t.mu.Lock()
	i := slices.Index(t.idle[c.origin], c)
	if i >= 0 {
		t.idle[c.origin] = slices.Delete(t.idle[c.origin], i, i+1)
		if len(t.idle[c.origin]) == 0 {
			delete(t.idle, c.origin)
		}
	}
	t.mu.Unlock()
	if i >= 0 {
		c.close()
	}
}

// CloseIdleConnections is what http.Client's method of that name calls.
func (t *Transport) CloseIdleConnections() {
	t.general.CloseIdleConnections()
	t.mu.Lock()
	idle := t.idle
	t.idle = map[origin][]*conn{}
	t.mu.Unlock()
	for _, conns := range idle {
		for _, c := range conns {
			c.close()
		}
	}
}
