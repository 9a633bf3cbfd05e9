// Package identity works out who is calling a CN, and issues tokens and tickets.
package identity

import (
	"context"

	"github.com/cairn-federation/cairn/fsm"
)

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	NodeID() string
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	ReadLocal(look func(*fsm.View))
	Self() fsm.Caller
	Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
}

// Cluster is this CN's view of the cluster of CNs.
type Cluster interface {
	Fit() error
}
