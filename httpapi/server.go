package httpapi

import (
	"context"
	"errors"
	"maps"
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
}

// IsDraining reports whether the node has begun to stop.
func (o *Options) IsDraining() bool {
	select {
	case <-o.Draining:
		return true
	default:
		return false
	}
}

// Node describes the node that a handler serves.
type Node struct {
	// ID is its identifier in the federation, and Base the path of its API: /cn or /mn.
	ID, Base string
	// SendingBytes is the memory for bags and checked downloads.
	SendingBytes int64
	// Ready returns nil if the node can serve.
	Ready func(context.Context) error
	// Offers are headers for the answer to every OPTIONS, a browser's preflight too.
	Offers http.Header
}

// Gate is how one kind of node tells its callers apart. C is that node's type of call.
type Gate[C any] interface {
	// NewCall adds to a request the place for its caller.
	NewCall(*Call) C
	// Identify works out who is calling and in which lane, and returns the name that is rate limited.
	Identify(C) (limited string, err error)
	// Hold returns once the node may answer the caller at all.
	Hold(C) error
	// Admit refuses a caller below the route's least role. It is not asked about a route for anyone.
	Admit(C) error
	// LogRefusal records that the route's change to an object was not authorized.
	LogRefusal(c C, id string, refusal error)
	// IsSeries reports whether the identifier in the path is known to be a SID.
	IsSeries(C) bool
	Settings
}

// Settings is what replies depend on, and may change while the node runs.
type Settings interface {
	// Format returns an entry of the list of formats, or an empty one.
	Format(id string) dataone.ObjectFormat
	// BrowserOrigins lists the origins whose pages may call with credentials.
	BrowserOrigins() []string
}

// handler takes each request through a node's gate to its route.
type handler[C any] struct {
	*server
	gate Gate[C]
}

// NewHandler serves a node's routes, and those for health, metrics and OpenAPI that every node has.
func NewHandler[C any](node Node, gate Gate[C], routes []Route[C], options Options) http.Handler {
	s := &server{Options: options, nodeID: node.ID, ready: node.Ready, settings: gate, sending: budget.New(node.SendingBytes)}
	s.offers = node.Offers
	var table []Route[*Call]
	for _, route := range routes {
		table = append(table, route.forBaseCall())
	}
	s.init(node.Base, table)
	return handler[C]{s, gate}
}

// ErrUnknownRole is a gate's answer to a role that its kind of node does not have.
var ErrUnknownRole = errors.New("the route's least role is not one of this kind of node")

type server struct {
	Options
	router
	nodeID   string
	ready    func(context.Context) error
	settings Settings
	offers   http.Header
	// sending is the memory for bags and checked downloads, which may take hours.
	sending *budget.Budget

	active   atomic.Int64
	memory   memory
	limiters *lru.Cache[string, *rate.Limiter]
	requests *prometheus.CounterVec
	panics   prometheus.Counter
}

func (s *server) init(base string, routes []Route[*Call]) {
	s.router = router{base: base, collections: map[string]*mux.Router{}}
	s.limiters, _ = lru.New[string, *rate.Limiter](1 << 16) // fails only for a size below one
	s.memory = newMemory()
	s.Metrics.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "cairn_http_waiting_for_memory", Help: "Large requests that wait for their turn.",
	}, s.memory.waiting))
	metrics := promhttp.HandlerFor(s.Metrics, promhttp.HandlerOpts{})
	s.add(routes)
	s.add([]Route[*Call]{
		{API: Unversioned, Pattern: "GET /healthz", Name: "Cairn.health", Least: Anyone, Body: NoBody,
			Returns: "Text", Traits: Probe, Handle: func(c *Call) error { return c.SendText("ok") }},
		{API: Unversioned, Pattern: "GET /readyz", Name: "Cairn.ready", Least: Anyone, Body: NoBody,
			Returns: "Text", Traits: Probe, Handle: s.readiness},
		{API: Unversioned, Pattern: "GET /metrics", Name: "Cairn.metrics", Least: Anyone, Body: NoBody,
			Returns: "Text", Traits: Probe, Handle: func(c *Call) error { return c.Delegate(metrics) }},
		{API: Unversioned, Pattern: "GET /openapi.json", Name: "Cairn.openAPI", Least: Anyone, Body: NoBody,
			Returns: "JSON", Traits: Stateless, Handle: func(c *Call) error { return c.ReplyJSON(s.openAPI()) }},
	})
	s.requests = prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "cairn_http_requests_total", Help: "Requests answered, by method and outcome.",
	}, []string{"method", "outcome"})
	timings := prometheus.NewHistogramVec(prometheus.HistogramOpts{Name: "cairn_http_request_seconds",
		Help:    "Time to answer a request, by API.",
		Buckets: prometheus.ExponentialBuckets(0.001, 4, 8)}, []string{"api"})
	s.panics = prometheus.NewCounter(prometheus.CounterOpts{Name: "cairn_http_panics_total",
		Help: "Requests whose handler panicked; the log has each one's stack."})
	s.Metrics.MustRegister(s.requests, timings, s.panics)
	for _, b := range s.routes {
		api, _, _ := strings.Cut(b.Name, ".")
		b.timing, b.successes = timings.WithLabelValues(api), s.requests.WithLabelValues(b.Name, "ok")
	}
}

func (s *server) readiness(c *Call) error {
	err := s.ready(c.Context())
	if s.IsDraining() {
		return dataone.Unavailable("this node is stopping")
	} else if err != nil {
		return dataone.Unavailable("%s", dataone.Describe(err))
	}
	return c.SendText("ready")
}

func (s handler[C]) ServeHTTP(untracked http.ResponseWriter, r *http.Request) {
	w := &trackedWriter{ResponseWriter: untracked}
	began, c := time.Now(), &Call{Writer: w, Request: r, server: s.server, Frame: noFrame}
	defer s.recoverPanic(c, w)
	if r.Method == http.MethodOptions {
		maps.Copy(w.Header(), s.offers)
	}
	if s.allowOrigins(w, r) {
		return
	}
	if r.Header.Get("Authorization") != "" || r.TLS != nil && len(r.TLS.PeerCertificates) > 0 {
		w.Header()["Cache-Control"] = NotToBeStored
	}
	if err := s.dispatch(c); err != nil {
		s.refuse(c, err)
	} else {
		c.Route.successes.Inc()
	}
	if c.Route != nil {
		c.Route.timing.Observe(time.Since(began).Seconds())
	}
}

// refuse tells the client of a failure, and counts it.
func (s *server) refuse(c *Call, err error) {
	refusal := c.fail(err)
	if c.Route != nil {
		s.requests.WithLabelValues(c.Route.Name, strconv.Itoa(refusal.Code)).Inc()
	}
}

func (s handler[C]) dispatch(c *Call) (err error) {
	if c.Route, err = s.find(c.Request); err != nil {
		return err
	}
	if c.Route.Handle == nil {
		return dataone.NotImplemented.Errorf("Cairn does not implement %s", c.Route.Name)
	}
	defer s.active.Add(-1)
	if s.active.Add(1) > maxRequests {
		return dataone.Unavailable("this node is working on %d requests already", maxRequests)
	}
	defer c.ReleaseMemory()
	extended := s.gate.NewCall(c)
	c.extended = extended
	if c.LimitName, err = s.gate.Identify(extended); err != nil {
		return err
	}
	if c.LimitName != "" && !c.Route.Has(Probe) && !s.allow(c.LimitName) {
		refusal := dataone.InsufficientResources.Errorf("you may make %g requests a second to this node; slow down, "+
			"or use the batch routes", s.RateLimit)
		refusal.Code = http.StatusTooManyRequests
		return refusal
	}
	if err := s.gate.Hold(extended); err != nil {
		return err
	}
	if c.Route.Prefix != "" {
		c.RawID = strings.TrimPrefix(rawPath(c.Request), c.Route.Prefix)
		if c.ID, err = Unescape(c.RawID); err != nil {
			return err
		}
	}
	err = s.checkAndHandle(c, extended)
	if c.Route.Refusal != "" && errors.Is(err, dataone.NotAuthorized) {
		s.gate.LogRefusal(extended, c.refusedID(), err)
	}
	return err
}

// checkAndHandle applies the route's row, before any of the body is read.
func (s handler[C]) checkAndHandle(c *Call, extended C) error {
	route := c.Route
	if route.Least != Anyone {
		if err := s.gate.Admit(extended); err != nil {
			return err
		}
	}
	if route.Has(BetweenNodes) {
		if err := mnproto.Accept(c.Request.Header, c.Writer.Header()); err != nil {
			return err
		}
	}
	if limit := route.Body.bytes; limit > 0 && c.Request.ContentLength > limit {
		return route.Body.exceeded()
	}
	if err := s.refuseSeries(c, extended); err != nil {
		return err
	}
	return route.Handle(c)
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
