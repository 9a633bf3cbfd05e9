package fsm

import "slices"

// The store remembers which objects were saved lately, so that a sum over very many objects can be kept for as
// long as none of them changes. That memory is no part of the replicated state.

// maxRecentSaves is how many PIDs are remembered.
const maxRecentSaves = 32 << 10

// Revision names the state that a view has.
type Revision struct {
	index    uint64
	format   byte
	registry *registry
	pages    *pageCache
}

// Revision returns the view's.
func (v *View) Revision() Revision {
	return Revision{v.counters.Applied, v.counters.Format, v.registry, v.pages}
}

// savedAt has the objects that one commit saved.
type savedAt struct {
	index uint64
	pids  []string
}

// recentSaves has every save after the log entry forgotten, the oldest first.
type recentSaves struct {
	commits   []savedAt
	count     int
	forgotten uint64
}

func (r *recentSaves) add(index uint64, pids []string) {
	if len(pids) == 0 {
		return
	}
	r.commits, r.count = append(r.commits, savedAt{index, pids}), r.count+len(pids)
	for r.count > maxRecentSaves {
		r.forgotten, r.count = r.commits[0].index, r.count-len(r.commits[0].pids)
		r.commits[0], r.commits = savedAt{}, r.commits[1:]
	}
}

// Unchanged reports whether two revisions are known to have the same settings, nodes and accounts, and the
// same record for each object that matters.
func (s *Store) Unchanged(then, now Revision, matters func(pid string) bool) bool {
	if then.index > now.index || then.format != now.format || then.registry != now.registry || then.pages != now.pages {
		return false
	}
	s.mu.RLock()
	first := len(s.saves.commits)
	for first > 0 && s.saves.commits[first-1].index > then.index {
		first--
	}
	since, isComplete := slices.Clone(s.saves.commits[first:]), s.saves.forgotten <= then.index
	s.mu.RUnlock()
	return isComplete && !slices.ContainsFunc(since, func(c savedAt) bool { return slices.ContainsFunc(c.pids, matters) })
}
