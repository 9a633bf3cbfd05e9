// Package audit finds out whether the copies on member nodes are good, and whether a node is set up well.
package audit

import (
	"context"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/cn/identity"
)

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Do(ctx context.Context, op fsm.Op) error
	NodeID() string
	Now() time.Time
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	ReadLocal(look func(*fsm.View))
	Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
}

// Callers knows who is calling.
type Callers interface {
	LastCertificate(node string) (shown identity.ShownCertificate, seen bool)
}

// Nodes calls other nodes as this CN.
type Nodes interface {
	Client(n *fsm.Node) *client.Client
	CopyMetadata(ctx context.Context, n *fsm.Node, o *fsm.Object) (*dataone.SystemMetadata, error)
	Probe(ctx context.Context, n *fsm.Node) error
	ProbeBriefly(ctx context.Context, n *fsm.Node) error
}

// StandardNodes deals with member nodes that are not Cairn's.
type StandardNodes interface {
	DropIfStray(ctx context.Context, node, pid string) (stray bool, err error)
}

// Content has this CN's own copies of science metadata.
type Content interface {
	Holds(ctx context.Context, m *dataone.SystemMetadata) bool
	Recheck(ctx context.Context, o *fsm.Object) error
}
