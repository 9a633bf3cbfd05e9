package search

import (
	"context"
	"io"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/budget"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// CN is what this package needs of a Coordinating Node.
type CN struct {
	State
	Content
	Parser

	// URL is the CN's base URL.
	URL string
	// Dir is the CN's data directory.
	Dir   string
	Store *fsm.Store
	Blobs blob.Store
	Log   hclog.Logger
}

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Now() time.Time
	ReadLocal(look func(*fsm.View))
	Ready(ctx context.Context) error
}

// Content has this CN's own copies of science metadata.
type Content interface {
	Open(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error)
	OpenLocal(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error)
}

// Parser reads science metadata.
type Parser interface {
	ParsingRoom() *budget.Budget
}
