package transfer

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// writeLoose writes the objects that no exported dataset has. Small OCFL objects go together, and so share requests and syncs.
func (e *exporter) writeLoose(ctx context.Context) error {
	places := map[string][]string{}
	for pid, place := range e.wanted {
		if !e.written[pid] {
			places[place] = append(places[place], pid)
		}
	}
	work := newCrew(ctx)
	batch, objects := map[string][]string{}, 0
	ids := slices.Sorted(maps.Keys(places))
	for i, id := range ids {
		batch[id], objects = places[id], objects+len(places[id])
		if full := batch; objects >= objectsAtOnce/2 || i == len(ids)-1 {
			work.start(objects, func(ctx context.Context) error { return e.writeBatch(ctx, full) })
			batch, objects = map[string][]string{}, 0
		}
	}
	return work.wait()
}

func (e *exporter) writeBatch(ctx context.Context, batch map[string][]string) error {
	var pids []string
	var fillings, homes []*filling
	for id, members := range batch {
		f, err := e.begin(ctx, id, "")
		if err != nil {
			return err
		}
		fillings, pids, homes = append(fillings, f), append(pids, members...), append(homes, slices.Repeat([]*filling{f}, len(members))...)
	}
	for start := 0; start < len(pids); start += objectsAtOnce {
		found, err := find(ctx, e.CN, pids[start:min(start+objectsAtOnce, len(pids))])
		if err == nil {
			err = e.fill(ctx, found, func(i int) *filling { return homes[start+i] })
		}
		if err != nil {
			return err
		}
	}
	var objects []*ocfl.Object
	for _, f := range fillings {
		if len(f.records) == 0 { // they have been closed since the survey
			continue
		}
		if err := e.conclude(f, e.looseVersion(f)); err != nil {
			return err
		}
		objects = append(objects, f.Object)
	}
	return e.root.Commit(objects...)
}

func (e *exporter) looseVersion(f *filling) *ocfl.Version {
	slices.SortFunc(f.records, func(a, b *portable.Object) int { return cmp.Compare(a.ID(), b.ID()) }) // so that names that clash are numbered alike
	first := f.records[0].Meta
	version := newVersion(first.DateUploaded, first.Submitter, "Objects that are in no dataset")
	if len(f.Versions) > 0 {
		version = newVersion(now(), e.Subject, "The records have changed")
	}
	names := dataset.Namer{Folding: true}
	for _, record := range f.records {
		if record.SHA256 != "" {
			version.Add(names.Name(pathOf(record)), record.SHA256)
		}
	}
	return version
}
