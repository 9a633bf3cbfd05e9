package transfer

import (
	"context"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

// objectsAtOnce is how many objects' bytes are moved between two calls to the CNs.
const objectsAtOnce = 2000

// crew runs a few tasks at once, and a large one alone, since each holds its objects' records in memory.
type crew struct {
	// ctx ends at the first failure.
	ctx   context.Context
	tasks *errgroup.Group
	room  *semaphore.Weighted
}

const (
	crewSize    = 4
	crewObjects = crewSize * 2 * objectsAtOnce
)

func newCrew(ctx context.Context) *crew {
	tasks, ctx := errgroup.WithContext(ctx)
	return &crew{ctx: ctx, tasks: tasks, room: semaphore.NewWeighted(crewObjects)}
}

// start waits for room for a task with so many objects. After a failure it starts nothing.
func (c *crew) start(objects int, task func(context.Context) error) {
	weight := int64(min(max(objects, crewObjects/crewSize), crewObjects))
	err := c.room.Acquire(c.ctx, weight)
	c.tasks.Go(func() error {
		if err != nil {
			return err
		}
		defer c.room.Release(weight)
		return task(c.ctx)
	})
}

// fail ends the tasks, and returns the first failure.
func (c *crew) fail(err error) error {
	c.tasks.Go(func() error { return err })
	return c.wait()
}

func (c *crew) wait() error { return c.tasks.Wait() }
