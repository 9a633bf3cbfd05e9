package member

import (
	"errors"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/store/blob"
)

// While no CN answers, a node serves public objects by its own records. Those may be relied on only
// if it has compared them all with the CNs, and has been able to hear of changes ever since.

// decideOffline returns an object's entry, if anyone may use it so.
func (m *Member) decideOffline(id string, use Use) (entry, error) {
	caughtUp, unconfirmed := m.isCaughtUp(), m.unconfirmed.on(id) != 0
	e := m.catalog.get(id) // only now, so that it is no older than those two findings
	switch {
	case e.marks&damaged != 0 && !m.label.stale.Load():
		return e, errDamaged(id)
	case !caughtUp:
		return e, dataone.Unavailable("no CN answers, and this node may have missed changes of access; " +
			"it serves nothing until one does").About(id)
	case unconfirmed || !e.sound() || use.Permission != dataone.Read || !access.IsPublic(e.record):
		return e, dataone.Unavailable("no CN answers, and until one does this node serves only public objects, " +
			"by PID").About(id)
	}
	return e, nil
}

// isCaughtUp reports whether the last reconciliation still holds, and was with CNs that lacked nothing.
func (m *Member) isCaughtUp() bool {
	s, done := m.session.Load(), m.reconciled.Load()
	if done == nil || done.run != m.Run() || m.label.stale.Load() || m.Alive() != nil {
		return false
	}
	return !s.Restoring && *done == m.circumstancesOf(s)
}

// heedClosing withholds an object at once. A change waits for the node to take its note, but not its record.
func (m *Member) heedClosing(pid string) {
	isChanging := m.locks.Held(blob.NameOf(pid)) // and may yet be given a record from before
	if record := m.catalog.get(pid).record; isChanging || record != nil && access.IsPublic(record) {
		m.unconfirmed.raise(pid)
		m.later.add(pid, false)
	}
}

// noteOutcome withholds an object whose settling ended in a fault that a reconciliation passes over.
func (s *slot) noteOutcome(err error) {
	_, ofTheFile := errors.AsType[fileFault](err)
	if s.stored.record != nil && (ofTheFile || errors.Is(err, errUnsettled)) {
		s.unconfirmed.raise(s.pid)
	}
}

// noteSettled ends a doubt from before the settling, unless the node has kept its own record in place of the CNs'.
func (s *settling) noteSettled(doubt int64) {
	if s.isAhead() {
		s.unconfirmed.raise(s.pid)
	} else {
		s.unconfirmed.end(s.pid, doubt)
	}
}

// doubts is a set of PIDs. Each doubt has a number, so that an earlier answer cannot end a later doubt.
type doubts struct {
	mu    sync.RWMutex
	last  int64
	byPID map[string]int64
}

func (d *doubts) raise(pid string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.byPID == nil {
		d.byPID = map[string]int64{}
	}
	d.last++
	d.byPID[pid] = d.last
}

// on returns the number of the doubt about a PID, or zero.
func (d *doubts) on(pid string) int64 {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.byPID[pid]
}

func (d *doubts) end(pid string, number int64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.byPID[pid] == number {
		delete(d.byPID, pid)
	}
}
