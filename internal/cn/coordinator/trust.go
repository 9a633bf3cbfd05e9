package coordinator

import (
	"cmp"
	"context"
	"strings"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// Tokens for other nodes are short-lived, but outlast a clock some minutes off.
const (
	callTokenLife     = 15 * time.Minute
	transferTokenLife = time.Hour
	callTimeout       = 20 * time.Second
)

type keys struct {
	signer   *auth.Signer
	verifier *auth.Verifier
	recent   sync.Map // node identifier to issued
}

// SetSecrets puts the cluster's secrets in force for tokens.
func (c *Coordinator) SetSecrets(secrets [][]byte) error {
	signer, err := auth.NewSigner(secrets)
	if err != nil {
		return err
	}
	verifier := auth.NewVerifier(signer.Keys(), c.Issuers...)
	signer.Now, verifier.Now = c.Cluster.SystemTime, c.Cluster.SystemTime
	c.keys.Store(&keys{signer: signer, verifier: verifier})
	return nil
}

// Keys returns the public keys of the cluster's tokens.
func (c *Coordinator) Keys() auth.KeySet { return c.keys.Load().signer.Keys() }

// Signer returns the one that has the secrets in force.
func (c *Coordinator) Signer() *auth.Signer { return c.keys.Load().signer }

// Verify returns what a token says, if it is genuine.
func (c *Coordinator) Verify(ctx context.Context, token string) (auth.Identity, error) {
	return c.keys.Load().verifier.Verify(ctx, token)
}

// Authenticate returns the caller that a token stands for. No token is the
// public. A token made for one node's ears is no good here.
func (c *Coordinator) Authenticate(ctx context.Context, token string) (fsm.Caller, error) {
	if token == "" {
		return fsm.Caller{}, nil
	}
	id, err := c.Verify(ctx, token)
	if err != nil {
		return fsm.Caller{}, err
	}
	return c.callerOf(ctx, id)
}

func (c *Coordinator) callerOf(ctx context.Context, id auth.Identity) (fsm.Caller, error) {
	role, general := map[auth.Role]fsm.Role{auth.User: fsm.User, auth.Admin: fsm.Administrator, auth.Node: fsm.MemberNode, auth.Reviewer: fsm.Reviewer}[id.Role]
	if !general || id.Audience != "" {
		return fsm.Caller{}, dataone.InvalidToken.Errorf("this token is only for %s, and opens nothing else", id.Audience)
	}
	caller := fsm.Caller{Subject: id.Subject, Role: role, IssuedAt: id.IssuedAt, Session: id.Session, Makers: id.Makers,
		LinkedTo: id.Object}
	known, err := c.Recognise(ctx, caller)
	if err != nil && id.Session != "" { // it may have begun at another CN a moment ago
		if err = c.Read(ctx, known, func(*fsm.View) error { return nil }); err == nil {
			return c.Recognise(ctx, caller)
		}
	}
	return known, err
}

// Renew returns a member node's token under the current key, with the same
// expiry, so that nodes follow a change of secret by themselves.
func (c *Coordinator) Renew(ctx context.Context, token string) (string, error) {
	id, err := c.Verify(ctx, token)
	signer := c.keys.Load().signer
	if err != nil || id.Role != auth.Node || signer.Signed(token) {
		return "", err
	}
	return signer.Sign(id, id.Expires.Sub(signer.Now())), nil
}

// TransferToken lets a target fetch one object from one source.
func (c *Coordinator) TransferToken(pid, source, target string) string {
	return c.keys.Load().signer.Sign(auth.Identity{Subject: target, Role: auth.Transfer, Audience: source, Object: pid}, transferTokenLife)
}

// ReviewerToken reads what a subject may, and does nothing else. It ends if its maker is revoked,
// or anyone whose rights the maker has by a mapping, and once the maker may no longer share the dataset.
func (c *Coordinator) ReviewerToken(ctx context.Context, maker fsm.Caller, dataset, subject string, life time.Duration) (token string, err error) {
	err = c.Read(ctx, maker, func(v *fsm.View) error {
		id := auth.Identity{Subject: subject, Role: auth.Reviewer, Makers: strings.Join(v.Equivalents(maker.Subject), "\n")}
		if o, _ := v.Find(dataset); o != nil && maker.Role == fsm.User { // if there is none, the grant fails
			id.Object = cmp.Or(o.Meta.SeriesID, o.Meta.Identifier)
		}
		token = c.Signer().Sign(id, life)
		return nil
	})
	return token, err
}

// MayFetch says whether a caller may have this CN's own copy of an object. It takes another CN's
// token, a transfer token for that object from this CN, or the certificate of a node that is to replicate it.
func (c *Coordinator) MayFetch(ctx context.Context, token string, certified auth.Identity, pid string) error {
	if token == "" && certified.Subject != "" {
		caller := fsm.Caller{Subject: certified.Subject, IssuedAt: certified.IssuedAt}
		return c.Read(ctx, caller, func(v *fsm.View) error { return v.MayReplicate(caller.Subject, pid) })
	}
	refusal := dataone.NotAuthorized.Errorf("this route needs a transfer token for the object; use get")
	if token == "" {
		return refusal
	}
	id, err := c.Verify(ctx, token)
	if err != nil {
		return err
	}
	opens := id.Role == auth.Coordinator || id.Role == auth.Transfer && id.Object == pid
	if !opens || id.Audience != c.NodeID() {
		return refusal
	}
	return nil
}

// Client returns a client that speaks to a node as this CN. A standard node
// gets the client certificate alone, if there is one.
func (c *Coordinator) Client(n *fsm.Node) *client.Client {
	cfg := client.Config{URLs: []string{n.Document.BaseURL}, Version: n.Version(), Transport: c.HTTP.Transport, Timeout: callTimeout}
	if n.Enrolled || n.Coordinating() || c.Certified == "" {
		cfg.Token = func() string { return c.callToken(n.Identifier()) }
	}
	if n.Enrolled {
		return client.New(cfg).WithHeader(mnproto.Header())
	}
	return client.New(cfg)
}

type issued struct {
	token string
	at    time.Time
}

// callToken reuses a token for a minute, which spares both ends the signature.
func (c *Coordinator) callToken(node string) string {
	k := c.keys.Load()
	if recent, ok := k.recent.Load(node); ok && k.signer.Now().Round(0).Sub(recent.(issued).at).Abs() < time.Minute {
		return recent.(issued).token
	}
	token := k.signer.Sign(auth.Identity{Subject: c.NodeID(), Role: auth.Coordinator, Audience: node}, callTokenLife)
	k.recent.Store(node, issued{token, k.signer.Now()})
	return token
}
