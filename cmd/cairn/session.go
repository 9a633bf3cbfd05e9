package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/cli/login"
	"github.com/cairn-federation/cairn/internal/cli/publish"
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
	tickets          *publish.Tickets
	// sendToken lets a node that takes no tickets have the token.
	sendToken bool
	// login is the stored sign-in to these CNs, if there is one.
	login *login.Login
}

// actor is who a command acts as, unless it is given a token.
type actor int

const (
	asUser actor = iota
	// asAdmin prefers the administrator's token of `cairn dev`.
	asAdmin
	// asNobody sends no token at all.
	asNobody
	// asLeaving is asNobody at the CNs of a stored login, if there is one.
	asLeaving
)

// connected gives a command the flags that say whom to call, and runs it connected.
func connected(cmd *cobra.Command, who actor, run func(s *session, args []string) error) *cobra.Command {
	return connectedAs(cmd, func([]string) actor { return who }, run)
}

// connectedAs is for a command whose arguments decide whether it is a user's or an administrator's.
func connectedAs(cmd *cobra.Command, who func(args []string) actor, run func(s *session, args []string) error) *cobra.Command {
	s := new(session)
	f := cmd.Flags()
	f.StringSliceVar(&s.urls, "cn", nil, "`URLs` of CNs (default: the running cairn dev, or those of your last login)")
	f.StringVar(&s.tokenFile, "token-file", "", "`file` that holds your token")
	f.StringVar(&s.token, "token", "", "your token; better given as CAIRN_TOKEN, which outranks CAIRN_TOKEN_FILE")
	f.StringVar(&s.caFile, "tls-ca", "", "PEM `file` of further authorities to trust")
	f.BoolVar(&s.json, "json", false, "print JSON")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s.ctx = cmd.Context()
		if err := s.connect(who(args)); err != nil {
			return err
		}
		err := run(s, args)
		switch {
		case s.token == "" && errors.Is(err, dataone.NotAuthorized) && !errors.Is(err, errNoToken):
			return fmt.Errorf("%w\nRun `cairn login`, give --token-file, or set CAIRN_TOKEN", err)
		case s.login != nil && s.token == s.login.Token && errors.Is(err, dataone.InvalidToken):
			return fmt.Errorf("%w\nRun `cairn login`, or `cairn logout` to go on without", err)
		}
		return err
	}
	return cmd
}

func (s *session) connect(who actor) (err error) {
	if s.token == "" && s.tokenFile != "" && who < asNobody {
		if s.token, err = auth.ReadToken(s.tokenFile); err != nil {
			return usageError{err}
		}
	}
	if s.urls, err = cnURLs(s.urls); err != nil {
		return err
	}
	if err := s.findFederation(who); err != nil {
		return err
	}
	config, err := auth.TLSFiles{RootCA: s.caFile}.Client()
	s.token = strings.TrimSpace(s.token)
	s.http = &http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, TLSClientConfig: config, MaxIdleConnsPerHost: 8,
		DialContext: (&net.Dialer{Timeout: 5 * time.Second}).DialContext, TLSHandshakeTimeout: time.Minute, IdleConnTimeout: time.Minute}}
	s.http.Transport = &warningOfUnkept{RoundTripper: s.http.Transport}
	s.cn = s.client(s.urls...)
	s.tickets = publish.NewTickets(s.cn)
	return err
}

// findFederation fills in the CNs and the token that were not given. A token that is found goes only to its own federation.
func (s *session) findFederation(who actor) (err error) {
	if who == asLeaving {
		return s.findLoginToEnd()
	}
	dev := findDev()
	if dev != nil && len(s.urls) == 0 {
		s.urls = dev.CNs
	}
	if s.token == "" || len(s.urls) == 0 || who == asNobody {
		if s.login, err = login.Find(s.urls); err != nil {
			return err
		}
	}
	if s.login != nil {
		s.takeLoginsCA()
		if len(s.urls) == 0 {
			s.urls = s.login.CNs
		}
	}
	isDev := dev != nil && login.Login{CNs: dev.CNs}.Covers(s.urls)
	switch {
	case len(s.urls) == 0:
		return usagef("no federation found; give --cn URL, sign in with `cairn login --cn URL`, or start one with `cairn dev`")
	case who == asNobody:
		s.token = ""
	case s.token != "":
	case isDev && who == asAdmin:
		s.token = dev.AdminToken
	case s.login != nil && (!isDev || !s.login.Expired()):
		s.token = unexpired(s.login.Token)
	case isDev:
		s.token = dev.Token
	}
	return nil
}

func (s *session) takeLoginsCA() {
	if s.caFile != "" || s.login.CAFile == "" {
		return
	}
	if _, err := os.Stat(s.login.CAFile); err != nil {
		remark("Warning: you signed in with --tls-ca %s, which is gone; give that flag anew if it is needed.", s.login.CAFile)
		return
	}
	s.caFile = s.login.CAFile
}

func unexpired(token string) string {
	if id, err := auth.Peek(token); err == nil && time.Now().After(id.Expires) {
		remark("Your sign-in ended at %s, so this runs as the public. `cairn login` renews it.", when(dataone.TimeOf(id.Expires)))
		return ""
	}
	return token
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
		urls = append(urls, rootOf(text)+"/cn")
	}
	return urls, nil
}

// rootOf takes off what follows a CN's root in the addresses that people copy.
func rootOf(address string) string {
	address = strings.TrimRight(address, "/")
	if u, err := url.Parse(address); err == nil && u.Path == "/portal" {
		return strings.TrimSuffix(address, u.Path)
	}
	return strings.TrimSuffix(strings.TrimSuffix(address, "/v2"), "/cn")
}

var errNoToken = dataone.NotAuthorized.Errorf("this needs a token; run `cairn login`, give --token-file, or set CAIRN_TOKEN")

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
