package audit

import (
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
)

// ReportReplica records a node's word on a replica. A claim of completion is never
// taken on trust. A standard node's is checked after it is answered, by the leader, since GMN
// makes it inside a transaction that hides the replica, and that an error would undo.
func (a *Auditor) ReportReplica(ctx context.Context, caller fsm.Caller, idempotencyKey string, op *fsm.ReportReplica) error {
	if op.Status == dataone.Completed {
		var o *fsm.Object
		var n *fsm.Node
		err := a.State.Read(ctx, caller, func(v *fsm.View) (err error) {
			if o, err = v.CheckReport(caller, op); err == nil {
				n, err = v.Node(op.Node)
			}
			return err
		})
		if errors.Is(err, dataone.InvalidRequest) || errors.Is(err, dataone.NotFound) { // which only the node itself is told
			if _, err := a.StandardNodes.DropIfStray(ctx, op.Node, op.PID); err != nil {
				a.Log.Debug("a stray replica is left to the harvest", "node", op.Node, "error", err)
			}
		}
		if err != nil || o.HeldBy(op.Node) && op.SerialVersion == nil {
			return err
		}
		op.Run = n.Run
		if n.Standard() && caller.Role != fsm.Administrator && op.SerialVersion == nil {
			op.Status, op.Claimed = dataone.Requested, true
		} else if err := a.checkClaim(ctx, caller, n, o); err != nil {
			return err
		}
	}
	_, err := a.State.Write(ctx, caller, idempotencyKey, op)
	if op.Claimed && errors.Is(err, dataone.InvalidRequest) { // the leader may just have seen for itself
		a.State.ReadLocal(func(v *fsm.View) {
			if o := v.Object(op.PID); o != nil && o.HeldBy(op.Node) {
				err = nil
			}
		})
	}
	return err
}

// checkClaim records a false claim as a failure.
func (a *Auditor) checkClaim(ctx context.Context, caller fsm.Caller, n *fsm.Node, o *fsm.Object) error {
	pid, node := o.Meta.Identifier, n.Identifier()
	problem := a.CheckReplica(ctx, n, o)
	if problem == nil {
		return nil
	}
	if client.Temporary(problem) {
		return dataone.Unavailable("the replica on %s cannot be checked now: %v", node, problem)
	}
	if held := o.Copy(node); held != nil && held.Pending() {
		failure := &fsm.ReportReplica{PID: pid, Node: node, Status: dataone.Failed, Problem: Cause(problem)}
		if _, err := a.State.Write(ctx, caller, "", failure); err != nil {
			return err
		}
	}
	return dataone.InvalidRequest.Errorf("the replica on %s is not complete: %s", node, Cause(problem)).About(pid)
}

// CheckReplica returns nil if a node has an object's record and its bytes.
func (a *Auditor) CheckReplica(ctx context.Context, n *fsm.Node, o *fsm.Object) error {
	if _, err := a.Nodes.CopyMetadata(ctx, n, o); err != nil {
		return err
	}
	return a.checkBytes(ctx, n, &o.Meta)
}
