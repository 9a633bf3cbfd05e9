package audit

import (
	"context"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/members"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// A copy that counts may have rotted since it was last read. So before bytes are
// destroyed as needless, another copy is read again.

// findsGoodCopy has member nodes read their copies back until one is good. What is
// wrong with the others is recorded.
func (a *Auditor) findsGoodCopy(ctx context.Context, o *fsm.Object, sources []*fsm.Node, except string) bool {
	for _, n := range sources {
		if n.Coordinating() || n.Identifier() == except || a.Nodes.ProbeBriefly(ctx, n) != nil {
			continue
		}
		check := a.CheckCopy(ctx, n, o)
		if check.Outcome == api.Good {
			return true
		}
		if _, err := a.RecordChecks(ctx, n, []Check{check}); err != nil {
			a.Log.Debug("cannot record a check", "node", check.Node, "error", err)
		}
	}
	return false
}

// ConfirmSafe tells a member node whether an object whose bytes it has in its trash has a
// good copy now. Each node has one such question answered at a time.
func (a *Auditor) ConfirmSafe(ctx context.Context, node fsm.Caller, h mnproto.Holding) (safe bool, err error) {
	unlock, err := a.turns.Lock(ctx, "confirm "+node.Subject)
	if err != nil {
		return false, err
	}
	defer unlock()
	var o *fsm.Object
	err = members.ReadAsMember(ctx, a.State, node, func(v *fsm.View) { o = v.Object(h.PID) })
	if err != nil || o == nil || !h.Checksum.Equal(o.Meta.Checksum) {
		return false, err
	}
	return o.Deleted || a.HasGoodCopyElsewhere(ctx, o, ""), nil
}

// HasGoodCopyElsewhere reports whether a member node other than this one, or this CN, reads the object back whole.
func (a *Auditor) HasGoodCopyElsewhere(ctx context.Context, o *fsm.Object, except string) bool {
	var sources []*fsm.Node
	a.State.ReadLocal(func(v *fsm.View) { sources = v.Sources(o) })
	return a.findsGoodCopy(ctx, o, sources, except) || o.Preserved && a.Content.Holds(ctx, &o.Meta)
}

// RemoveReplica takes a replica off a node, if another is good.
func (a *Auditor) RemoveReplica(ctx context.Context, caller fsm.Caller, idempotencyKey string, op *fsm.RemoveReplica) error {
	var o *fsm.Object
	var sources []*fsm.Node
	err := a.State.Read(ctx, caller, func(v *fsm.View) error {
		// What is refused is left to the log, where a repeated request gets its first result.
		if found, err := v.MayRemove(caller, op); err == nil && found.Copy(op.Node) != nil &&
			found.Meta.AuthoritativeMemberNode != op.Node {
			o, sources = found, v.Sources(found)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if o != nil && !a.findsGoodCopy(ctx, o, sources, op.Node) {
		return dataone.InvalidRequest.Errorf("no other node has a good copy in reach now, so this one stays; see `cairn replicas`, or delete the object everywhere at a CN").About(op.Target.ID)
	}
	_, err = a.State.Write(ctx, caller, idempotencyKey, op)
	return err
}
