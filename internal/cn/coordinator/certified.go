package coordinator

import (
	"context"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// A member node cannot prove that its client held a certificate's key. So a certificate
// that it passes on is never a node's, and changes only what that node is the authority for.

// RelayedCertificate returns the caller behind a certificate that a member node passed on.
// Relayed is the public, as it came through that node.
func (c *Coordinator) RelayedCertificate(ctx context.Context, relayed fsm.Caller, chain string) (fsm.Caller, error) {
	id, err := auth.ChainIdentity(chain, c.ClientCAs)
	if err != nil {
		return fsm.Caller{}, err
	}
	relayed.Subject, relayed.IssuedAt = id.Subject, id.IssuedAt
	err = c.Read(ctx, relayed, func(v *fsm.View) error {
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

var errNodesCertificate = dataone.NotAuthorized.Errorf("this certificate is a node's, and no other node may act with it; use a person's, or a token")

// CheckCertifiedChange says whether a caller from RelayedCertificate may ask to change an object.
func (c *Coordinator) CheckCertifiedChange(ctx context.Context, caller fsm.Caller, id string) error {
	return c.Read(ctx, caller, func(v *fsm.View) error {
		o, err := v.Find(id)
		if err == nil && o.HeldBy(caller.Via) && o.Meta.AuthoritativeMemberNode != caller.Via {
			return dataone.NotAuthorized.Errorf("with a certificate, change this object on its authoritative node or at a CN; %s has only a replica", caller.Via).About(id)
		}
		return err
	})
}

// certificateLog is when each node's certificate last reached this CN.
type certificateLog struct{ seen sync.Map }

func (l *certificateLog) lastSeen(subject string) (time.Time, bool) {
	at, seen := l.seen.Load(dataone.NormalSubject(subject))
	if !seen {
		return time.Time{}, false
	}
	return at.(time.Time), true
}

// Certify returns the caller behind a certificate that was shown to this CN. Without one it is the public.
func (c *Coordinator) Certify(ctx context.Context, id auth.Identity) (fsm.Caller, error) {
	caller, err := c.Recognise(ctx, fsm.Caller{Subject: id.Subject, IssuedAt: id.IssuedAt})
	if caller.Subject != "" && err == nil {
		c.Peek(func(v *fsm.View) {
			if v.SpeaksForANode(caller) {
				c.certificates.seen.Store(dataone.NormalSubject(caller.Subject), time.Now())
			}
		})
	}
	return caller, err
}
