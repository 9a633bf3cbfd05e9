package coordinator

import (
	"context"
	"io"

	"github.com/cairn-federation/cairn/fsm"
)

// OpenVerified is Open that first hashes this CN's copy, however large it is, and replaces a damaged one.
func (c *Coordinator) OpenVerified(ctx context.Context, o *fsm.Object) (io.ReadSeekCloser, error) {
	if err := c.preserve(ctx, o, true); err != nil {
		return nil, err
	}
	return c.OpenLocal(ctx, o)
}
