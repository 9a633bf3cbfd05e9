package transfer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// exportReader reads an export through, before anything of it is registered.
type exportReader struct {
	root *ocfl.Root

	mu sync.Mutex
	source
	faults []string
	// unusable has the digests, each after the id of its OCFL object, whose bytes are not what a record says.
	unusable map[string]bool
	latest   latestRecords
}

// readExport returns what is sound of an export, and what is wrong with the rest.
func readExport(ctx context.Context, root *ocfl.Root) (source, []string, error) {
	r := &exportReader{root: root, source: source{series: map[string]string{}}, unusable: map[string]bool{}, latest: newLatestRecords()}
	listed, err := readContents(root.Dir)
	if errors.Is(err, errUnfinished) || errors.Is(err, ocfl.ErrDamaged) {
		r.fault(err)
		listed.Objects, err = root.IDs()
	}
	if err != nil {
		return source{}, nil, fmt.Errorf("%s: %w", root.Dir, err)
	}
	work := newCrew(ctx)
	isSound := make([]bool, len(listed.Objects))
	for i, id := range listed.Objects {
		o, err := root.Read(id)
		if err != nil {
			r.fault(fmt.Errorf("%s, in %s, cannot be read: %w", id, ocfl.PathOf(id), err))
			continue
		}
		work.start(len(o.Manifest), func(ctx context.Context) error {
			isSound[i] = r.verify(ctx, o)
			return ctx.Err()
		})
	}
	if err := work.wait(); err != nil {
		return source{}, nil, err
	}
	for _, isBehind := range []bool{false, true} { // so that no dataset is kept out by what it was before
		for i, id := range listed.Objects {
			if isSound[i] && id != federationID && id != groupsID && r.latest.isBehind[id] == isBehind {
				r.loads = append(r.loads, func(context.Context) (*load, error) { return r.reread(id) })
			}
		}
	}
	slices.Sort(r.faults)
	return r.source, slices.Compact(r.faults), nil
}

func (r *exportReader) fault(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.faults = append(r.faults, err.Error())
}

// verify reads all an OCFL object's content, and reports whether its documents are sound.
func (r *exportReader) verify(ctx context.Context, o *ocfl.Object) bool {
	l := new(load)
	var err error
	switch o.ID {
	case federationID:
		r.records, err = readFederation(o) // of which the sound ones count, since some revoke
	case groupsID:
		r.groups, err = readFolder[dataone.Group](o, o.Files(), groupsFolder)
	default:
		l, err = readLoad(o)
	}
	if err != nil {
		r.fault(err)
		return false
	}
	read := map[string]bool{}
	for _, i := range l.items {
		if ctx.Err() == nil {
			r.verifyItem(o, i)
		}
		read[i.SHA256] = true
	}
	for _, digest := range o.Digests() {
		if read[digest] || ctx.Err() != nil {
			continue
		}
		if err := o.Copy(io.Discard, digest); err != nil {
			r.fault(err)
		}
	}
	return true
}

func (r *exportReader) verifyItem(o *ocfl.Object, i *item) {
	err := checkBytes(o, &i.Object)
	if err != nil {
		r.fault(err)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.latest.note(o.ID, &i.Object)
	if i.Meta.SeriesID != "" {
		r.series[i.ID()] = i.Meta.SeriesID
	}
	if err != nil {
		r.unusable[o.ID+i.SHA256] = true
	} else if !i.Deleted {
		r.bytes += i.Meta.Size
	}
}

type byteCounter int64

func (c *byteCounter) Write(p []byte) (int, error) {
	*c += byteCounter(len(p))
	return len(p), nil
}

// checkBytes compares an object's bytes with the inventory and with its own system metadata.
func checkBytes(o *ocfl.Object, record *portable.Object) error {
	m := &record.Meta
	switch {
	case record.Deleted:
		return nil
	case record.SHA256 == "":
		return fmt.Errorf("the export lacks the bytes of %s, which could not be fetched when it was made", m.Identifier)
	}
	var size byteCounter
	sum, to := dataone.Checksum{Algorithm: "SHA-256", Value: record.SHA256}, io.Writer(&size)
	hasher, err := dataone.NewHasher(m.Checksum.Algorithm)
	if err != nil {
		return fmt.Errorf("%s: %w", m.Identifier, err)
	}
	needsHashing := !sum.Equal(m.Checksum)
	if needsHashing {
		to = io.MultiWriter(to, hasher)
	}
	if err := o.Copy(to, record.SHA256); err != nil {
		return err
	}
	if int64(size) != m.Size || needsHashing && !hasher.Checksum().Equal(m.Checksum) {
		return fmt.Errorf("%s does not have the size and checksum in the system metadata of %s", o.Path(record.SHA256), m.Identifier)
	}
	return nil
}

func readLoad(o *ocfl.Object) (*load, error) {
	files := o.Files()
	records, err := readFolder[portable.Object](o, files, recordsFolder)
	datasets, noDataset := readFolder[portable.Dataset](o, files, datasetDocument)
	if err := cmp.Or(err, noDataset); err != nil {
		return nil, err
	}
	l := new(load)
	if len(datasets) == 1 && len(datasets[0].Versions) > 0 {
		l.dataset = &datasets[0]
	}
	if len(records) == 0 || strings.HasPrefix(o.ID, datasetPrefix) != (l.dataset != nil) {
		return nil, fmt.Errorf("%s, in %s, lacks the documents that `cairn export` writes under .cairn", o.ID, ocfl.PathOf(o.ID))
	}
	for i := range records {
		if err := records[i].Validate(); err != nil {
			return nil, fmt.Errorf("%s, in %s, has a malformed record of %.200q: %s", o.ID, ocfl.PathOf(o.ID), records[i].ID(), dataone.Describe(err))
		}
		l.items = append(l.items, &item{Object: records[i]})
	}
	if l.dataset != nil {
		if err := l.dataset.Validate(); err != nil {
			return nil, fmt.Errorf("%s, in %s: %s", o.ID, ocfl.PathOf(o.ID), dataone.Describe(err))
		}
	}
	return l, nil
}

// reread returns an OCFL object's load. An object whose bytes are unusable comes without them.
func (r *exportReader) reread(id string) (*load, error) {
	o, err := r.root.Read(id)
	if err != nil {
		return nil, err
	}
	l, err := readLoad(o)
	if err != nil {
		return nil, err
	}
	if err := r.latest.bringUpToDate(r.root, id, l); err != nil {
		return nil, err
	}
	for _, i := range l.items {
		if r.unusable[id+i.SHA256] || !o.Has(i.SHA256) || i.Deleted {
			i.SHA256 = ""
		} else {
			i.path = o.Path(i.SHA256)
		}
	}
	return l, nil
}
