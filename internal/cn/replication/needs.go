package replication

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/audit"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// CN is what this package needs of a Coordinating Node.
type CN struct {
	State
	Keys
	Nodes
	Auditor
	Content
	Parser

	Log hclog.Logger
}

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Changed() <-chan struct{}
	Do(ctx context.Context, op fsm.Op) error
	Now() time.Time
	ReadLocal(look func(*fsm.View))
}

// Keys signs and verifies with the cluster's secrets.
type Keys interface {
	TransferToken(pid, source, target string) string
}

// Nodes calls other nodes as this CN.
type Nodes interface {
	Client(n *fsm.Node) *client.Client
	CopyMetadata(ctx context.Context, n *fsm.Node, o *fsm.Object) (*dataone.SystemMetadata, error)
	Probe(ctx context.Context, n *fsm.Node) error
}

// Auditor checks the copies on member nodes.
type Auditor interface {
	CheckCopy(ctx context.Context, n *fsm.Node, o *fsm.Object) audit.Check
	CheckReplica(ctx context.Context, n *fsm.Node, o *fsm.Object) error
	HasGoodCopyElsewhere(ctx context.Context, o *fsm.Object, except string) bool
	RecordChecks(ctx context.Context, n *fsm.Node, checks []audit.Check) (all bool, err error)
}

// Content has this CN's own copies of science metadata.
type Content interface {
	Derive(ctx context.Context, op *fsm.Derive, data []byte) error
}

// Parser reads science metadata.
type Parser interface {
	ReadDataset(ctx context.Context, o *fsm.Object) (*scimeta.Dataset, error)
}
