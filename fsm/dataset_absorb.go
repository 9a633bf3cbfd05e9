package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// absorb appends a record whose first version has turned out to follow another record's last.
func (t *txn) absorb(d, later *Dataset) {
	shift := func(l *FileList) {
		if l.Number != 0 {
			l.Number += d.Lists
		}
	}
	for number := 1; number <= later.Versions; number++ {
		row := t.Version(later, number)
		d.Versions++
		shift(&row.Files)
		for i := range row.Others {
			shift(&row.Others[i])
		}
		t.saveVersion(d, d.Versions, row)
		for _, pid := range row.Descriptions() {
			if o := t.Object(pid); o.Place().Describes == later.Number {
				t.enterDescription(d, d.Versions, o)
				t.renumber(pid, later.Number, d.Number)
			}
		}
	}
	t.absorbFiles(d, later)
	t.moveUsage(itemOfRecord(later.Number), itemOfRecord(d.Number), usage.Tally.Plus)
	d.Irregular = d.Irregular || later.Irregular
	d.Decisions = d.Decisions.joinedBy(later.Decisions)
	for _, e := range append(later.Errands, errand{KeepsHolds: t.isFromBeforeRestore(t.Object(t.Version(later, 1).Metadata).Meta.DateUploaded)}) {
		e.From = 0
		t.send(d, e)
	}
	later.Decisions.forgetReview()
	t.indexAsked(later)
	t.delete(errandKey(later))
	for _, prefix := range []key{datasets.at(later.Number), files.at(later.Number)} {
		t.fail(t.batch.DeleteRange(prefix, prefix.end()))
	}
}

// joinedBy keeps whatever either closes.
func (a Decisions) joinedBy(b Decisions) Decisions {
	return Decisions{
		At: max(a.At, b.At), Embargo: max(a.Embargo, b.Embargo), Closed: max(a.Closed, b.Closed),
		Patterns: union(slices.Clone(a.Patterns), b.Patterns), Withdrawal: cmp.Or(b.Withdrawal, a.Withdrawal),
	}
}

func (t *txn) absorbFiles(d, later *Dataset) {
	if later.Lists == 0 {
		return
	}
	t.appendList(d, newList{}) // which ends the earlier record's spans
	d.Lists--
	var pids []string
	for pid := range t.fileRows(later, listedFiles, formerFiles) {
		pids = append(pids, pid)
	}
	for _, pid := range pids {
		row, _ := t.fileRow(later, pid)
		joined := t.takeFormerRow(d, pid)
		for _, s := range row.Spans {
			if s.From += d.Lists; s.Until != 0 {
				s.Until += d.Lists
			}
			joined.Spans = append(joined.Spans, s)
		}
		if !joined.Seen {
			joined.Tied, joined.Own, joined.Seen = row.Tied, row.Own, row.Seen
		}
		joined.Belongs, joined.Joining = joined.Belongs || row.Belongs, cmp.Or(joined.Joining, row.Joining)
		t.saveFileRow(d, pid, joined)
		t.renumber(pid, later.Number, d.Number)
	}
	d.Lists += later.Lists
}

func (t *txn) renumber(pid string, from, to int64) {
	old := t.Object(pid)
	if place := old.Place(); !slices.Contains(place.FileOf, from) && !slices.Contains(place.WithheldBy, from) {
		return
	}
	o := old.clone()
	o.move(func(m *Membership) {
		m.FileOf, m.WithheldBy = renumbered(m.FileOf, from, to), renumbered(m.WithheldBy, from, to)
	})
	t.save(old, o)
}

func renumbered(datasets []int64, from, to int64) []int64 {
	if !slices.Contains(datasets, from) {
		return datasets
	}
	datasets = slices.DeleteFunc(slices.Clone(datasets), func(number int64) bool { return number == to })
	datasets[slices.Index(datasets, from)] = to
	return datasets
}
