// Package members is the CN's side of its dealings with member nodes. The messages of mnproto become
// commands here, so that either can change without the other.
package members

import (
	"context"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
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

// Keys signs and verifies with the cluster's secrets.
type Keys interface {
	CallToken(node string) string
	PublicKeys() auth.KeySet
	RenewNodeToken(ctx context.Context, token string) (string, error)
	Signer() *auth.Signer
}

// Callers knows who is calling.
type Callers interface {
	Relayed(ctx context.Context, node fsm.Caller, token string, use auth.Use) (fsm.Caller, error)
}

// Delegation deals in tickets and tokens that carry part of a caller's rights.
type Delegation interface {
	CheckSigned(ctx context.Context, r *mnproto.Registration) error
}

// Cluster is this CN's view of the cluster of CNs.
type Cluster interface {
	ClusterID() string
	Status() api.ClusterStatus
}
