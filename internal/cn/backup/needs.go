package backup

import (
	"context"
	"io"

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
