package federation

import (
	"cmp"
	"maps"
	"slices"
)

// This is how GMN keeps versions. All but mayRefer and resolve need the repository's lock.

type lineage struct {
	// references are the versions that a replica named as it was fetched.
	references map[string]bool
	// chains has each holding's. That is settled as it is stored.
	chains map[string]*chain
}

type chain struct{ series, head string }

func (r *repository) isNamed(pid string) bool {
	return slices.ContainsFunc(slices.Collect(maps.Values(r.holdings)), func(h *holding) bool {
		return h.Older == pid || h.Newer == pid
	})
}

// mayRefer lets a new replica name only what no other has named, and what is a replica or unknown.
func (r *repository) mayRefer(m record) (may bool) {
	r.change(func() {
		may = !slices.ContainsFunc([]string{m.Older, m.Newer}, func(pid string) bool {
			isReplica := r.holdings[pid] != nil || r.queued[pid] != ""
			return pid != "" && (r.references[pid] || !isReplica && r.isNamed(pid))
		})
	})
	return may
}

// store never clears a link. It changes nothing if another chain has the series.
func (r *repository) store(m record, content []byte) {
	own := cmp.Or(r.chains[m.PID], r.chains[m.Older], r.chains[m.Newer], new(chain))
	for _, other := range r.chains {
		if other != own && m.Series != "" && other.series == m.Series {
			return
		}
	}
	if was := r.holdings[m.PID]; was != nil {
		m.Older, m.Newer = cmp.Or(m.Older, was.Older), cmp.Or(m.Newer, was.Newer)
	}
	r.holdings[m.PID], r.chains[m.PID], own.series = &holding{m, content}, own, cmp.Or(own.series, m.Series)
	r.link(m.Older, m.PID)
	r.link(m.PID, m.Newer)
	r.findHead(m.PID)
}

func (r *repository) link(older, newer string) {
	if a, b := r.holdings[older], r.holdings[newer]; a != nil && b != nil {
		a.Newer, b.Older = newer, older
	}
}

func (r *repository) findHead(pid string) {
	for r.holdings[r.holdings[pid].Newer] != nil {
		pid = r.holdings[pid].Newer
	}
	r.chains[pid].head = pid
}

// cut takes a holding out of its chain, and fails if that names a version that is not here.
func (r *repository) cut(pid string) bool {
	h := r.holdings[pid]
	older, newer := r.holdings[h.Older], r.holdings[h.Newer]
	if h.Older != "" && older == nil || h.Newer != "" && newer == nil {
		return false
	}
	if newer != nil {
		newer.Older = h.Older
	}
	if older != nil {
		older.Newer = h.Newer
		r.findHead(h.Older)
	}
	delete(r.chains, pid)
	delete(r.references, pid)
	return true
}

func (r *repository) resolve(series string) (pid string) {
	r.change(func() {
		for _, c := range r.chains {
			if c.series == series {
				pid = c.head
			}
		}
	})
	return pid
}
