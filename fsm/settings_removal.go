package fsm

import "context"

// Removal is what a change of settings would take from the objects that leave their number of copies to it.
type Removal struct {
	// Copies includes those that are on their way.
	Copies, Objects int64
	// Single is how many of the objects would be left with one copy.
	Single int64
}

// RemovalBy works out what a change would remove. If the settings ask for fewer copies, it reads every object.
func (v *View) RemovalBy(ctx context.Context, op *Configure) (removal Removal, err error) {
	before, after := v.registry, *v.registry
	if after.settings, err = before.settings.With(op.Changes); err != nil {
		return removal, err
	}
	fewer := after.settings.DefaultReplicas < before.settings.DefaultReplicas
	if !fewer && after.settings.ReplicateUpTo >= before.settings.ReplicateUpTo {
		return removal, nil
	}
	for o := range v.Objects("") {
		if err := ctx.Err(); err != nil {
			return removal, err
		}
		p := placement{o, before, v.counters.Usage, v.Now()}
		copies := min(p.wanted(), p.count(func(c *Copy) bool { return c.Pending() || p.survives(c) }))
		wanted := placement{Object: o, registry: &after}.wanted()
		if copies <= wanted {
			continue
		}
		removal.Copies += int64(copies - wanted)
		removal.Objects++
		if wanted == 1 {
			removal.Single++
		}
	}
	return removal, nil
}
