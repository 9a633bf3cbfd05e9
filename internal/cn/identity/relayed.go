package identity

import (
	"cmp"
	"context"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// NeedMember refuses all but a member node that speaks for itself.
func NeedMember(caller fsm.Caller) error {
	if caller.Role != fsm.MemberNode || caller.Via != "" {
		return errNotMember
	}
	return nil
}

// NeedRelayed refuses all but a client whose request a member node passed on.
func NeedRelayed(caller fsm.Caller) error {
	if caller.Via == "" {
		return errNotMember
	}
	return nil
}

var errNotMember = dataone.NotAuthorized.Errorf("this is for member nodes, with a token from `cairn token --node`")

// Relayed returns the caller behind a token that a member node passed on, or behind a ticket
// that was given for that node and this use.
func (c *Callers) Relayed(ctx context.Context, node fsm.Caller, token string, use auth.Use) (fsm.Caller, error) {
	if err := NeedMember(node); err != nil {
		return fsm.Caller{}, err
	}
	caller, err := c.relayedCaller(ctx, node.Subject, token, use)
	caller.Via, caller.ViaIssuedAt = node.Subject, node.IssuedAt
	return caller, err
}

func (c *Callers) relayedCaller(ctx context.Context, node, token string, use auth.Use) (fsm.Caller, error) {
	if token == "" {
		return fsm.Caller{}, nil
	}
	id, err := c.Keys.Verify(ctx, token)
	if err != nil {
		return fsm.Caller{}, err
	}
	caller, err := c.callerOf(ctx, redeem(id, node))
	if err == nil && terms.HidesAuthors(caller.Subject) { // a member node would show its own system metadata
		err = dataset.ErrHidesAuthors()
	}
	return caller, cmp.Or(err, checkUse(id, use))
}
