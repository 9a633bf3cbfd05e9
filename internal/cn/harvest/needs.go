package harvest

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/audit"
)

// CN is what this package needs of a Coordinating Node.
type CN struct {
	State
	Nodes
	StandardNodes
	Auditor

	Log hclog.Logger
}

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Changed() <-chan struct{}
	Do(ctx context.Context, op fsm.Op) error
	NodeID() string
	Now() time.Time
	ReadLocal(look func(*fsm.View))
}

// Nodes calls other nodes as this CN.
type Nodes interface {
	Client(n *fsm.Node) *client.Client
	CopyMetadata(ctx context.Context, n *fsm.Node, o *fsm.Object) (*dataone.SystemMetadata, error)
}

// StandardNodes deals with member nodes that are not Cairn's.
type StandardNodes interface {
	DropIfStray(ctx context.Context, node, pid string) (stray bool, err error)
}

// Auditor checks the copies on member nodes.
type Auditor interface {
	CheckCopy(ctx context.Context, n *fsm.Node, o *fsm.Object) audit.Check
	RecordChecks(ctx context.Context, n *fsm.Node, checks []audit.Check) (all bool, err error)
}
