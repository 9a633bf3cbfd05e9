package httpapi

import (
	"context"
	"errors"
	"net/http"
	"net/netip"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gorilla/mux"
	"github.com/hashicorp/go-hclog"
	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/time/rate"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cn/datasets"
	"github.com/cairn-federation/cairn/internal/cn/restore"
	"github.com/cairn-federation/cairn/internal/cn/search"
	"github.com/cairn-federation/cairn/internal/cn/selfcheck"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// maxRequests is how many requests a node works on at once.
const maxRequests = 8192

// Options are what CNs and MNs have in common.
type Options struct {
	// TrustedProxies are the peers whose X-Forwarded-For is believed.
	TrustedProxies []netip.Prefix
	// RateLimit is the requests a second for each subject or anonymous address.
	// Zero is no limit.
	RateLimit float64
	// Draining closes when the node begins to stop, which ends event streams.
	Draining <-chan struct{}
	Metrics  *prometheus.Registry
	Log      hclog.Logger
	// Version is the release, for the OpenAPI document.
	Version string
	// Search answers a CN's queries. Without it, they are not implemented.
	Search *search.Service
	// These are for a CN.
	Datasets  *datasets.Service
	Witnesses *selfcheck.Witnesses
	Restore   *restore.Service
}

// gate is how one kind of node tells its callers apart.
type gate interface {
	// identify works out who is calling and in which lane, and returns the name that is rate limited.
	identify(*call) (limited string, err error)
	// hold returns once the node may answer the caller at all.
	hold(*call) error
	// admit refuses a caller below the route's least role, which is not anyone.
	admit(*call) error
	// logRefusal records that the route's change to an object was not authorized.
	logRefusal(c *call, id string, refusal error)
	// isSeries reports whether the identifier in the path is known to be a SID.
	isSeries(*call) bool
	// format returns an entry of the list of formats, or an empty one.
	format(id string) dataone.ObjectFormat
	// browserOrigins lists those whose pages may call with credentials.
	browserOrigins() []string
}

var errUnknownRole = errors.New("the route's least role is not one of this kind of node")

type server struct {
	Options
	router
	nodeID string
	ready  func(context.Context) error
	gate   gate
	// sending is the memory for bags and checked downloads, which may take hours.
	sending *budget.Budget

	active   atomic.Int64
	memory   memory
	limiters *lru.Cache[string, *rate.Limiter]
	requests *prometheus.CounterVec
	panics   prometheus.Counter
}

func (s *server) init(base string, routes []route) {
	s.router = router{base: base, collections: map[string]*mux.Router{}}
	s.limiters, _ = lru.New[string, *rate.Limiter](1 << 16) // fails only for a size below one
	s.memory = newMemory()
	s.Metrics.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: "cairn_http_waiting_for_memory", Help: "Large requests that wait for their turn."}, s.memory.waiting))
	metrics := promhttp.HandlerFor(s.Metrics, promhttp.HandlerOpts{})
	s.add(routes)
	s.add([]route{
		{api: unversioned, pattern: "GET /healthz", name: "Cairn.health", least: anyone, body: noBody,
			returns: "Text", traits: probe, handle: func(c *call) error { return c.text("ok") }},
		{api: unversioned, pattern: "GET /readyz", name: "Cairn.ready", least: anyone, body: noBody,
			returns: "Text", traits: probe, handle: s.readiness},
		{api: unversioned, pattern: "GET /metrics", name: "Cairn.metrics", least: anyone, body: noBody,
			returns: "Text", traits: probe, handle: func(c *call) error { return c.delegate(metrics) }},
		{api: unversioned, pattern: "GET /openapi.json", name: "Cairn.openAPI", least: anyone, body: noBody,
			returns: "JSON", traits: stateless, handle: func(c *call) error { return replyJSON(c, s.openAPI()) }},
	})
	s.requests = prometheus.NewCounterVec(prometheus.CounterOpts{Name: "cairn_http_requests_total", Help: "Requests answered, by method and outcome."}, []string{"method", "outcome"})
	timings := prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "cairn_http_request_seconds", Help: "Time to answer a request, by API.",
		Buckets: prometheus.ExponentialBuckets(0.001, 4, 8)}, []string{"api"})
	s.panics = prometheus.NewCounter(prometheus.CounterOpts{Name: "cairn_http_panics_total",
		Help: "Requests whose handler panicked; the log has each one's stack."})
	s.Metrics.MustRegister(s.requests, timings, s.panics)
	for _, b := range s.routes {
		api, _, _ := strings.Cut(b.name, ".")
		b.timing, b.successes = timings.WithLabelValues(api), s.requests.WithLabelValues(b.name, "ok")
	}
}

func (s *server) draining() bool {
	select {
	case <-s.Draining:
		return true
	default:
		return false
	}
}

func (s *server) readiness(c *call) error {
	err := s.ready(c.ctx())
	if s.draining() {
		return dataone.Unavailable("this node is stopping")
	} else if err != nil {
		return dataone.Unavailable("%s", dataone.Describe(err))
	}
	return c.text("ready")
}

func ping(*call) error { return nil } // the Date header is the answer

func (s *server) ServeHTTP(untracked http.ResponseWriter, r *http.Request) {
	w := &trackedWriter{ResponseWriter: untracked}
	began, c := time.Now(), &call{w: w, r: r, server: s}
	defer s.recoverPanic(c, w)
	if s.allowOrigins(w, r) {
		return
	}
	if r.Header.Get("Authorization") != "" || r.TLS != nil && len(r.TLS.PeerCertificates) > 0 {
		w.Header()["Cache-Control"] = notToBeStored
	}
	if err := s.dispatch(c); err != nil {
		s.refuse(c, err)
	} else {
		c.route.successes.Inc()
	}
	if c.route != nil {
		c.route.timing.Observe(time.Since(began).Seconds())
	}
}

// refuse tells the client of a failure, and counts it.
func (s *server) refuse(c *call, err error) {
	refusal := c.fail(err)
	if c.route != nil {
		s.requests.WithLabelValues(c.route.name, strconv.Itoa(refusal.Code)).Inc()
	}
}

func (s *server) dispatch(c *call) (err error) {
	if c.route, err = s.find(c.r); err != nil {
		return err
	}
	if c.route.handle == nil {
		return dataone.NotImplemented.Errorf("Cairn does not implement %s", c.route.name)
	}
	defer s.active.Add(-1)
	if s.active.Add(1) > maxRequests {
		return dataone.Unavailable("this node is working on %d requests already", maxRequests)
	}
	defer c.endLease()
	if c.limited, err = s.gate.identify(c); err != nil {
		return err
	}
	if c.limited != "" && !c.route.is(probe) && !s.allow(c.limited) {
		refusal := dataone.InsufficientResources.Errorf("you may make %g requests a second to this node; slow down, or use the batch routes", s.RateLimit)
		refusal.Code = http.StatusTooManyRequests
		return refusal
	}
	if err := s.gate.hold(c); err != nil {
		return err
	}
	if c.route.prefix != "" {
		c.rawID = strings.TrimPrefix(rawPath(c.r), c.route.prefix)
		if c.id, err = unescape(c.rawID); err != nil {
			return err
		}
	}
	err = s.checkAndHandle(c)
	if c.route.refusal != "" && errors.Is(err, dataone.NotAuthorized) {
		s.gate.logRefusal(c, c.refusedID(), err)
	}
	return err
}

// checkAndHandle applies the route's row, before any of the body is read.
func (s *server) checkAndHandle(c *call) error {
	route := c.route
	if route.least != anyone {
		if err := s.gate.admit(c); err != nil {
			return err
		}
	}
	if route.is(betweenNodes) {
		if err := mnproto.Accept(c.r.Header, c.w.Header()); err != nil {
			return err
		}
	}
	if limit := route.body.bytes; limit > 0 && c.r.ContentLength > limit {
		return route.body.exceeded()
	}
	if err := s.refuseSeries(c); err != nil {
		return err
	}
	return route.handle(c)
}

func (s *server) allow(name string) bool {
	if s.RateLimit == 0 {
		return true
	}
	limiter, known := s.limiters.Get(name)
	if !known {
		limiter = rate.NewLimiter(rate.Limit(s.RateLimit), int(2*s.RateLimit)+1)
		s.limiters.Add(name, limiter)
	}
	return limiter.Allow()
}
