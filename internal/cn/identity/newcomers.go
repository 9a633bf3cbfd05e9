package identity

import (
	"context"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/coordinator"
)

// newcomers are callers that the state has yet to hear of. It must, even if they only
// read, so that no group takes or keeps their names.
type newcomers struct {
	once    sync.Once
	known   *lru.Cache[string, bool] // or on their way to the log
	waiting chan fsm.Caller
}

func (n *newcomers) ready() *newcomers {
	n.once.Do(func() {
		n.known, _ = lru.New[string, bool](1 << 16) // fails only for a size below one
		n.waiting = make(chan fsm.Caller, 1024)
	})
	return n
}

// Recognise gives a caller the subject by which the state knows it, and refuses one whom
// this CN knows to be revoked. That costs no quorum; the state has the last word later.
func (c *Callers) Recognise(ctx context.Context, caller fsm.Caller) (fsm.Caller, error) {
	if caller.Subject == "" {
		return caller, nil
	}
	if err := c.Cluster.Fit(); err != nil { // its state may refuse a caller whom the others know
		return caller, coordinator.Exception(err, "")
	}
	n := c.newcomers.ready()
	known, squatted := true, false
	err := c.Store.Read(func(v *fsm.View) error {
		caller.Subject = v.Normal(caller.Subject)
		if caller.Role != fsm.MemberNode && caller.Role != fsm.Reviewer && !n.known.Contains(caller.Subject) {
			if known, squatted = v.Knows(caller.Subject); known {
				n.known.Add(caller.Subject, true)
			}
		}
		return v.CheckCaller(caller)
	})
	switch {
	case err != nil || known:
	case squatted:
		c.Log.Warn("a group is dissolved, because a token or certificate bears its name", "subject", caller.Subject)
		c.noteCaller(ctx, caller)
	default:
		select {
		case n.waiting <- caller:
			n.known.Add(caller.Subject, true)
		default: // its next request tries again
		}
	}
	return caller, err
}

func (c *Callers) noteCaller(ctx context.Context, caller fsm.Caller) {
	if _, err := c.State.Write(ctx, caller, "", &fsm.NoteCaller{}); err != nil {
		c.newcomers.known.Remove(caller.Subject)
	}
}

// KeepNotingCallers tells the state of newcomers until ctx ends.
func (c *Callers) KeepNotingCallers(ctx context.Context) {
	for waiting := c.newcomers.ready().waiting; ; {
		select {
		case caller := <-waiting:
			c.noteCaller(ctx, caller)
		case <-ctx.Done():
			return
		}
	}
}
