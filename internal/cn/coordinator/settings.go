package coordinator

import (
	"context"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/text/bytesize"
)

// Configuring returns the command that changes settings as they were typed. The log has sizes
// as plain numbers, which every release reads alike.
func Configuring(typed map[string]string) (*fsm.Configure, error) {
	op := &fsm.Configure{Changes: map[string]string{}}
	for name, text := range typed {
		if fsm.IsSizeSetting(name) {
			bytes, err := bytesize.Parse(text)
			if err != nil {
				return nil, dataone.InvalidRequest.Errorf("%s: %v", name, err)
			}
			text = strconv.FormatInt(bytes, 10)
		}
		op.Changes[name] = text
	}
	return op, nil
}

// CheckRemoval refuses a change of settings that would remove more copies than the administrator has asked for.
func (c *Coordinator) CheckRemoval(ctx context.Context, admin fsm.Caller, op *fsm.Configure, asked int64) error {
	return c.Read(ctx, admin, func(v *fsm.View) error {
		removal, err := v.RemovalBy(ctx, op)
		if err != nil || removal.Copies <= asked {
			return err
		}
		return dataone.InvalidRequest.Errorf("this would remove %d copies of %d objects, and leave %d with one copy; "+
			"nothing was changed. To remove them, add --remove-copies %[1]d, or over HTTP ?removeCopies=%[1]d",
			removal.Copies, removal.Objects, removal.Single)
	})
}
