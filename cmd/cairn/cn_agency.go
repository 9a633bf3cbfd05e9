package main

import (
	"net/netip"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/internal/node"
	"github.com/cairn-federation/cairn/internal/protocol/datacite"
	"github.com/cairn-federation/cairn/internal/text/decode"
)

// agencyOptions name the account under which a CN registers DOIs.
type agencyOptions struct{ url, user, passwordFile string }

func (o *agencyOptions) addFlags(f *pflag.FlagSet) {
	f.StringVar(&o.url, "datacite-url", "", "`URL` of the API at which DOIs are registered, such as https://api.datacite.org (default: none is called)")
	f.StringVar(&o.user, "datacite-user", "", "the repository's account `name` there")
	f.StringVar(&o.passwordFile, "datacite-password-file", "", "`file` with the account's password")
}

func (o *agencyOptions) configure(cfg *node.CNConfig) error {
	if *o == (agencyOptions{}) {
		return nil
	}
	if o.url == "" || o.user == "" || o.passwordFile == "" {
		return usagef("--datacite-url, --datacite-user and --datacite-password-file go together")
	}
	u, err := url.Parse(o.url)
	if err != nil || u.Host == "" || u.User != nil || u.Scheme != "https" && (u.Scheme != "http" || !isLoopback(u.Hostname())) {
		return usagef("--datacite-url must look like https://api.datacite.org; the password goes over plain HTTP only to this machine")
	}
	if _, err := o.readPassword(); err != nil {
		return usagef("--datacite-password-file: %v", err)
	}
	transport, err := cfg.TLS.Outside()
	root := strings.TrimSuffix(strings.TrimRight(o.url, "/"), "/dois")
	cfg.Agency = &datacite.Agency{URL: root, User: o.user, Password: o.readPassword, Transport: transport}
	return err
}

func isLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return host == "localhost" || address.IsLoopback()
}

func (o *agencyOptions) readPassword() (string, error) {
	content, err := os.ReadFile(o.passwordFile)
	if err == nil {
		content, err = decode.Bytes(content)
	}
	return strings.TrimSpace(string(content)), err
}
