package backup

import (
	"context"
	"io"
	"time"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/auth"
)

// CN is what this package needs of a Coordinating Node.
type CN struct {
	Keys
	Content

	Store *fsm.Store
}

// Keys signs and verifies with the cluster's secrets.
type Keys interface {
	PublicKeys() auth.KeySet
}

// Content has this CN's own copies of science metadata.
type Content interface {
	OpenVerified(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error)
}

// State is the replicated state, as the coordinator reads and writes it.
type State interface {
	Do(ctx context.Context, op fsm.Op) error
	Now() time.Time
	ReadLocal(look func(*fsm.View))
	// Ready returns nil once the local state has every acknowledged write.
	Ready(ctx context.Context) error
}
