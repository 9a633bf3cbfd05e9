package harness

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

// Meddler stands between a browser and a CN, and can hold, fail or cut off requests.
type Meddler struct {
	// URL is the site's root by way of the meddler, with a final slash.
	URL  string
	cn   http.Handler
	rule atomic.Pointer[meddling]
}

type meddling struct {
	addressHas string
	answer     http.HandlerFunc
}

func NewMeddler(t *testing.T, cn *Node) *Meddler {
	target, err := url.Parse(SiteURL(cn))
	Must(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.ErrorLog = log.New(io.Discard, "", 0)
	m := &Meddler{cn: proxy}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if rule := m.rule.Load(); rule != nil && strings.Contains(r.URL.RequestURI(), rule.addressHas) {
			rule.answer(w, r)
		} else {
			m.Pass(w, r)
		}
	}))
	t.Cleanup(func() { server.CloseClientConnections(); server.Close() })
	m.URL = server.URL + "/"
	return m
}

// Pass has the CN answer.
func (m *Meddler) Pass(w http.ResponseWriter, r *http.Request) { m.cn.ServeHTTP(w, r) }

// Answer takes the requests whose addresses have a text, in place of any earlier rule.
func (m *Meddler) Answer(addressHas string, answer http.HandlerFunc) {
	m.rule.Store(&meddling{addressHas, answer})
}

// Fail answers them as a proxy does whose CN is down.
func (m *Meddler) Fail(addressHas string) {
	m.Answer(addressHas, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
}

// Hold keeps them waiting until they are released.
func (m *Meddler) Hold(addressHas string) (release func()) {
	released := make(chan struct{})
	m.Answer(addressHas, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-released:
			m.Pass(w, r)
		case <-r.Context().Done():
		}
	})
	return sync.OnceFunc(func() { close(released) })
}

// Stop lets all requests pass again.
func (m *Meddler) Stop() { m.rule.Store(nil) }
