package auth

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/golang-jwt/jwt/v5"
	"golang.org/x/oauth2"
	"golang.org/x/sync/singleflight"
	"golang.org/x/time/rate"

	"github.com/cairn-federation/cairn/dataone"
)

// The ways in which a sign-in at a provider fails, other than by a bad ID token.
var (
	ErrProviderDown  = errors.New("it does not answer")
	ErrWrongIssuer   = errors.New("it is not the provider that --oidc-issuer names; the operator must give the issuer exactly as its discovery document does")
	ErrCodeRefused   = errors.New("it refuses the code")
	ErrClientRefused = errors.New("it refuses this federation's request")
	ErrWrongNonce    = errors.New("its answer has another sign-in's nonce")
)

const (
	providerTimeout = 10 * time.Second
	// Anyone can make a CN call the provider, so those calls are few at a time.
	exchangesAtOnce  = 32
	lookupsPerSecond = 2
)

// Registration is what a provider knows the federation by. A public client has no secret.
type Registration struct {
	ID, Secret string
	// Scopes are asked for beside openid. Nil asks for profile and email, if the provider has them.
	Scopes []string
}

// Provider signs people in by OpenID Connect's authorization code flow, with PKCE.
type Provider struct {
	OIDC
	// Complaints paces the log, since anyone can ask to sign in.
	Complaints   rate.Sometimes
	registration Registration
	http         *http.Client
	exchanges    chan struct{}

	lookups singleflight.Group
	pace    *rate.Limiter
	last    atomic.Pointer[discovery]
}

// discovery is what a provider last said of itself, and why it did not when it was last asked.
type discovery struct {
	provider *oidc.Provider
	flow     *oauth2.Config
	err      error
}

// NewProvider calls nobody, so that a provider that is down cannot keep a CN from starting.
func NewProvider(provider OIDC, registration Registration) *Provider {
	p := &Provider{OIDC: provider, registration: registration, exchanges: make(chan struct{}, exchangesAtOnce)}
	p.http = &http.Client{Transport: provider.Transport, Timeout: providerTimeout}
	p.pace = rate.NewLimiter(lookupsPerSecond, 5*lookupsPerSecond)
	p.Complaints.First, p.Complaints.Interval = 20, time.Minute
	p.last.Store(&discovery{err: ErrProviderDown})
	return p
}

// Name is the provider's host, by which people know it.
func (p *Provider) Name() string {
	if u, err := url.Parse(p.URL); err == nil {
		return u.Host
	}
	return p.URL
}

// discover asks anew, so that nobody is sent to a provider that is down.
func (p *Provider) discover() *discovery {
	_, _, _ = p.lookups.Do("", func() (any, error) {
		if p.pace.Allow() {
			p.last.Store(p.lookUp(*p.last.Load()))
		}
		return nil, nil
	})
	return p.last.Load()
}

// Check returns why the provider cannot be used now.
func (p *Provider) Check() error { return p.discover().err }

func (p *Provider) lookUp(known discovery) *discovery {
	provider, err := oidc.NewProvider(oidc.ClientContext(context.Background(), p.http), p.URL)
	if err != nil {
		kind := ErrProviderDown
		if _, mismatch := errors.AsType[*oidc.IssuerMismatchError](err); mismatch || strings.HasPrefix(err.Error(), "404 ") {
			kind = ErrWrongIssuer
		}
		known.err = fmt.Errorf("%w (%.300s)", kind, err.Error())
		return &known
	}
	if known.provider != nil && known.provider.Endpoint() == provider.Endpoint() { // which has the keys, and how to send the secret
		return &discovery{provider: known.provider, flow: known.flow}
	}
	flow := &oauth2.Config{ClientID: p.registration.ID, ClientSecret: p.registration.Secret, Endpoint: provider.Endpoint(), Scopes: p.scopes(provider)}
	if flow.ClientSecret == "" {
		flow.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	}
	return &discovery{provider: provider, flow: flow}
}

func (p *Provider) scopes(provider *oidc.Provider) []string {
	wanted := slices.Clone(p.registration.Scopes)
	if wanted == nil {
		var offered struct {
			Scopes []string `json:"scopes_supported"`
		}
		_ = provider.Claims(&offered) // the list is optional
		wanted = slices.DeleteFunc([]string{"profile", "email"}, func(scope string) bool {
			return offered.Scopes != nil && !slices.Contains(offered.Scopes, scope)
		})
	}
	return append([]string{oidc.ScopeOpenID}, slices.DeleteFunc(wanted, func(scope string) bool { return scope == oidc.ScopeOpenID })...)
}

// Attempt is one sign-in's half of the exchange.
type Attempt struct{ Callback, Nonce, Verifier string }

func (a Attempt) callback() oauth2.AuthCodeOption {
	return oauth2.SetAuthURLParam("redirect_uri", a.Callback)
}

// Address returns where to send a browser.
func (p *Provider) Address(a Attempt, state string) (string, error) {
	d := p.discover()
	if d.err != nil {
		return "", d.err
	}
	return d.flow.AuthCodeURL(state, a.callback(), oidc.Nonce(a.Nonce), oauth2.S256ChallengeOption(a.Verifier)), nil
}

// Redeem returns the person that a code stands for.
func (p *Provider) Redeem(ctx context.Context, a Attempt, code string, now func() time.Time) (person dataone.Person, err error) {
	d := p.last.Load()
	if d.provider == nil {
		if d = p.discover(); d.err != nil {
			return person, d.err
		}
	}
	ctx, cancel := context.WithTimeout(oidc.ClientContext(ctx, p.http), 2*providerTimeout)
	defer cancel()
	select {
	case p.exchanges <- struct{}{}:
		defer func() { <-p.exchanges }()
	case <-ctx.Done():
		return person, ErrProviderDown
	}
	tokens, err := d.flow.Exchange(ctx, code, a.callback(), oauth2.VerifierOption(a.Verifier))
	if err != nil {
		return person, exchangeFailure(err)
	}
	claims, err := p.verify(ctx, d.provider, tokens, a.Nonce, now)
	if err != nil {
		return person, err
	}
	if !namesAPerson(claims) || claims[p.Claim] == nil || slices.Contains(addressClaims, p.Claim) && claims[p.Claim+"_verified"] == nil {
		addUserInfo(ctx, d.provider, tokens, claims)
	}
	subject, err := p.subjectIn(claims)
	if err != nil {
		return person, err
	}
	id, err := outsider(subject, 0, time.Time{})
	return personIn(claims, id.Subject), err
}

// exchangeFailure leaves out the provider's description, which may repeat the code or the secret.
func exchangeFailure(err error) error {
	refusal, answered := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case !answered:
		return fmt.Errorf("%w: %.300s", ErrProviderDown, err.Error())
	case refusal.Response.StatusCode >= 500 || refusal.Response.StatusCode == http.StatusTooManyRequests:
		return fmt.Errorf("%w: %.60s", ErrProviderDown, refusal.Response.Status)
	case refusal.ErrorCode == "invalid_grant":
		return ErrCodeRefused
	}
	return fmt.Errorf("%w: %.60s %.60s", ErrClientRefused, refusal.Response.Status, refusal.ErrorCode)
}

func (p *Provider) verify(ctx context.Context, provider *oidc.Provider, tokens *oauth2.Token, nonce string, now func() time.Time) (jwt.MapClaims, error) {
	raw, _ := tokens.Extra("id_token").(string)
	token, err := provider.Verifier(&oidc.Config{ClientID: p.registration.ID, Now: now}).Verify(ctx, raw)
	switch {
	case lacksKeys(err):
		return nil, fmt.Errorf("%w: its keys cannot be fetched", ErrProviderDown)
	case err != nil:
		return nil, fmt.Errorf("its ID token is not valid: %.300s", err.Error())
	case token.Nonce != nonce:
		return nil, ErrWrongNonce
	}
	claims := jwt.MapClaims{}
	return claims, token.Claims(&claims)
}

// addUserInfo fills in what the ID token left out, if the provider will say.
func addUserInfo(ctx context.Context, provider *oidc.Provider, tokens *oauth2.Token, claims jwt.MapClaims) {
	var more jwt.MapClaims
	info, err := provider.UserInfo(ctx, oauth2.StaticTokenSource(tokens))
	if err != nil || claims["sub"] != info.Subject || info.Claims(&more) != nil {
		return
	}
	for _, address := range addressClaims { // the proof is of the address that comes with it
		if claims[address] != nil && fmt.Sprint(claims[address]) != fmt.Sprint(more[address]) {
			delete(more, address+"_verified")
		}
	}
	for name, value := range more {
		if claims[name] == nil {
			claims[name] = value
		}
	}
}
