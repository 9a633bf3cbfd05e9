// Package tlsfallback reaches servers that ask for a client certificate only after the
// handshake, as Apache does when the demand is in a Location. Under TLS 1.3 that takes
// post-handshake authentication, which Go lacks, and the server answers 403. Under
// TLS 1.2 it renegotiates.
package tlsfallback

import (
	"crypto/tls"
	"net/http"
	"sync"
	"time"
)

// remembered is how long a server is spoken to in TLS 1.2 before 1.3 is tried again.
const remembered = time.Hour

// Transport falls back for a server only once that has itself refused, and then served.
type Transport struct {
	usual *http.Client
	older *http.Transport
	until sync.Map // host and port to time.Time
}

// Wrap adds the fallback to a transport, with the settings of base.
func Wrap(usual http.RoundTripper, base *http.Transport) *Transport {
	older := base.Clone()
	older.TLSClientConfig.MaxVersion = tls.VersionTLS12
	older.TLSClientConfig.Renegotiation = tls.RenegotiateFreelyAsClient
	return &Transport{usual: &http.Client{Transport: usual}, older: older}
}

// RoundTrip implements http.RoundTripper.
func (t *Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if until, known := t.until.Load(r.URL.Host); known && time.Now().Before(until.(time.Time)) {
		response, err := t.older.RoundTrip(r)
		if err != nil && r.Context().Err() == nil { // it may have given up TLS 1.2
			t.until.Delete(r.URL.Host)
		}
		return response, err
	}
	first, err := t.usual.Transport.RoundTrip(r)
	if err != nil || first.StatusCode != http.StatusForbidden || r.URL.Scheme != "https" {
		return first, err
	}
	second := t.repeat(r)
	if second == nil {
		return first, nil
	}
	_ = first.Body.Close()
	t.until.Store(r.URL.Host, time.Now().Add(remembered))
	return second, nil
}

// repeat returns nil unless TLS 1.2 does better.
func (t *Transport) repeat(r *http.Request) *http.Response {
	again := r.Clone(r.Context())
	if r.Body != nil && r.Body != http.NoBody {
		if r.GetBody == nil {
			return nil
		}
		var err error
		if again.Body, err = r.GetBody(); err != nil {
			return nil
		}
	}
	response, err := t.older.RoundTrip(again)
	if err != nil {
		return nil
	}
	if response.StatusCode == http.StatusForbidden {
		_ = response.Body.Close()
		return nil
	}
	return response
}

// CloseIdleConnections is what http.Client's method of that name calls.
func (t *Transport) CloseIdleConnections() {
	t.usual.CloseIdleConnections()
	t.older.CloseIdleConnections()
}
