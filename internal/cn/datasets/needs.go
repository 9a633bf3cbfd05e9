package datasets

import (
	"context"
	"io"
	"net/http"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/dataone/client"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// CN is what this package needs of a Coordinating Node.
type CN struct {
	State
	Delegation
	Nodes
	Content
	Parser

	// URL is the CN's base URL.
	URL string
	// PortalURL is the public address that the CNs share, if they do.
	PortalURL string
	Store     *fsm.Store
	// SystemTime is the clock by which tokens are dated and expire.
	SystemTime func() time.Time
	Log        hclog.Logger
	Transport  http.RoundTripper
}

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Do(ctx context.Context, op fsm.Op) error
	Now() time.Time
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
	ReadLocal(look func(*fsm.View))
	Write(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
	WriteChecked(ctx context.Context, caller fsm.Caller, idempotencyKey string, op fsm.Op) (string, error)
}

// Delegation deals in tickets and tokens that carry part of a caller's rights.
type Delegation interface {
	GiveTicket(ctx context.Context, caller fsm.Caller, token string, r auth.TicketRequest) (auth.Ticket, error)
	ReviewerToken(ctx context.Context, maker fsm.Caller, dataset, subject string, life time.Duration) (token string, err error)
}

// Nodes calls other nodes as this CN.
type Nodes interface {
	Client(n *fsm.Node) *client.Client
	Probe(ctx context.Context, n *fsm.Node) error
}

// Content has this CN's own copies of science metadata.
type Content interface {
	Open(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error)
	OpenDraft(ctx context.Context, m *dataone.SystemMetadata, from *fsm.Node) (io.ReadSeekCloser, error)
}

// Parser reads science metadata.
type Parser interface {
	ParsingRoom() *budget.Budget
	ReadDataset(ctx context.Context, o *fsm.Object) (*scimeta.Dataset, error)
}
