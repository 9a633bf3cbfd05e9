package datasets

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"strconv"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// weakest finds the object whose copies are least safe.
type weakest struct {
	report api.Report
	path   string
}

func (w *weakest) wouldBe(report *api.Report) bool {
	return w.report.Identifier == "" || fsm.IsWeakerThan(report, &w.report)
}

func (w *weakest) consider(report api.Report, path string) {
	if w.wouldBe(&report) {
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
		report := l.Report(o)
		if !w.wouldBe(&report) {
			continue
		}
		if l.isReadable(m.id) {
			m.path = cmp.Or(m.path, dataset.PathOf(&o.Meta))
		} else if !o.IsFileOf(l.record) {
			continue
		}
		w.consider(report, m.path)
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

// stampOfCopies changes whenever one of an object's copies is made, found bad or replaced.
func stampOfCopies(o *fsm.Object) string {
	hash := fnv.New64a()
	for _, c := range o.Copies {
		if c.Status == dataone.Completed {
			_, _ = fmt.Fprintln(hash, c.Node, int64(c.Since)) // a hash takes anything
		}
	}
	return strconv.FormatUint(hash.Sum64(), 36)
}
