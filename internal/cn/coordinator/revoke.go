package coordinator

import (
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/batcher"
)

// Revoked says what ended with a subject's tokens.
type Revoked struct {
	// Unmapped are those who could act as the subject.
	Unmapped []string `json:"unmapped"`
	Watches  int      `json:"watches"`
}

// EndLeftovers follows a revocation, and ends what a stolen token could have left behind.
func (c *Coordinator) EndLeftovers(ctx context.Context, subject string) (ended Revoked, err error) {
	var ops []fsm.Op
	err = c.Read(ctx, c.self(), func(v *fsm.View) error {
		subject = v.Normal(subject)
		ops, ended = v.Leftovers(subject), Revoked{v.Equivalents(subject)[1:], len(v.Watches(subject))}
		return nil
	})
	onBehalf := c.self()
	onBehalf.Subject = subject
	outcomes := batcher.All(len(ops), func(i int) error {
		_, err := c.Write(ctx, onBehalf, "", ops[i])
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
