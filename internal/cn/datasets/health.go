package datasets

import (
	"cmp"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// weakest finds the object whose copies are least safe.
type weakest struct {
	report api.Report
	path   string
}

func (w *weakest) consider(report api.Report, path string) {
	if w.report.Identifier == "" || fsm.IsWeakerThan(&report, &w.report) {
		w.report, w.path = report, path
	}
}

func (w *weakest) health() *dataset.Health {
	r := &w.report
	return &dataset.Health{
		State: r.Health, Unreachable: r.Unreachable, Good: r.Good, Wanted: r.Wanted, Reason: r.Reason,
		ID: r.Identifier, Path: cmp.Or(w.path, r.Identifier),
	}
}

// health looks at every object of a version, also at its own that are closed to the caller.
func (l *listing) health(d *dataset.Dataset, members []member) *dataset.Health {
	var w weakest
	for _, m := range members {
		o, _ := l.Find(m.id)
		if o == nil {
			continue
		}
		if l.isReadable(m.id) {
			m.path = cmp.Or(m.path, dataset.PathOf(&o.Meta))
		} else if !o.IsFileOf(l.record) {
			continue
		}
		w.consider(l.Report(o), m.path)
	}
	for _, description := range []*dataset.File{d.Metadata, d.Map} {
		if description != nil {
			w.consider(l.Report(l.Object(description.Meta.Identifier)), description.Path)
		}
	}
	if w.report.Identifier == "" {
		return nil
	}
	return w.health()
}
