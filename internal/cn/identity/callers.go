package identity

import (
	"context"
	"crypto/x509"
	"sync"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Callers turns tokens and certificates into the callers that the state knows.
type Callers struct {
	State   State
	Keys    *Keyring
	Cluster Cluster
	Store   *fsm.Store
	// ClientCAs are the authorities of callers' certificates, if any are accepted.
	ClientCAs *x509.CertPool
	Log       hclog.Logger

	newcomers newcomers
	// certificates has a ShownCertificate for each standard node that has called.
	certificates sync.Map
}

// Authenticate returns the caller that a token stands for. No token is the
// public. A token made for one node's ears is no good here.
func (c *Callers) Authenticate(ctx context.Context, token string) (fsm.Caller, error) {
	if token == "" {
		return fsm.Caller{}, nil
	}
	id, err := c.Keys.Verify(ctx, token)
	if err != nil {
		return fsm.Caller{}, err
	}
	return c.callerOf(ctx, id)
}

// generalRoles are the roles of the tokens that are good at any node.
var generalRoles = map[auth.Role]fsm.Role{
	auth.User: fsm.User, auth.Admin: fsm.Administrator, auth.Node: fsm.MemberNode, auth.Reviewer: fsm.Reviewer,
}

func (c *Callers) callerOf(ctx context.Context, id auth.Identity) (fsm.Caller, error) {
	role, general := generalRoles[id.Role]
	if !general || id.Audience != "" {
		return fsm.Caller{}, dataone.InvalidToken.Errorf("this token is only for %s, and opens nothing else", id.Audience)
	}
	if role == fsm.Reviewer && terms.HidesAuthors(id.Subject) {
		makers, genuine := c.Keys.Signer().Unseal(makersPurpose, id.Makers)
		if !genuine {
			return fsm.Caller{}, dataone.InvalidToken.Errorf("the link was made under a secret that the cluster has dropped; ask for a new one")
		}
		id.Makers = string(makers)
	}
	caller := fsm.Caller{Subject: id.Subject, Role: role, IssuedAt: id.IssuedAt, Session: id.Session, Makers: id.Makers,
		LinkedTo: id.Object}
	known, err := c.Recognise(ctx, caller)
	if err != nil && id.Session != "" { // it may have begun at another CN a moment ago
		if err = c.State.Read(ctx, known, func(*fsm.View) error { return nil }); err == nil {
			return c.Recognise(ctx, caller)
		}
	}
	return known, err
}

// MayFetch says whether a caller may have this CN's own copy of an object. It takes another CN's
// token, a transfer token for that object from this CN, or the certificate of a node that is to replicate it.
func (c *Callers) MayFetch(ctx context.Context, token string, certified auth.Identity, pid string) error {
	if token == "" && certified.Subject != "" {
		caller := fsm.Caller{Subject: certified.Subject, IssuedAt: certified.IssuedAt}
		return c.State.Read(ctx, caller, func(v *fsm.View) error { return v.MayReplicate(caller.Subject, pid) })
	}
	refusal := dataone.NotAuthorized.Errorf("this route needs a transfer token for the object; use get")
	if token == "" {
		return refusal
	}
	id, err := c.Keys.Verify(ctx, token)
	if err != nil {
		return err
	}
	opens := id.Role == auth.Coordinator || id.Role == auth.Transfer && id.Object == pid
	if !opens || id.Audience != c.State.NodeID() {
		return refusal
	}
	return nil
}
