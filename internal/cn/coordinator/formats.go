package coordinator

import (
	"context"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/formatlist"
)

// listAddedFormats gives a cluster in format 3 those of Cairn's own object formats that its list lacks. In format 2
// a CN of the last release may still run, and could not read their documents. The call is safe to repeat.
func (c *Coordinator) listAddedFormats(ctx context.Context) error {
	var op fsm.ImportFormats
	c.ReadLocal(func(v *fsm.View) {
		for _, f := range formatlist.Added() {
			if _, isListed := v.Format(f.ID); !isListed && v.ClusterFormat() > oldestServedFormat {
				op.Formats = append(op.Formats, f)
			}
		}
	})
	if op.Formats == nil {
		return nil
	}
	_, err := c.propose(ctx, c.Self(), "", &op)
	return err
}
