package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/portable"
	"github.com/cairn-federation/cairn/internal/store/disk"
)

// Export is an order to write what a caller may read into a folder.
type Export struct {
	publish.Federation
	Dir string
	// IDs are the datasets and objects that are wanted. Without any, all are.
	IDs           []string
	Subject       string
	Administrator bool
}

// Exported says what a run has done.
type Exported struct {
	Datasets int   `json:"datasets"`
	Objects  int   `json:"objects"`
	Bytes    int64 `json:"bytes"`
	// Fetched counts the objects that were new to the folder, and Mended those that were damaged there.
	Fetched int `json:"fetched"`
	Mended  int `json:"mended"`
	// Gone counts the objects that the folder had, and that have been deleted or closed to the caller since.
	Gone int `json:"gone"`
	// Closed is what the caller may not read of the datasets, and Failed what the folder should have and lacks.
	Closed []Omission `json:"closed"`
	Failed []Omission `json:"failed"`
}

// Omission is something that an export lacks.
type Omission struct {
	Dataset string `json:"dataset,omitempty"`
	ID      string `json:"id,omitempty"`
	Path    string `json:"path,omitempty"`
	Why     string `json:"why"`
}

// exporter is one run.
type exporter struct {
	Export
	root    *ocfl.Root
	earlier contents
	// wanted has the id of the OCFL object for each PID, unless it turns out to be in a dataset.
	wanted map[string]string
	// places has those ids, each under itself, so that objects share one copy.
	places map[string]string
	// datasets has an object that describes each, by the dataset's identifier.
	datasets map[string]string
	// stored is findStored, which runs only once some bytes cannot be had.
	stored func() map[string][]storedBytes

	mu   sync.Mutex
	done Exported
	// written has the PIDs that are in the export, and ids its OCFL objects.
	written map[string]bool
	ids     []string
	// subjects has those whom its objects are shared with.
	subjects map[string]bool
}

// Run brings the folder up to date.
func (order Export) Run(ctx context.Context) (Exported, error) {
	e := &exporter{Export: order, wanted: map[string]string{}, places: map[string]string{}, datasets: map[string]string{}, written: map[string]bool{}}
	e.done.Closed, e.done.Failed = []Omission{}, []Omission{}
	e.stored, e.subjects = sync.OnceValue(e.findStored), map[string]bool{}
	records, err := e.survey(ctx)
	if err != nil {
		return e.done, err
	}
	if e.root, err = ocfl.Create(e.Dir); err != nil {
		return e.done, err
	}
	defer func() { _ = e.root.Close() }()
	if err := e.root.Lock(); err != nil {
		return e.done, err
	}
	for _, step := range []func(context.Context) error{e.compareWithEarlier, e.writeDatasets, e.listDatasets, e.writeLoose, e.writeGroups} {
		if err := step(ctx); err != nil {
			return e.done, err
		}
	}
	if err := e.writeFederation(records); err != nil {
		return e.done, err
	}
	return e.done, e.finish()
}

// survey finds out what is to be exported. It returns the federation's own records if those are.
func (e *exporter) survey(ctx context.Context) (*federation, error) {
	want := func(entry portable.Entry) {
		place := looseID(entry)
		e.places[place] = cmp.Or(e.places[place], place)
		if e.wanted[entry.ID] = e.places[place]; entry.Dataset != "" {
			e.datasets[entry.Dataset] = entry.ID
		}
	}
	if len(e.IDs) > 0 {
		return nil, e.surveyNamed(ctx, want)
	}
	if err := list(ctx, e.CN, want); err != nil || !e.Administrator {
		return nil, err
	}
	return fetchFederation(ctx, e.CN, want)
}

func (e *exporter) surveyNamed(ctx context.Context, want func(portable.Entry)) error {
	found, err := find(ctx, e.CN, e.IDs)
	for i, one := range found {
		switch {
		case one.Unknown:
			return dataone.NotFound.Errorf("nothing was exported: no object has this identifier").About(e.IDs[i])
		case one.Object == nil:
			return dataone.NotAuthorized.Errorf("nothing was exported: this is closed to you, or was deleted").About(e.IDs[i])
		}
		m := &one.Object.Meta
		want(portable.Entry{ID: m.Identifier, Submitter: m.Submitter, Uploaded: m.DateUploaded, Dataset: one.Dataset})
	}
	return err
}

// compareWithEarlier keeps a run from overwriting the records of an export that is someone else's, or that has more
// than the federation does. That may be all that is left of it.
func (e *exporter) compareWithEarlier(ctx context.Context) (err error) {
	e.earlier, err = readContents(e.Dir)
	ids := e.earlier.Objects
	switch {
	case errors.Is(err, errUnfinished), errors.Is(err, ocfl.ErrDamaged):
		if ids, err = e.root.IDs(); err != nil {
			return err
		}
	case err != nil:
		return fmt.Errorf("%s: %w", e.Dir, err)
	case e.earlier.Administrator != e.Administrator || !e.Administrator && e.earlier.By != e.Subject:
		return fmt.Errorf("%s: %w, and is the export of %s, who may read other things; choose another folder", e.Dir, fs.ErrExist, e.earlier.By)
	}
	var doubted []string
	for _, id := range ids {
		if id != federationID && id != groupsID && !strings.HasPrefix(id, datasetPrefix) && !strings.HasPrefix(id, loosePrefix) {
			return fmt.Errorf("%s: %w", e.Dir, ocfl.ErrOccupied)
		}
		doubted = append(doubted, e.unlistedIn(id)...)
	}
	slices.Sort(doubted)
	for some := range slices.Chunk(slices.Compact(doubted), portable.MaxAtOnce) {
		found, err := find(ctx, e.CN, some)
		if err != nil {
			return err
		}
		for i, one := range found {
			if one.Unknown {
				return fmt.Errorf("%s: %w, and has objects that this federation has never had, such as %s; "+
					"bring those in with `cairn import`, or choose another folder", e.Dir, fs.ErrExist, some[i])
			}
			if one.Object == nil && len(e.IDs) == 0 {
				e.done.Gone++
			}
		}
	}
	return nil
}

// unlistedIn returns the PIDs in an OCFL object that the survey has not met. In an export of some
// things, it adds those that share an OCFL object with one of them, which would otherwise lose them.
func (e *exporter) unlistedIn(id string) (pids []string) {
	o, err := e.root.Read(id)
	if err != nil { // which is dealt with when it is written
		return nil
	}
	records, _ := readFolder[portable.Object](o, o.Files(), recordsFolder)
	for i := range records {
		if _, isWanted := e.wanted[records[i].ID()]; !isWanted {
			pids = append(pids, records[i].ID())
		}
	}
	if len(e.IDs) > 0 && e.places[id] != "" {
		for _, pid := range pids {
			e.wanted[pid] = id
		}
	}
	return pids
}

func (e *exporter) writeFederation(records *federation) error {
	if records == nil {
		return nil
	}
	o, err := e.open(federationID)
	if err != nil {
		return err
	}
	version := newVersion(now(), e.Subject, "The federation's own records")
	for _, part := range records.parts() {
		if err := part.keep(o, version); err != nil {
			return err
		}
	}
	if err := o.Append(version); err != nil {
		return err
	}
	e.ids = append(e.ids, federationID)
	return e.root.Commit(o)
}

// open returns an OCFL object to add to. One that is damaged beyond repair is left for its owner to look at.
func (e *exporter) open(id string) (*ocfl.Object, error) {
	o, err := e.root.Repair(id)
	switch {
	case errors.Is(err, ocfl.ErrDamaged):
		return nil, fmt.Errorf("%w; move that folder away, and run this again to have it written anew", err)
	case errors.Is(err, fs.ErrNotExist):
		return e.root.New(id), nil
	}
	return o, err
}

// listDatasets adds the new ones to an earlier export, before that loses the loose objects which have joined them.
// So the export stays whole if the run is cut off.
func (e *exporter) listDatasets(context.Context) error {
	earlier := slices.Sorted(slices.Values(e.earlier.Objects))
	isNew := func(id string) bool {
		_, isListed := slices.BinarySearch(earlier, id)
		return !isListed
	}
	if e.earlier.Format == 0 || !slices.ContainsFunc(e.ids, isNew) {
		return nil
	}
	return e.writeContents(true)
}

func (e *exporter) finish() error {
	if err := e.root.Tidy(); err != nil {
		return err
	}
	return e.writeContents(len(e.IDs) > 0)
}

// writeContents says which OCFL objects make up the export, once they are all durable.
func (e *exporter) writeContents(keepsEarlier bool) error {
	slices.Sort(e.ids)
	listed := contents{Format: contentsFormat, By: cmp.Or(e.earlier.By, e.Subject), Administrator: e.Administrator, Objects: append([]string{}, e.ids...)}
	for _, id := range e.earlier.Objects {
		if _, isWritten := slices.BinarySearch(e.ids, id); keepsEarlier && !isWritten {
			listed.Objects = append(listed.Objects, id)
		}
	}
	if err := disk.SyncAll(e.Dir); err != nil {
		return err
	}
	if e.earlier.Format != 0 && slices.Equal(listed.Objects, e.earlier.Objects) {
		return nil
	}
	e.earlier = listed
	return disk.WriteJSON(filepath.Join(e.Dir, contentsName), listed)
}

// note changes what the run has done.
func (e *exporter) note(change func(*Exported)) {
	e.mu.Lock()
	defer e.mu.Unlock()
	change(&e.done)
}
