package identity

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// A member node cannot prove that its client held a certificate's key. So a certificate
// that it passes on is never a node's, and changes only what that node is the authority for.

// RelayedCertificate returns the caller behind a certificate that a member node passed on.
// Relayed is the public, as it came through that node.
func (c *Callers) RelayedCertificate(ctx context.Context, relayed fsm.Caller, chain string) (fsm.Caller, error) {
	id, err := auth.ChainIdentity(chain, c.ClientCAs)
	if err != nil {
		return fsm.Caller{}, err
	}
	relayed.Subject, relayed.IssuedAt = id.Subject, id.IssuedAt
	relayed = c.Store.WithCertificate(relayed)
	err = c.State.Read(ctx, relayed, func(v *fsm.View) error {
		if v.SpeaksForANode(fsm.Caller{Subject: v.Normal(id.Subject)}) {
			return errNodesCertificate
		}
		return nil
	})
	if err != nil {
		return fsm.Caller{}, err
	}
	return c.Recognise(ctx, relayed)
}

var errNodesCertificate = dataone.NotAuthorized.Errorf("this certificate is a node's, and no other node may act with it; " +
	"use a person's, or a token")

// CheckCertifiedChange says whether a caller from RelayedCertificate may ask to change an object.
func (c *Callers) CheckCertifiedChange(ctx context.Context, caller fsm.Caller, id string) error {
	return c.State.Read(ctx, caller, func(v *fsm.View) error {
		o, err := v.Find(id)
		if err == nil && o.HeldBy(caller.Via) && o.Meta.AuthoritativeMemberNode != caller.Via {
			return dataone.NotAuthorized.Errorf("with a certificate, change this object on its authoritative node or at a "+
				"CN; %s has only a replica", caller.Via).About(id)
		}
		return err
	})
}

// ShownCertificate says whose certificate was shown to this CN, and when.
type ShownCertificate struct {
	Subject string
	At      time.Time
}

// ListsSubject reports whether a node's document has a subject.
func ListsSubject(n *fsm.Node, subject string) bool {
	return slices.ContainsFunc(n.Document.Subjects, func(listed string) bool {
		return dataone.NormalSubject(listed) == dataone.NormalSubject(subject)
	})
}

// Certify returns the caller behind a certificate that was shown to this CN. Without one it is the public.
func (c *Callers) Certify(ctx context.Context, id auth.Identity) (fsm.Caller, error) {
	caller, err := c.Recognise(ctx, c.Store.WithCertificate(fsm.Caller{Subject: id.Subject, IssuedAt: id.IssuedAt}))
	if caller.Subject != "" && err == nil {
		c.State.ReadLocal(func(v *fsm.View) {
			for _, n := range v.Nodes() {
				namedAfterIt := strings.HasPrefix(caller.Subject+",", "CN="+n.Identifier()+",") // as is the custom
				if n.Standard() && n.Active() && (namedAfterIt || ListsSubject(n, caller.Subject)) {
					c.certificates.Store(n.Identifier(), ShownCertificate{caller.Subject, time.Now()})
				}
			}
		})
	}
	return caller, err
}

// LastCertificate returns the last certificate that reached this CN and seems to be a standard node's.
func (c *Callers) LastCertificate(node string) (shown ShownCertificate, seen bool) {
	stored, _ := c.certificates.Load(node)
	shown, seen = stored.(ShownCertificate)
	return shown, seen
}
