package audit

import (
	"context"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/concurrent/notify"
	"github.com/cairn-federation/cairn/internal/protocol/api"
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

// Suspects queues the copies that clients report, for the Auditor to check.
type Suspects struct {
	// CN is this CN's identifier in the federation.
	CN string

	mu      sync.Mutex
	waiting map[string][]suspect // by node
	lately  *lru.Cache[suspect, time.Time]
	added   notify.Signal
}

// Suspect has a copy checked soon, because a client got wrong bytes from it.
func (s *Suspects) Suspect(o *fsm.Object, node string) error {
	reported := suspect{pid: o.Meta.Identifier, node: node}
	if o.HeldBy(node) {
		reported.since = o.Copy(node).Since
	} else if node != s.CN || !o.Kept { // it is not relied on anyway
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

// nodes lists the nodes that have ever had a suspect.
func (s *Suspects) nodes() (ids []string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for id := range s.waiting {
		ids = append(ids, id)
	}
	return ids
}

func (s *Suspects) next(node string) (first suspect, found bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if found = len(s.waiting[node]) > 0; found {
		first, s.waiting[node] = s.waiting[node][0], s.waiting[node][1:]
	}
	return first, found
}

// CheckSuspects checks the copies that clients report to this CN, until ctx ends.
func (a *Auditor) CheckSuspects(ctx context.Context) {
	notify.Supervise(ctx, a.Suspects.added.Next, 0, a.Suspects.nodes, func(ctx context.Context, node string) {
		for ctx.Err() == nil {
			added := a.Suspects.added.Next()
			if s, found := a.Suspects.next(node); found {
				a.checkSuspect(ctx, s)
			} else {
				notify.Wait(ctx, added, time.Hour)
			}
		}
	})
}

func (a *Auditor) checkSuspect(ctx context.Context, s suspect) {
	var o *fsm.Object
	var n *fsm.Node
	var settings fsm.Settings
	a.State.ReadLocal(func(v *fsm.View) {
		o, settings = v.Object(s.pid), v.Settings()
		n, _ = v.Node(s.node)
	})
	if o != nil && s.node == a.State.NodeID() {
		if err := a.Content.Recheck(ctx, o); err != nil {
			a.Log.Warn("cannot check this CN's copy of a reported object", "identifier", s.pid, "error", err)
		}
		notify.Sleep(ctx, settings.AuditTime(o.Meta.Size))
		return
	}
	if o == nil || n == nil || !o.HeldBy(s.node) {
		return
	}
	began := time.Now()
	check := a.CheckCopy(ctx, n, o)
	if check.Outcome == api.Good { // a false report costs the log nothing
		notify.Sleep(ctx, settings.AuditTime(o.Meta.Size)-time.Since(began))
	} else if _, err := a.RecordChecks(ctx, n, []Check{check}); err != nil {
		a.Log.Warn("cannot record the check of a reported copy", "node", s.node, "identifier", s.pid, "error", err)
	}
}
