package main

import (
	"context"
	"errors"
	"io"
	"net/netip"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/spool"
)

// serverOptions are the flags that cn and mn share.
type serverOptions struct {
	node.Common
	proxies             []string
	logLevel, logFormat string
	supervised          bool
}

func (o *serverOptions) addFlags(cmd *cobra.Command, address string) {
	cmd.PreRun = func(*cobra.Command, []string) { outliveTerminal() }
	f := cmd.Flags()
	f.SortFlags = false
	f.StringVar(&o.ID, "id", "", "the node's name, for good")
	f.StringVar(&o.Dir, "data", "", "`directory` for its data")
	f.StringVar(&o.HTTP, "http", address, "`address` to serve clients on")
	f.StringVar(&o.URL, "url", "", "public URL, if a proxy or NAT makes it differ")
	f.StringVar(&o.S3, "s3", "", "keep objects at this `URL`, such as https://s3.example.org/BUCKET/PREFIX")
	f.StringVar(&o.TLS.Cert, "tls-cert", "", "serve HTTPS with this certificate `file`; it is read again when it changes")
	f.StringVar(&o.TLS.Key, "tls-key", "", "the certificate's key `file`")
	f.StringVar(&o.TLS.RootCA, "tls-ca", "", "PEM `file` of further authorities to trust in other nodes, S3 and an OpenID provider")
	f.StringVar(&o.TLS.ClientCA, "tls-client-ca", "", "accept client certificates from the authorities in this `file`")
	f.StringVar(&o.TLS.ClientCert, "tls-client-cert", "", "certificate `file` to show to standard DataONE nodes")
	f.StringVar(&o.TLS.ClientKey, "tls-client-key", "", "that certificate's key `file`")
	f.StringSliceVar(&o.proxies, "trusted-proxy", nil, "`addresses` or CIDR ranges whose X-Forwarded-For is believed")
	f.Float64Var(&o.RateLimit, "rate-limit", 50_000, "requests a second for each subject; 0 for no limit")
	f.IntVar(&o.AnonymousEvents, "anonymous-events", spool.AnonymousPerDay, "how many of the public's reads and refusals this node logs a day")
	f.StringVar(&o.logLevel, "log-level", "info", "debug, info, warn or error")
	f.StringVar(&o.logFormat, "log-format", "text", "text or json")
	f.BoolVar(&o.supervised, "supervised", false, "stop when standard input closes")
	f.Lookup("supervised").Hidden = true
	require(cmd, "id", "data")
}

// outliveTerminal keeps a node running when its terminal closes, when a tool sends SIGHUP to have it
// reload, and when the program that read its log has gone. A node of `cairn dev` still ends with
// that command, which holds its standard input open.
func outliveTerminal() { signal.Ignore(syscall.SIGHUP, syscall.SIGPIPE) }

func (o *serverOptions) resolve() error {
	level := hclog.LevelFromString(o.logLevel)
	if level == hclog.NoLevel || o.logFormat != "text" && o.logFormat != "json" {
		return usagef("--log-level is debug, info, warn or error, and --log-format is text or json")
	}
	if o.RateLimit < 0 {
		return usagef("--rate-limit cannot be negative; 0 is no limit")
	}
	if o.AnonymousEvents < 1 {
		return usagef("--anonymous-events must be at least 1")
	}
	o.Log, o.Version = hclog.New(&hclog.LoggerOptions{Name: o.ID, Level: level, JSONFormat: o.logFormat == "json"}), releaseName()
	for _, text := range o.proxies {
		prefix, err := netip.ParsePrefix(strings.TrimSpace(text))
		if address, notAddress := netip.ParseAddr(strings.TrimSpace(text)); notAddress == nil {
			prefix, err = address.Prefix(address.BitLen())
		}
		if err != nil {
			return usagef("--trusted-proxy %q is not an IP address or a range such as 10.0.0.0/8", text)
		}
		o.TrustedProxies = append(o.TrustedProxies, prefix)
	}
	return nil
}

// serve waits for a signal or a failure, and stops the node.
func (o *serverOptions) serve(ctx context.Context, n node.Running) error {
	orphaned := make(chan struct{})
	if o.supervised {
		go func() {
			_, _ = io.Copy(io.Discard, os.Stdin)
			close(orphaned)
		}()
	}
	select {
	case <-ctx.Done():
	case <-orphaned:
		return n.Close()
	case <-n.Failed().Done():
		if cause := context.Cause(n.Failed()); !node.WasRemoved(cause) {
			return errors.Join(cause, n.Close())
		}
		o.Log.Info("removed from the cluster; empty the data directory to let this node join again")
	}
	o.Log.Info("stopping")
	return n.Stop()
}
