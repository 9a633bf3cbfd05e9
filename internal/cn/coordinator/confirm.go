package coordinator

import (
	"context"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// A copy that counts may have rotted since it was last read. So before bytes are
// destroyed as needless, another copy is read again.

// findsGoodCopy has member nodes read their copies back until one is good. What is
// wrong with the others is recorded.
func (c *Coordinator) findsGoodCopy(ctx context.Context, o *fsm.Object, sources []*fsm.Node, except string) bool {
	for _, n := range sources {
		if n.Coordinating() || n.Identifier() == except || c.probeBriefly(ctx, n) != nil {
			continue
		}
		check := c.CheckCopy(ctx, n, o)
		if check.Outcome == Good {
			return true
		}
		if _, err := c.RecordChecks(ctx, n, []Check{check}); err != nil {
			c.Log.Debug("cannot record a check", "node", check.Node, "error", err)
		}
	}
	return false
}

// Confirm tells a member node whether an object whose bytes it has in its trash has a
// good copy now. Each node has one such question answered at a time.
func (c *Coordinator) Confirm(ctx context.Context, node fsm.Caller, h mnproto.Holding) (safe bool, err error) {
	unlock, err := c.turns.Lock(ctx, "confirm "+node.Subject)
	if err != nil {
		return false, err
	}
	defer unlock()
	var o *fsm.Object
	err = c.readAsMember(ctx, node, func(v *fsm.View) { o = v.Object(h.PID) })
	if err != nil || o == nil || !h.Checksum.Equal(o.Meta.Checksum) {
		return false, err
	}
	return o.Deleted || c.HasGoodCopyElsewhere(ctx, o, ""), nil
}

// HasGoodCopyElsewhere reports whether a member node other than this one, or this CN, reads the object back whole.
func (c *Coordinator) HasGoodCopyElsewhere(ctx context.Context, o *fsm.Object, except string) bool {
	var sources []*fsm.Node
	c.Peek(func(v *fsm.View) { sources = v.Sources(o) })
	return c.findsGoodCopy(ctx, o, sources, except) || o.Preserved && blob.Holds(ctx, c.Blobs, &o.Meta)
}

// RemoveReplica takes a replica off a node, if another is good.
func (c *Coordinator) RemoveReplica(ctx context.Context, caller fsm.Caller, idempotencyKey string, op *fsm.RemoveReplica) error {
	var o *fsm.Object
	var sources []*fsm.Node
	err := c.Read(ctx, caller, func(v *fsm.View) error {
		// What is refused is left to the log, where a repeated request gets its first result.
		if found, err := v.MayRemove(caller, op); err == nil && found.Copy(op.Node) != nil && found.Meta.AuthoritativeMemberNode != op.Node {
			o, sources = found, v.Sources(found)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if o != nil && !c.findsGoodCopy(ctx, o, sources, op.Node) {
		return dataone.InvalidRequest.Errorf("no other node has a good copy in reach now, so this one stays; see `cairn replicas`, or delete the object everywhere at a CN").About(op.Target.ID)
	}
	_, err = c.Write(ctx, caller, idempotencyKey, op)
	return err
}
