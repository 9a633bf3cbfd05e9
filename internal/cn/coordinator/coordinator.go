// Package coordinator reads and writes a Coordinating Node's replicated state. It joins the state to
// the cluster, and supplies what the state may not have for itself, which is time and randomness.
package coordinator

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/google/uuid"
	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// Coordinator is ready once its fields are set.
type Coordinator struct {
	// ID is the CN's name in the cluster.
	ID      string
	Cluster *cluster.Cluster
	Store   *fsm.Store
	// Seed is the policy of a cluster that this node founds.
	Seed fsm.Settings
	Log  hclog.Logger
	// Applied is called after a command has taken effect, and before its caller hears so.
	Applied func(context.Context, fsm.Op)

	begun atomic.Bool
}

// NodeID returns the CN's identifier in the federation.
func (c *Coordinator) NodeID() string { return NodeIDOf(c.ID) }

// NodeIDOf returns the identifier in the federation of the CN that has a name in the cluster.
func NodeIDOf(id string) string { return "urn:node:" + id }

// Self is the caller for what the CN does of its own accord.
func (c *Coordinator) Self() fsm.Caller { return fsm.CoordinatorCaller(c.NodeID()) }

// Write applies a command through the cluster. With an idempotency key, the
// same request on any CN returns the first one's result.
func (c *Coordinator) Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error) {
	if err := c.Begin(ctx); err != nil {
		return "", err
	}
	return c.propose(ctx, caller, idempotencyKey, op)
}

// WriteChecked is Write without a rehearsal, for a command whose every part its caller was just found to be allowed.
func (c *Coordinator) WriteChecked(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error) {
	if err := c.Begin(ctx); err != nil {
		return "", err
	}
	command, err := c.prepare(ctx, requestID(caller, idempotencyKey, op), c.withRoom(caller), op)
	if err != nil {
		return "", err
	}
	return c.apply(ctx, op, command)
}

// Do is Write for the CN's own commands.
func (c *Coordinator) Do(ctx context.Context, op fsm.Op) error {
	_, err := c.Write(ctx, c.Self(), "", op)
	return err
}

// maxCommand bounds one entry of the log.
const maxCommand = 32 << 20

// rehearseFrom is the size of a command past which its refusal would cost the log more
// than a look at the state does.
const rehearseFrom = 8 << 10

func newRequestID() fsm.RequestID {
	return fsm.RequestID(uuid.Must(uuid.NewV7())) // the system's randomness never fails
}

func requestID(caller fsm.Caller, idempotencyKey string, op fsm.Op) fsm.RequestID {
	if idempotencyKey == "" {
		return newRequestID()
	}
	return fsm.KeyedRequest(caller, idempotencyKey, op)
}

func (c *Coordinator) propose(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error) {
	id, caller := requestID(caller, idempotencyKey, op), c.withRoom(caller)
	command, err := c.prepare(ctx, id, caller, op)
	if err != nil {
		return "", err
	}
	if len(command) > rehearseFrom && caller != c.Self() || c.mayBeRefusedForEver(caller, op) {
		rehearse := func(v *fsm.View) error { return v.Rehearse(dataone.TimeOf(c.Now()), id, caller, op) }
		if err := c.Read(ctx, caller, rehearse); err != nil {
			return "", err
		}
	}
	return c.apply(ctx, op, command)
}

// mayBeRefusedForEver reports whether a command is one that a member node would send
// again and again while it is refused: its enrolment, or anything once it is retired.
func (c *Coordinator) mayBeRefusedForEver(caller fsm.Caller, op fsm.Op) (may bool) {
	if _, enrols := op.(*fsm.Enrol); enrols {
		return true
	}
	if caller.Role == fsm.MemberNode {
		c.ReadLocal(func(v *fsm.View) {
			n, err := v.Node(caller.Subject)
			may = err != nil || !n.Active()
		})
	}
	return may
}

// prepare encodes a command that may go into the log.
func (c *Coordinator) prepare(ctx context.Context, id fsm.RequestID, caller fsm.Caller, op fsm.Op) ([]byte, error) {
	if fsm.NeedsSuccessorRule(c.Store.ClusterFormat(), op) {
		err := c.Read(ctx, caller, func(v *fsm.View) (err error) {
			op, err = v.HoldToSuccessorRule(caller, op)
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	command := fsm.Encode(id, caller, op)
	if command[0] > c.Store.ClusterFormat() { // the upgrade may be on its way here
		if err := c.Cluster.Barrier(ctx); err != nil {
			return nil, Exception(err, "")
		}
	}
	if err := fsm.CheckProposal(c.Store.ClusterFormat(), caller, op); err != nil {
		return nil, err
	}
	if len(command) > maxCommand {
		return nil, dataone.InsufficientResources.Errorf("the change takes more than the %d MiB that one entry of the log "+
			"may; split it", maxCommand>>20)
	}
	return command, nil
}

// apply is commit for a command whose caller waits for Applied.
func (c *Coordinator) apply(ctx context.Context, op fsm.Op, command []byte) (string, error) {
	value, err := c.commit(ctx, command)
	if err == nil {
		c.Applied(ctx, op)
	}
	return value, err
}

func (c *Coordinator) commit(ctx context.Context, command []byte) (string, error) {
	result, err := c.Cluster.Propose(ctx, command)
	if err != nil {
		return "", Exception(err, "; the change may or may not take effect, so repeat it with the same Idempotency-Key")
	}
	return fsm.Result(result)
}

// Exception turns an error of the cluster into what a client is told.
func Exception(err error, ifUnknown string) error {
	refusal, refused := errors.AsType[cluster.Refusal](err)
	switch {
	case err == nil:
		return nil
	case refused:
		return dataone.InvalidRequest.Errorf("%v", refusal)
	case errors.Is(err, cluster.ErrDiskFull):
		return dataone.InsufficientResources.Errorf("%v", err)
	case errors.Is(err, cluster.ErrNoQuorum):
		return dataone.Unavailable("%v%s", err, ifUnknown)
	}
	return dataone.Unavailable("%v", err)
}

// Read runs a caller's query on state that holds every acknowledged write.
func (c *Coordinator) Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error {
	if err := c.Cluster.Barrier(ctx); err != nil {
		return Exception(err, "; try another CN, or add consistency=stale to read public objects from this one")
	}
	if c.Store.ClusterFormat() < oldestServedFormat {
		if err := c.Begin(ctx); err != nil {
			return err
		}
	}
	return c.readServed(func(v *fsm.View) error {
		if err := v.CheckCaller(caller); err != nil {
			return err
		}
		return query(v)
	})
}

// ReadStale runs a query on this CN's own state, without a quorum. That may lack a
// change of access or a revocation, so it first takes from the caller all but
// the public's rights.
func (c *Coordinator) ReadStale(caller *fsm.Caller, query func(*fsm.View) error) error {
	caller.Subject, caller.Role = "", fsm.User
	if err := c.Cluster.Fit(); err != nil {
		return Exception(err, "")
	}
	return c.readServed(query)
}

// ReadLocal looks at the local state as it is, for loops that act on it again and
// again. If the state cannot be read, look is skipped or sees nothing.
func (c *Coordinator) ReadLocal(look func(*fsm.View)) {
	err := c.Store.Read(func(v *fsm.View) error {
		look(v)
		return nil
	})
	if err != nil && c.Store.Damage() == nil { // damage is logged once, where it is mended
		c.Log.Error("cannot read the state", "error", err)
	}
}

// Changed returns a channel that closes when the state next changes.
func (c *Coordinator) Changed() <-chan struct{} { return c.Store.Changed() }

// Ready returns nil once the CN is a member, has a leader and has caught up.
func (c *Coordinator) Ready(ctx context.Context) error {
	if err := c.Cluster.Fit(); err != nil {
		return Exception(err, "")
	}
	if c.Cluster.Status().Leader == "" {
		return dataone.Unavailable("this CN knows no leader")
	}
	if err := c.Begin(ctx); err != nil {
		return err
	}
	return Exception(c.Cluster.Barrier(ctx), "")
}
