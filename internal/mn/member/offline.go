package member

import (
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/access"
)

// While no CN answers, a node serves public objects by its own records. Those may be relied on only
// if it has compared them all with the CNs, and has been able to hear of changes ever since.

// mayReadOffline decides in the CNs' place.
func (m *Member) mayReadOffline(id string, e entry, use Use) error {
	_, unconfirmed := m.unconfirmed.Load(id)
	switch {
	case e.marks&damaged != 0 && !m.label.stale.Load():
		return errDamaged(id)
	case !m.isCaughtUp():
		return dataone.Unavailable("no CN answers, and this node may have missed changes of access; " +
			"it serves nothing until one does").About(id)
	case unconfirmed || !e.sound() || use.Permission != dataone.Read || !access.IsPublic(e.record):
		return dataone.Unavailable("no CN answers, and until one does this node serves only public objects, " +
			"by PID").About(id)
	}
	return nil
}

// isCaughtUp reports whether the last reconciliation still holds, and was with CNs that lacked nothing.
func (m *Member) isCaughtUp() bool {
	s, done := m.session.Load(), m.reconciled.Load()
	if done == nil || done.run != m.Run() || m.label.stale.Load() || m.Alive() != nil {
		return false
	}
	return !s.Restoring && *done == m.circumstancesOf(s)
}

// noteOutcome withholds an object whose settling ended in a fault that a reconciliation passes over.
func (s *slot) noteOutcome(err error) {
	_, ofTheFile := errors.AsType[fileFault](err)
	if s.stored.record != nil && (ofTheFile || errors.Is(err, errUnsettled)) {
		s.unconfirmed.Store(s.pid, true)
	}
}

// noteSettled ends that, unless the node has kept its own record in place of the CNs'.
func (s *settling) noteSettled() {
	if s.isAhead() {
		s.unconfirmed.Store(s.pid, true)
	} else {
		s.unconfirmed.Delete(s.pid)
	}
}
