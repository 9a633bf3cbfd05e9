// Package metadata keeps the science metadata that every CN holds a copy of, and parses it.
package metadata

import (
	"context"
	"io"
	"time"

	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
)

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Changed() <-chan struct{}
	Do(ctx context.Context, op fsm.Op) error
	NodeID() string
	Now() time.Time
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	ReadLocal(look func(*fsm.View))
	Ready(ctx context.Context) error
	Self() fsm.Caller
	Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
}

// Nodes calls other nodes as this CN.
type Nodes interface {
	Client(n *fsm.Node) *client.Client
	OpenOn(ctx context.Context, n *fsm.Node, pid string, offset int64) (io.ReadCloser, error)
}

// Suspects takes reports of copies that may be damaged.
type Suspects interface {
	Suspect(o *fsm.Object, node string) error
}

// Cluster is this CN's view of the cluster of CNs.
type Cluster interface {
	ClusterID() string
}
