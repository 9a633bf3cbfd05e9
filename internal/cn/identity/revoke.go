package identity

import (
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// EndLeftovers follows a revocation, and ends what a stolen token could have left behind.
func (c *Callers) EndLeftovers(ctx context.Context, subject string) (ended api.Revoked, err error) {
	var ops []fsm.Op
	err = c.State.Read(ctx, c.State.Self(), func(v *fsm.View) error {
		subject = v.Normal(subject)
		ops, ended = v.Leftovers(subject), api.Revoked{Unmapped: v.Equivalents(subject)[1:], Watches: len(v.Watches(subject))}
		return nil
	})
	onBehalf := c.State.Self()
	onBehalf.Subject = subject
	outcomes := batcher.All(len(ops), func(i int) error {
		_, err := c.State.Write(ctx, onBehalf, "", ops[i])
		if errors.Is(err, dataone.NotFound) { // the other side has ended it
			return nil
		}
		return err
	})
	if err := errors.Join(append(outcomes, err)...); err != nil {
		return ended, dataone.Unavailable("the tokens are revoked, but some mappings or watches are left; revoke again: %s",
			dataone.Describe(err))
	}
	return ended, nil
}
