package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/wire/keepalive"
)

// session is a client command's connection to a federation.
type session struct {
	ctx              context.Context
	urls             []string
	token, tokenFile string
	caFile           string
	json             bool
	http             *http.Client
	cn               *client.Client
}

// Who a command acts as, when it finds the tokens of `cairn dev`.
const (
	asUser  = false
	asAdmin = true
)

// connected gives a command the flags that say whom to call, and runs it connected.
func connected(cmd *cobra.Command, admin bool, run func(s *session, args []string) error) *cobra.Command {
	s := new(session)
	f := cmd.Flags()
	f.StringSliceVar(&s.urls, "cn", nil, "`URLs` of CNs (default: the running cairn dev)")
	f.StringVar(&s.tokenFile, "token-file", "", "`file` that holds your token")
	f.StringVar(&s.token, "token", "", "your token; better given as CAIRN_TOKEN, which outranks CAIRN_TOKEN_FILE")
	f.StringVar(&s.caFile, "tls-ca", "", "PEM `file` of further authorities to trust")
	f.BoolVar(&s.json, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s.ctx = cmd.Context()
		if err := s.connect(admin); err != nil {
			return err
		}
		err := run(s, args)
		if s.token == "" && errors.Is(err, dataone.NotAuthorized) && !errors.Is(err, errNoToken) {
			return fmt.Errorf("%w\nGive --token-file, or set CAIRN_TOKEN", err)
		}
		return err
	}
	return cmd
}

func (s *session) connect(admin bool) (err error) {
	if s.token == "" && s.tokenFile != "" {
		if s.token, err = auth.ReadToken(s.tokenFile); err != nil {
			return usageError{err}
		}
	}
	if s.urls, err = cnURLs(s.urls); err != nil {
		return err
	}
	// The dev federation's tokens go nowhere else.
	if dev := findDev(); dev != nil && !slices.ContainsFunc(s.urls, func(u string) bool { return !slices.Contains(dev.CNs, u) }) {
		if len(s.urls) == 0 {
			s.urls = dev.CNs
		}
		s.token = cmp.Or(s.token, map[bool]string{asUser: dev.Token, asAdmin: dev.AdminToken}[admin])
	}
	if len(s.urls) == 0 {
		return usagef("no federation found; give --cn URL, or start one with `cairn dev`")
	}
	config, err := auth.TLSFiles{RootCA: s.caFile}.Client()
	s.token = strings.TrimSpace(s.token)
	s.http = &http.Client{Transport: keepalive.Wrap(&http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, MaxIdleConnsPerHost: 8,
		DialContext: (&net.Dialer{Timeout: 5 * time.Second}).DialContext})}
	s.cn = s.client(s.urls...)
	return err
}

func (s *session) client(urls ...string) *client.Client {
	return client.New(client.Config{URLs: urls, Token: func() string { return s.token }, Transport: s.http.Transport, Timeout: 20 * time.Second, Patience: 3 * time.Second})
}

// cnURLs accepts a CN's address with or without the scheme and the /cn.
func cnURLs(given []string) (urls []string, err error) {
	for _, text := range given {
		text = strings.TrimSpace(text)
		if text == "" {
			continue
		}
		if !strings.Contains(text, "://") {
			text = "http://" + text
		}
		if u, err := url.Parse(text); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
			return nil, usagef("--cn %q must look like https://cn.example.org/cn", text)
		}
		urls = append(urls, strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(text, "/"), "/v2"), "/cn")+"/cn")
	}
	return urls, nil
}

var errNoToken = dataone.NotAuthorized.Errorf("this needs a token; give --token-file, or set CAIRN_TOKEN")

// subject returns whose token the session has.
func (s *session) subject() (string, error) {
	caller, err := fetch[struct{ Subject string }](s, "/cluster/caller", nil)
	if err == nil && s.token == "" {
		err = errNoToken
	}
	return caller.Subject, err
}

func fetch[T any](s *session, path string, query url.Values) (T, error) {
	return client.JSON[T](s.ctx, s.cn, client.Request{Method: http.MethodGet, Path: path, Query: query})
}

// act makes a call that has no answer, and says what it did.
func (s *session) act(method, path, done string, form ...client.Part) error {
	return s.send(client.Request{Method: method, Path: path, Form: form}, done)
}

func (s *session) send(request client.Request, done string) error {
	if err := s.cn.Call(s.ctx, request); err != nil {
		return err
	}
	return show(s, map[string]string{"result": done}, func() { fmt.Println(printable(done)) })
}
