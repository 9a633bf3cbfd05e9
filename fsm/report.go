package fsm

import (
	"iter"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// This file has what an administrator's report reads. Nothing in it checks a caller.

// IsAssured reports whether a copy is wanted and in reach, and nothing is known that puts its last check in doubt.
func (v *View) IsAssured(o *Object, c *Copy, now dataone.Time) bool {
	p := placement{o, v.registry, v.counters.Usage, now}
	if !p.good(c) || p.caveat(c) != "" {
		return false
	}
	n := v.registry.node(c.Node)
	return !n.Awaited && c.Verified >= n.VerifyBefore
}

// CopiesWanted returns how many copies an object is to have on member nodes, and whether it is lost.
func (v *View) CopiesWanted(o *Object) (wanted int, isLost bool) {
	p := placement{Object: o, registry: v.registry}
	wanted = p.wanted()
	return wanted, p.health(wanted) == Lost
}

// StandsForDataset reports whether an object is the newest metadata of a dataset. Each has one such object.
func (v *View) StandsForDataset(o *Object) bool {
	if d := v.DatasetOf(o); d != nil {
		return !o.IsMap() && v.Version(d, v.Newest(d)).Metadata == o.Meta.Identifier
	}
	if o.InDataset() || o.Original != "" || !v.IsMetadata(&o.Meta) {
		return false
	}
	if o.Meta.ObsoletedBy == "" {
		return true
	}
	next := v.Object(o.Meta.ObsoletedBy)
	return next == nil || next.Deleted
}

// BeginsDataset reports whether an object is the metadata of a dataset's first version.
func (v *View) BeginsDataset(o *Object) bool {
	if o.InDataset() {
		return o.Place().Version == 1 && o.Place().Describes != 0 && !o.IsMap()
	}
	return o.Original == "" && o.Meta.Obsoletes == "" && v.IsMetadata(&o.Meta)
}

// PartsOf yields each description and file of all versions of some metadata's dataset once, without deleted ones.
func (v *View) PartsOf(metadata *Object) iter.Seq[*Object] {
	return func(yield func(*Object) bool) {
		d := v.DatasetOf(metadata)
		if d == nil {
			yield(metadata)
			return
		}
		offer := func(pid string) bool {
			o := v.Object(pid)
			return o == nil || o.Deleted || yield(o)
		}
		described := map[string]bool{}
		for number := 1; number <= d.Versions; number++ {
			for _, pid := range v.Version(d, number).Descriptions() {
				if !described[pid] && !offer(pid) {
					return
				}
				described[pid] = true
			}
		}
		for pid, row := range v.fileRows(d, listedFiles, formerFiles) {
			if row.Belongs && !described[pid] && !offer(pid) {
				return
			}
		}
	}
}

// AllUsage yields the use of every dataset and loose object in each month.
func (v *View) AllUsage() iter.Seq2[usage.Month, usage.Tally] {
	return func(yield func(usage.Month, usage.Tally) bool) {
		for k, value := range v.scan(tallies.key(), nil) {
			if !yield(usage.Month(k[len(k)-8:].number()), decode[usage.Tally](v, value)) {
				return
			}
		}
	}
}

// KeepsRecordsSince returns when the state began to count use and to record damage.
func (v *View) KeepsRecordsSince() dataone.Time { return v.counters.DatasetsSince }

// Restored returns when the state was last restored or recovered, or zero.
func (v *View) Restored() dataone.Time { return v.counters.Restored }
