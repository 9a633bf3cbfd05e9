package restore

import (
	"context"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

const (
	// noteTime is long enough for each member node that is up to notice a restore and hand back its notes.
	noteTime = 3 * time.Second
	// userPatience is how long a user's request waits for the gathering to end.
	userPatience = 10 * time.Second
)

// Standing says when a request is served while the state is gathering.
type Standing int

const (
	// A User's request, or the public's, is served once the gathering has ended.
	User Standing = iota
	// A Trusted request, from an administrator or a node, is served once the notes have had time to
	// arrive, since they may revoke its token.
	Trusted
	// A Reporting request is served at once, because the gathering depends on it.
	Reporting
)

// Gate holds requests back until a restored state is fit to answer them.
type Gate struct {
	state State

	noticing sync.Once
	noticed  time.Time
}

// Admit returns nil when a request may be served, and otherwise says why it is not.
func (g *Gate) Admit(ctx context.Context, caller fsm.Caller, standing Standing) error {
	if err := g.state.Begin(ctx); err != nil {
		return err
	}
	if !g.state.Gathering() || standing == Reporting {
		return nil
	}
	g.noticing.Do(func() { g.noticed = time.Now() })
	deadline := time.Now().Add(userPatience)
	if standing == Trusted {
		deadline = g.noticed.Add(noteTime)
	}
	g.wait(ctx, deadline)
	// The read checks the caller again, whose token may have been revoked meanwhile.
	return g.state.Read(ctx, caller, func(v *fsm.View) error {
		if refusal := v.CheckGathered(); refusal != nil && standing == User {
			return refusal
		}
		return ctx.Err()
	})
}

func (g *Gate) wait(ctx context.Context, deadline time.Time) {
	for {
		changed := g.state.Changed()
		left := time.Until(deadline)
		if left <= 0 || !g.state.Gathering() || !notify.Wait(ctx, changed, left) {
			return
		}
	}
}
