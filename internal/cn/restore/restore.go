// Package restore is a CN's part in making a restore safe. It holds requests back while the member
// nodes report, takes in their later records, and has them keep the notes that outlive a backup.
// The rules are in fsm, in the files restore*.go and notes*.go.
package restore

import (
	"context"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// State is the federation's state, as this package needs it.
type State interface {
	// Begin returns once the local state belongs to this cluster's epoch.
	Begin(context.Context) error
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	ReadLocal(func(*fsm.View))
	Gathering() bool
	Changed() <-chan struct{}
	// Do applies a command of the CN's own.
	Do(context.Context, fsm.Op) error
}

// CN is a coordinating node: its state, and its ways to reach member nodes.
type CN interface {
	State
	Signer() *auth.Signer
	Client(*fsm.Node) *client.Client
	Probe(context.Context, *fsm.Node) error
	CopyMetadata(context.Context, *fsm.Node, *fsm.Object) (*dataone.SystemMetadata, error)
}

// Service has the parts that a CN's routes and loops use.
type Service struct {
	Gate    *Gate
	Records *Records
	Notes   *Notes
	Leader  *Leader
}

// New starts nothing.
func New(cn CN, log hclog.Logger) *Service {
	return &Service{
		Gate:    &Gate{state: cn},
		Records: &Records{cn: cn},
		Notes:   &Notes{cn: cn, log: log},
		Leader:  &Leader{cn: cn, log: log},
	}
}
