package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

func (e *exporter) writeDatasets(ctx context.Context) error {
	work, begun := newCrew(ctx), map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(e.datasets)) {
		d, err := fetchDataset(work.ctx, e.CN, e.datasets[name])
		switch {
		case errors.Is(err, dataone.NotAuthorized), errors.Is(err, dataone.InvalidRequest): // it has been closed or deleted since the survey
			continue
		case err != nil:
			return work.fail(fmt.Errorf("%s: %w", name, err))
		case begun[d.Identifier]: // it has been joined to another
			continue
		}
		begun[d.Identifier] = true
		work.start(len(d.Files)+len(d.Versions), func(ctx context.Context) error { return e.writeDataset(ctx, &d) })
	}
	return work.wait()
}

func (e *exporter) writeDataset(ctx context.Context, d *portable.DatasetPage) error {
	f, err := e.begin(ctx, datasetID(d.Identifier), d.Identifier)
	if err != nil {
		return err
	}
	pids := d.Descriptions()
	for _, file := range d.Files {
		pids = append(pids, file.ID)
	}
	slices.Sort(pids)
	for some := range slices.Chunk(slices.Compact(pids), objectsAtOnce) {
		found, err := find(ctx, e.CN, some)
		if err == nil {
			err = e.fill(ctx, found, func(int) *filling { return f })
		}
		if err != nil {
			return err
		}
	}
	l := &layout{filling: f, d: &d.Dataset, byPID: map[string]*portable.Object{}}
	for _, record := range f.records {
		l.byPID[record.ID()] = record
	}
	e.noteClosed(d, l.byPID)
	newest, err := l.appendEarlierVersions(e.Subject)
	if err == nil {
		err = cmp.Or(keepDocument(f.Object, newest, datasetDocument, d.Dataset), e.conclude(f, newest))
	}
	if err != nil {
		return err
	}
	return e.root.Commit(f.Object)
}

func (e *exporter) noteClosed(d *portable.DatasetPage, given map[string]*portable.Object) {
	var closed []Omission
	if d.ClosedVersions > 0 {
		closed = append(closed, Omission{Dataset: d.Identifier, Why: fmt.Sprintf("%d of its versions, or their lists of files, are closed to you", d.ClosedVersions)})
	}
	for _, file := range d.Files {
		if why := "it is closed to you, or was deleted"; given[file.ID] == nil {
			if e.Administrator {
				why = "a resource map names it, but the federation does not have it"
			}
			closed = append(closed, Omission{Dataset: d.Identifier, ID: file.ID, Path: file.Spans[len(file.Spans)-1].Path, Why: why})
		}
	}
	e.note(func(done *Exported) { done.Datasets, done.Closed = done.Datasets+1, append(done.Closed, closed...) })
}

// layout makes the OCFL versions of a dataset.
type layout struct {
	*filling
	d     *portable.Dataset
	byPID map[string]*portable.Object
}

// maxPaths bounds an inventory, in which every version lists all its files. Where a dataset has more, its earliest versions
// are only in its documents.
const maxPaths = 600_000

// appendEarlierVersions appends one for each version of the dataset that is new to the OCFL object, but for the newest, which it returns.
func (l *layout) appendEarlierVersions(exporter string) (newest *ocfl.Version, err error) {
	had := map[string]bool{}
	for _, v := range l.Versions {
		had[v.Message] = true
	}
	firstWhole := len(l.d.Versions) - max(maxPaths/(len(l.d.Files)+1), 1)
	for i, version := range l.d.Versions {
		message, isLast := fmt.Sprintf("Version %d, %s", version.Number, version.ID()), i == len(l.d.Versions)-1
		if (had[message] || i < firstWhole) && !isLast {
			continue
		}
		head := cmp.Or(l.byPID[version.ID()], new(portable.Object)).Meta
		if newest = newVersion(head.DateUploaded, head.Submitter, message); had[message] {
			newest = newVersion(now(), exporter, "The records have changed")
		}
		if l.addFiles(newest, version); !isLast {
			if err := l.Append(newest); err != nil {
				return nil, err
			}
		}
	}
	l.addOthers(newest)
	return newest, nil
}

func (l *layout) addFiles(out *ocfl.Version, version portable.Version) {
	names := dataset.Namer{Folding: true}
	add := func(pid string, name func(*portable.Object) string) {
		if record := l.byPID[pid]; record != nil && record.SHA256 != "" {
			out.Add(name(record), record.SHA256)
		}
	}
	at := func(path string) func(*portable.Object) string {
		return func(record *portable.Object) string { return names.Name(cmp.Or(path, pathOf(record))) }
	}
	if len(version.Maps) > 0 {
		add(version.Maps[0].ID, func(*portable.Object) string { return mapDocument })
		for i := range l.d.Files {
			if path, isListed := l.d.Files[i].PathIn(version.Maps[0].List); isListed {
				add(l.d.Files[i].ID, at(path))
			}
		}
	}
	add(version.Metadata, at(version.MetadataPath))
}

// addOthers gives a place to the bytes that no version has, such as the files of a stray map. They keep it in later runs.
func (l *layout) addOthers(newest *ocfl.Version) {
	for name, digest := range l.Files() {
		if strings.HasPrefix(name, othersFolder) {
			newest.Add(name, digest)
		}
	}
	for _, record := range l.records {
		if digest := record.SHA256; digest != "" && !l.Has(digest) && newest.State[digest] == nil {
			newest.Add(othersFolder+digest[:16]+"/"+dataset.Clean(pathOf(record)), digest)
		}
	}
}
