// Package node assembles running CNs and MNs from their parts, for the command
// line and for tests alike.
package node

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/cairn-federation/cairn/httpapi"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/tlsfallback"
	"github.com/cairn-federation/cairn/internal/store/blob"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// drainTime is how long a stopping node waits for requests under way.
const drainTime = 20 * time.Second

// Common is what CNs and MNs are both configured with.
type Common struct {
	ID, Dir string
	// HTTP is the address to listen on, and URL the public one, if it differs.
	HTTP, URL string
	TLS       auth.TLSFiles
	// S3, if set, is where objects go instead of Dir.
	S3             string
	TrustedProxies []netip.Prefix
	RateLimit      float64
	// AnonymousEvents is how many of the public's events are logged a day; zero is the default.
	AnonymousEvents int
	Version         string
	Log             hclog.Logger
	// Wrap, if set, stands between the node and its clients.
	Wrap func(http.Handler) http.Handler
}

// Node is a running CN or MN.
type Node struct {
	// URL is its base URL, which ends in /cn or /mn.
	URL string

	failed    context.Context
	fail      context.CancelCauseFunc
	listener  net.Listener
	server    *http.Server
	handlers  sync.WaitGroup
	client    *http.Client
	transport *http.Transport // beneath client
	blobs     blob.Store
	api       httpapi.Options
	draining  chan struct{}
	// handOver runs before requests are drained; closers run after, last first.
	handOver func(context.Context)
	// beforeStop runs between the two, unless the node is closed at once.
	beforeStop func()
	closers    []func() error
	closing    sync.Once
}

// prepare does what both kinds of node need. Close the node even if it fails.
func prepare(cfg Common, kind string) (n *Node, err error) {
	n = &Node{draining: make(chan struct{}), handOver: func(context.Context) {}, beforeStop: func() {}}
	n.failed, n.fail = context.WithCancelCause(context.Background())
	n.api = httpapi.Options{TrustedProxies: cfg.TrustedProxies, RateLimit: cfg.RateLimit, Draining: n.draining, Metrics: prometheus.NewRegistry(), Log: cfg.Log, Version: cfg.Version}
	n.api.Metrics.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	serverTLS, err1 := cfg.TLS.Server()
	clientTLS, err2 := cfg.TLS.Client()
	if err := cmp.Or(err1, err2); err != nil {
		return n, err
	}
	lock, err := disk.Claim(cfg.Dir, kind, cfg.ID)
	if err != nil {
		return n, err
	}
	n.onClose(lock.Close)
	if n.listener, err = net.Listen("tcp", cfg.HTTP); err != nil {
		return n, fmt.Errorf("listen for clients: %w; choose another --http address", err)
	}
	if n.URL, err = baseURL(cfg, n.listener.Addr().(*net.TCPAddr), kind); err != nil {
		return n, err
	}
	n.server = &http.Server{
		// Object streams extend these for as long as they keep moving.
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, WriteTimeout: 2 * time.Minute, IdleTimeout: 2 * time.Minute,
		Protocols:      servedProtocols(runtime.Version()),
		MaxHeaderBytes: 64 << 10, TLSConfig: serverTLS, ErrorLog: cfg.Log.StandardLogger(&hclog.StandardLoggerOptions{ForceLevel: hclog.Debug}),
	}
	n.transport = newTransport(clientTLS)
	n.client = &http.Client{Transport: n.transport}
	if cfg.TLS.ClientCert != "" {
		n.client.Transport = tlsfallback.Wrap(n.client.Transport, n.transport)
	}
	n.onClose(func() error { n.client.CloseIdleConnections(); return nil })
	n.blobs, err = openBlobs(cfg.Dir, cfg.S3, cfg.TLS)
	return n, err
}

func baseURL(cfg Common, bound *net.TCPAddr, kind string) (string, error) {
	if cfg.URL != "" {
		u, err := url.Parse(cfg.URL)
		if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
			return "", fmt.Errorf("--url %q must look like https://data.example.org/%s", cfg.URL, kind)
		}
		return strings.TrimSuffix(strings.TrimRight(cfg.URL, "/"), "/"+kind) + "/" + kind, nil
	}
	if bound.IP.IsUnspecified() {
		return "", fmt.Errorf("clients cannot reach %s; set --url to the node's public address", cfg.HTTP)
	}
	host, _, _ := net.SplitHostPort(cfg.HTTP)
	scheme := "http"
	if cfg.TLS.Cert != "" {
		scheme = "https"
	}
	return scheme + "://" + net.JoinHostPort(host, fmt.Sprint(bound.Port)) + "/" + kind, nil
}

func newTransport(config *tls.Config) *http.Transport {
	return &http.Transport{
		Proxy: http.ProxyFromEnvironment, DialContext: (&net.Dialer{Timeout: 3 * time.Second}).DialContext,
		TLSClientConfig: config, TLSHandshakeTimeout: 10 * time.Second,
		MaxIdleConnsPerHost: 64, IdleConnTimeout: time.Minute, DisableCompression: true,
	}
}

func openBlobs(dir, s3 string, trusted auth.TLSFiles) (blob.Store, error) {
	if s3 == "" {
		return blob.OpenDisk(dir)
	}
	outside, err := trusted.Outside()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(context.Background(), 30*time.Second)
	defer cancel()
	bucket, err := blob.OpenS3(ctx, s3, outside.TLSClientConfig.RootCAs)
	if err != nil {
		return nil, err
	}
	bucket.Scratch = dir
	return bucket, nil
}

// judgeCertificatesBy sets the clock by which certificates expire. Call it before any connection is made.
func (n *Node) judgeCertificatesBy(now func() time.Time) {
	for _, config := range []*tls.Config{n.server.TLSConfig, n.transport.TLSClientConfig} {
		if config != nil {
			config.Time = now
		}
	}
}

func (n *Node) onClose(closer func() error) { n.closers = append(n.closers, closer) }

// run starts loops that end, and are awaited, at this point of closing.
func (n *Node) run(loops ...func(context.Context)) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { runAll(ctx, loops...) })
	n.onClose(func() error {
		cancel()
		running.Wait()
		return nil
	})
}

func runAll(ctx context.Context, loops ...func(context.Context)) {
	var running sync.WaitGroup
	for _, loop := range loops {
		running.Go(func() { loop(ctx) })
	}
	running.Wait()
}

func (n *Node) serve(cfg Common, handler http.Handler) {
	if cfg.Wrap != nil {
		handler = cfg.Wrap(handler)
	}
	n.server.Handler = handler
	// Connections, not requests, are counted: all are added before Serve returns.
	n.server.ConnState = func(_ net.Conn, state http.ConnState) {
		switch state {
		case http.StateNew:
			n.handlers.Add(1)
		case http.StateClosed, http.StateHijacked:
			n.handlers.Done()
		}
	}
	n.handlers.Go(func() {
		if n.server.TLSConfig != nil {
			n.fail(n.server.ServeTLS(n.listener, "", ""))
		} else {
			n.fail(n.server.Serve(n.listener))
		}
	})
	cfg.Log.Info("serving", "url", n.URL)
}

// Failed ends, with the reason as its cause, when the node cannot go on.
func (n *Node) Failed() context.Context { return n.failed }

// Stop hands over any leadership, lets requests finish, and closes the node.
func (n *Node) Stop() error { return n.close(true) }

// Close stops the node at once, as its peers would see a crash.
func (n *Node) Close() error { return n.close(false) }

func (n *Node) close(gently bool) (err error) {
	n.closing.Do(func() {
		close(n.draining)
		if gently {
			ctx, cancel := context.WithTimeout(context.Background(), drainTime)
			defer cancel()
			n.handOver(ctx)
			_ = n.server.Shutdown(ctx) // what has not finished is cut below
			n.handOver(ctx)            // it may have been elected meanwhile
			n.beforeStop()
		}
		if n.server != nil {
			_ = n.server.Close()
		}
		if n.listener != nil {
			_ = n.listener.Close() // in case it was never served
		}
		n.handlers.Wait()
		for _, closer := range slices.Backward(n.closers) {
			err = errors.Join(err, closer())
		}
	})
	return err
}
