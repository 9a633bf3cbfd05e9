package main

import (
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"

	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/node"
)

// identityOptions say who, other than the cluster itself, vouches for people.
type identityOptions struct {
	keyFiles         []string
	oidc             auth.OIDC
	registration     auth.Registration
	clientSecretFile string
	portalURL        string
}

func (o *identityOptions) addFlags(f *pflag.FlagSet) {
	f.StringSliceVar(&o.keyFiles, "trust-key", nil, "also accept tokens signed with the PEM keys in these `files`, each with an optional ?issuer=&audience=&subject=")
	f.StringVar(&o.oidc.URL, "oidc-issuer", "", "the `URL` of an OpenID Connect provider")
	f.StringVar(&o.registration.ID, "oidc-client-id", "", "sign people in there, as the client with this `ID`")
	f.StringVar(&o.clientSecretFile, "oidc-client-secret-file", "", "`file` with that client's secret, if it has one")
	f.StringSliceVar(&o.registration.Scopes, "oidc-scopes", nil, "`scopes` to ask for beside openid (default: profile and email, if offered)")
	f.StringVar(&o.oidc.Audience, "oidc-audience", "", "also accept the provider's own tokens, if they name this audience")
	f.StringVar(&o.oidc.Claim, "oidc-subject-claim", "sub", "the claim that holds a person's subject")
	f.StringVar((*string)(&o.oidc.Mapping), "oidc-subject", "", "make subjects from this `text`, in which {} stands for that claim")
	f.StringVar(&o.portalURL, "portal-url", "", "the public `URL` that the CNs share, for citations, links and sign-in (default: this CN's own)")
}

func isWebAddress(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https") && u.RawQuery+u.Fragment == ""
}

func (o *identityOptions) check() error {
	switch {
	case o.oidc.URL == "" && o.oidc.Audience+o.registration.ID != "":
		return usagef("--oidc-client-id and --oidc-audience need --oidc-issuer")
	case o.oidc.URL != "" && o.oidc.Audience+o.registration.ID == "":
		return usagef("--oidc-issuer needs --oidc-client-id, --oidc-audience or both")
	case o.registration.ID != "" && !isWebAddress(o.oidc.URL):
		return usagef("--oidc-issuer %q must look like https://orcid.org", o.oidc.URL)
	case o.registration.ID == "" && (o.clientSecretFile != "" || o.registration.Scopes != nil):
		return usagef("--oidc-client-secret-file and --oidc-scopes need --oidc-client-id")
	case o.oidc.Mapping != "" && o.oidc.URL == "":
		return usagef("--oidc-subject needs --oidc-issuer")
	case o.oidc.Mapping != "" && o.oidc.Mapping.Check() != nil:
		return usagef("--oidc-subject: %v", o.oidc.Mapping.Check())
	case o.portalURL != "" && !isWebAddress(o.portalURL):
		return usagef("--portal-url %q must look like https://cn.example.org", o.portalURL)
	}
	return nil
}

func (o *identityOptions) configure(cfg *node.CNConfig) (err error) {
	cfg.PortalURL = strings.TrimRight(o.portalURL, "/")
	cfg.PortalURL = strings.TrimSuffix(strings.TrimSuffix(cfg.PortalURL, "/cn"), "/portal")
	for _, path := range rejoinQueries(o.keyFiles) {
		issuer, err := auth.PEMIssuer(path, cfg.Log)
		if err != nil {
			return fmt.Errorf("--trust-key: %w", err)
		}
		cfg.Issuers = append(cfg.Issuers, issuer)
	}
	if o.oidc.URL == "" {
		return nil
	}
	if o.oidc.Transport, err = cfg.TLS.Outside(); err != nil {
		return err
	}
	cfg.Cluster.Naming, cfg.NamingOutvoted = o.oidc.Naming(), new(atomic.Bool)
	o.oidc.Outvoted = cfg.NamingOutvoted.Load
	if o.oidc.Audience != "" {
		cfg.Issuers = append(cfg.Issuers, auth.OIDCIssuer(o.oidc))
	}
	if o.clientSecretFile != "" {
		if o.registration.Secret, err = auth.ReadClientSecret(o.clientSecretFile); err != nil {
			return usagef("--oidc-client-secret-file: %v", err)
		}
	}
	if o.registration.ID != "" {
		cfg.Provider = auth.NewProvider(o.oidc, o.registration)
	}
	return nil
}

var attribute = regexp.MustCompile(`^ *\w+=`)

// rejoinQueries mends a list that was split at the commas of a distinguished name.
func rejoinQueries(pieces []string) (list []string) {
	for _, piece := range pieces {
		if last := len(list) - 1; last >= 0 && strings.Contains(list[last], "?") && attribute.MatchString(piece) {
			list[last] += "," + piece
		} else {
			list = append(list, piece)
		}
	}
	return list
}
