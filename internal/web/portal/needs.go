package portal

import (
	"context"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// CN is what this package needs of a Coordinating Node.
type CN struct {
	State
	Keys
	Callers

	// URL is the CN's base URL.
	URL string
	// SystemTime is the clock by which tokens are dated and expire.
	SystemTime func() time.Time
	Log        hclog.Logger
	// Provider, if set, signs people in.
	Provider *auth.Provider
	// PortalURL is an address that the CNs share, if they do.
	PortalURL string
}

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	ReadLocal(look func(*fsm.View))
	Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
}

// Keys signs and verifies with the cluster's secrets.
type Keys interface {
	Signer() *auth.Signer
}

// Callers knows who is calling.
type Callers interface {
	Authenticate(ctx context.Context, token string) (fsm.Caller, error)
	Recognise(ctx context.Context, caller fsm.Caller) (fsm.Caller, error)
}
