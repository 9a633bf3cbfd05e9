package coordinator

import (
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
)

// ReportReplica records a node's word on a replica. A claim of completion is
// checked against the node first, and if false is recorded as a failure.
func (c *Coordinator) ReportReplica(ctx context.Context, caller fsm.Caller, idempotencyKey string, op *fsm.ReportReplica) error {
	if op.Status == dataone.Completed {
		var o *fsm.Object
		var n *fsm.Node
		err := c.Read(ctx, caller, func(v *fsm.View) (err error) {
			if o, err = v.CheckReport(caller, op); err == nil {
				n, err = v.Node(op.Node)
			}
			return err
		})
		if err != nil || o.HeldBy(op.Node) && op.SerialVersion == nil {
			return err
		}
		op.Run = n.Run
		if err := c.checkReplica(ctx, n, &o.Meta); client.Temporary(err) {
			return dataone.Unavailable("the replica on %s cannot be checked now: %v", op.Node, err)
		} else if err != nil {
			if held := o.Copy(op.Node); held != nil && held.Pending() {
				failure := &fsm.ReportReplica{PID: op.PID, Node: op.Node, Status: dataone.Failed, Problem: dataone.Describe(err)}
				if _, err := c.Write(ctx, caller, "", failure); err != nil {
					return err
				}
			}
			return dataone.InvalidRequest.Errorf("the replica on %s is not complete: %s", op.Node, dataone.Describe(err)).About(op.PID)
		}
	}
	_, err := c.Write(ctx, caller, idempotencyKey, op)
	return err
}

func (c *Coordinator) checkReplica(ctx context.Context, n *fsm.Node, want *dataone.SystemMetadata) error {
	have, err := c.Client(n).SystemMetadata(ctx, want.Identifier)
	if err != nil {
		return err
	}
	if have.Identifier != want.Identifier || have.Size != want.Size || !have.Checksum.Equal(want.Checksum) {
		return errors.New("its system metadata differs in identifier, size or checksum")
	}
	return c.checkBytes(ctx, n, want)
}
