package coordinator

import (
	"context"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
)

// Anyone who may read an object may report it, so what reports cost is bounded: each
// node checks one copy at a time at the audit's rate, and none twice in a minute.
const (
	maxSuspects  = 256 // waiting on one node
	suspectPause = time.Minute
)

type suspect struct {
	pid, node string
	since     dataone.Time
}

type suspects struct {
	mu      sync.Mutex
	waiting map[string][]suspect // by node
	lately  *lru.Cache[suspect, time.Time]
	added   notify.Signal
	// own has the PIDs whose copies on this CN have failed a check. They are withheld until hashed or replaced.
	own sync.Map
}

// Suspect has a copy checked soon, because a client got wrong bytes from it.
func (c *Coordinator) Suspect(o *fsm.Object, node string) error {
	s, reported := &c.suspects, suspect{pid: o.Meta.Identifier, node: node}
	if o.HeldBy(node) {
		reported.since = o.Copy(node).Since
	} else if node != c.NodeID() || !o.Kept { // it is not relied on anyway
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.lately == nil {
		s.waiting = map[string][]suspect{}
		s.lately, _ = lru.New[suspect, time.Time](4096) // fails only for a size below one
	}
	if at, known := s.lately.Get(reported); known && time.Since(at) < suspectPause {
		return nil
	}
	if len(s.waiting[node]) == maxSuspects {
		return dataone.Unavailable("%d copies on %s are waiting to be checked already", maxSuspects, node)
	}
	s.lately.Add(reported, time.Now())
	s.waiting[node] = append(s.waiting[node], reported)
	s.added.Broadcast()
	return nil
}

// nodes lists those that have ever had a suspect.
func (s *suspects) nodes() (ids []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id := range s.waiting {
		ids = append(ids, id)
	}
	return ids
}

func (s *suspects) next(node string) (first suspect, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if found = len(s.waiting[node]) > 0; found {
		first, s.waiting[node] = s.waiting[node][0], s.waiting[node][1:]
	}
	return first, found
}

// CheckSuspects checks the copies that clients report to this CN, until ctx ends.
func (c *Coordinator) CheckSuspects(ctx context.Context) {
	notify.Supervise(ctx, c.suspects.added.Next, 0, c.suspects.nodes, func(ctx context.Context, node string) {
		for ctx.Err() == nil {
			added := c.suspects.added.Next()
			if s, found := c.suspects.next(node); found {
				c.checkSuspect(ctx, s)
			} else {
				notify.Wait(ctx, added, time.Hour)
			}
		}
	})
}

func (c *Coordinator) checkSuspect(ctx context.Context, s suspect) {
	var o *fsm.Object
	var n *fsm.Node
	var settings fsm.Settings
	c.Peek(func(v *fsm.View) {
		o, settings = v.Object(s.pid), v.Settings()
		n, _ = v.Node(s.node)
	})
	if o != nil && s.node == c.NodeID() {
		if err := c.preserve(ctx, o, true); err != nil {
			c.Log.Warn("cannot check this CN's copy of a reported object", "identifier", s.pid, "error", err)
		}
		notify.Sleep(ctx, settings.AuditTime(o.Meta.Size))
		return
	}
	if o == nil || n == nil || !o.HeldBy(s.node) {
		return
	}
	began := time.Now()
	check := c.CheckCopy(ctx, n, o)
	if check.Outcome == Good { // a false report costs the log nothing
		notify.Sleep(ctx, settings.AuditTime(o.Meta.Size)-time.Since(began))
	} else if _, err := c.RecordChecks(ctx, n, []Check{check}); err != nil {
		c.Log.Warn("cannot record the check of a reported copy", "node", s.node, "identifier", s.pid, "error", err)
	}
}
