package search

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// A chore brings up to date the documents that depend on some other object. There may be very
// many, so chores take turns, and a change to an object itself never waits for them.

const (
	// choreSteps is how many premises or objects all chores get through in one round.
	choreSteps = 1024
	// activeChores is how many may have their lists in memory, unfinished.
	activeChores = 16
)

// task says what a chore is for. It has one of its fields, or none to check every premise.
type task struct {
	// succession is a map of which other links may be retired than before.
	succession string
	// resourceMap has new links, or none any more, and its succession is settled.
	resourceMap string
	// premises is the start of those to check.
	premises string
	// rules have changed.
	rules bool
}

type chore struct {
	task
	waves    []*wave
	premises []string
	names    []string
}

type chores struct {
	waiting []*chore
	byTask  map[task]*chore // of those waiting
	active  []*chore
}

func (q *chores) isEmpty() bool { return len(q.waiting)+len(q.active) == 0 }

// add asks for a chore. One that has begun does not count, since it may have passed the change.
func (q *chores) add(t task, awaited *wave) {
	c := q.byTask[t]
	if c == nil {
		c = &chore{task: t}
		q.waiting, q.byTask[t] = append(q.waiting, c), c
	}
	if awaited != nil {
		c.waves = append(c.waves, awaited.hold())
	}
}

// advance does one round's share, and returns the chores that it finished.
func (q *chores) advance(w *writer) (finished []*chore) {
	for steps := choreSteps; steps > 0 && !q.isEmpty() && w.heavy < maxHeavy && w.err == nil; {
		var c *chore
		if len(q.waiting) > 0 && len(q.active) < activeChores {
			c, q.waiting = q.waiting[0], q.waiting[1:]
			delete(q.byTask, c.task)
			c.begin(w)
		} else {
			c, q.active = q.active[0], q.active[1:]
		}
		steps -= 1 + c.step(w, choreSteps/activeChores)
		if len(c.premises)+len(c.names) > 0 {
			q.active = append(q.active, c)
		} else {
			finished = append(finished, c)
		}
	}
	return finished
}

// isDue reports whether a task has been asked for, and is not finished.
func (q *chores) isDue(t task) bool {
	return q.byTask[t] != nil || slices.ContainsFunc(q.active, func(c *chore) bool { return c.task == t })
}

// handOn leaves a further task, which those who wait for the chore wait for too.
func (c *chore) handOn(w *writer, next task) {
	w.left = append(w.left, leftover{task: next})
	for _, awaited := range c.waves {
		w.left = append(w.left, leftover{task: next, awaited: awaited})
	}
}

func (c *chore) begin(w *writer) {
	if c.succession != "" {
		if w.settleSuccession(c.succession) {
			c.handOn(w, task{resourceMap: c.succession})
		}
		return
	}
	if c.resourceMap != "" {
		c.names = w.membersOf(c.resourceMap)
		return
	}
	for premise := range w.snapshot.Terms(schema.Premises, c.task.premises) {
		if !c.rules || followsRules(premise) {
			c.premises = append(c.premises, premise)
		}
	}
	slices.Sort(c.premises)
	c.premises = slices.Compact(c.premises)
}

func (c *chore) step(w *writer, most int) (steps int) {
	for ; steps < most && len(c.names) > 0 && w.heavy < maxHeavy; steps++ {
		w.refresh(c.names[0])
		c.names = c.names[1:]
	}
	for ; steps < most && len(c.premises) > 0; steps++ {
		if holds, also := recheck(w.view, c.premises[0]); !holds {
			for ref := range w.snapshot.With(schema.Premises, c.premises[0]) {
				if name := ref.Name(); isLinksName(name) {
					c.handOn(w, task{succession: mapOf(ref)})
				} else {
					c.names = append(c.names, name, also)
				}
			}
		}
		c.premises = c.premises[1:]
	}
	return steps
}

// refresh is put for a PID or SID, if the index has the object. Any other is still to come.
func (w *writer) refresh(name string) {
	if _, found := w.snapshot.Find(name); found {
		w.put(name)
	} else if head := headOf(w.view, name); head != "" && head != name {
		w.refresh(head)
	}
}

// leaveUnfinished asks for every chore that a gap may have lost.
func (w *writer) leaveUnfinished() {
	for ref := range w.snapshot.With(schema.Marks, linking) {
		w.leave(task{succession: mapOf(ref)})
	}
	w.leave(task{})
}
