package transfer

import (
	"archive/zip"
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/bagit"
	"github.com/cairn-federation/cairn/internal/cli/ocfl"
)

// readBags returns the datasets that the sound bags in a folder make, and what is wrong with the rest.
func (m *importer) readBags(ctx context.Context) (source, []string, error) {
	places, others, err := bagit.Find(m.Dir)
	switch {
	case err != nil:
		return source{}, nil, err
	case slices.ContainsFunc(others, isMark):
		inner := filepath.Dir(others[slices.IndexFunc(others, isMark)])
		return source{}, nil, dataone.InvalidRequest.Errorf("%s is an export; give that folder itself", inner)
	case slices.ContainsFunc(places, isZippedExport):
		zipped := places[slices.IndexFunc(places, isZippedExport)]
		return source{}, nil, dataone.InvalidRequest.Errorf("%s has an export; unpack it, and give that folder", zipped)
	case len(places) == 0:
		return source{}, nil, dataone.InvalidRequest.Errorf("%s is no export, and has no bags; `cairn dataset publish` takes a plain folder", m.Dir)
	case m.Owner == "":
		return source{}, nil, dataone.InvalidRequest.Errorf("%s has bags, and those need an owner; give --owner", m.Dir)
	case len(others) > 0:
		m.Remark(fmt.Sprintf("Passing over the files that are in no bag: %d, such as %s.", len(others), others[0]))
	}
	maker, err := m.newDatasetMaker(ctx)
	if err != nil {
		return source{}, nil, err
	}
	bags, faults, err := verifyBags(ctx, places, maker.formats)
	found := source{series: map[string]string{}}
	for _, versions := range joinVersions(bags) {
		spreadRestrictions(versions)
		l, err := maker.load(versions)
		if err != nil {
			faults = append(faults, fmt.Sprintf("%s: %s", versions[len(versions)-1].place, dataone.Describe(err)))
			continue
		}
		files, _ := l.split()
		for _, i := range files {
			if i.Meta.SeriesID != "" {
				found.series[i.ID()] = i.Meta.SeriesID
			}
		}
		for _, i := range l.items {
			found.bytes += i.Meta.Size
		}
		found.loads = append(found.loads, func(context.Context) (*load, error) { return maker.load(versions) })
	}
	return found, faults, err
}

func isMark(path string) bool { return filepath.Base(path) == ocfl.RootMark }

func isZippedExport(place string) bool {
	archive, err := zip.OpenReader(place)
	if err != nil {
		return false
	}
	defer func() { _ = archive.Close() }()
	return slices.ContainsFunc(archive.File, func(entry *zip.File) bool { return isMark(entry.Name) && strings.Count(entry.Name, "/") < 2 })
}

// verifyBags also returns a bag that only lacks what its records name, since the rest of it is sound.
func verifyBags(ctx context.Context, places []string, formats []dataone.ObjectFormat) (bags []*bag, faults []string, err error) {
	work := newCrew(ctx)
	bags, refusals := make([]*bag, len(places)), make([]error, len(places))
	for i, place := range places {
		work.start(1, func(ctx context.Context) error {
			bags[i], refusals[i] = readBag(ctx, place, formats)
			return ctx.Err()
		})
	}
	if err := work.wait(); err != nil {
		return nil, nil, err
	}
	for i, b := range bags {
		if refusals[i] != nil {
			faults, bags[i] = append(faults, fmt.Sprintf("%s: %s", places[i], refusals[i])), nil
		} else if len(b.lacks) > 0 {
			slices.Sort(b.lacks)
			lacks := slices.Compact(b.lacks)
			faults = append(faults, fmt.Sprintf("%s lacks %d of the files that its records name: %.500s", b.place, len(lacks), strings.Join(lacks, ", ")))
		}
	}
	return slices.DeleteFunc(bags, func(b *bag) bool { return b == nil }), faults, nil
}

// names returns the identifiers by which a bag is of the same dataset as another.
func (b *bag) names() []string {
	names := []string{b.series}
	if b.metadata != nil {
		m := cmp.Or(b.metadata.meta, new(dataone.SystemMetadata))
		names = append(names, b.metadata.id, m.Obsoletes, m.ObsoletedBy)
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

// joinVersions puts together the bags of each dataset, the oldest first.
func joinVersions(bags []*bag) (datasets [][]*bag) {
	byName, isJoined := map[string][]*bag{}, map[*bag]bool{}
	for _, b := range bags {
		for _, name := range b.names() {
			byName[name] = append(byName[name], b)
		}
	}
	for _, first := range bags {
		var versions []*bag
		for next := []*bag{first}; len(next) > 0; next = next[1:] {
			if b := next[0]; !isJoined[b] {
				isJoined[b], versions = true, append(versions, b)
				for _, name := range b.names() {
					next, byName[name] = append(next, byName[name]...), nil
				}
			}
		}
		if slices.SortStableFunc(versions, byAge); len(versions) > 0 {
			datasets = append(datasets, versions)
		}
	}
	return datasets
}

// spreadRestrictions restricts a file in every version if one has it so. It may have another name, and so another identifier, in each.
func spreadRestrictions(versions []*bag) {
	isRestricted := map[string]bool{}
	for _, b := range versions {
		for _, p := range b.files {
			if p.restricted && p.origin != "" {
				isRestricted[p.origin] = true
			}
		}
	}
	for _, b := range versions {
		for _, p := range b.files {
			p.restricted = p.restricted || isRestricted[p.origin]
		}
	}
}

func byAge(a, b *bag) int {
	described := func(b *bag) dataone.Time {
		if b.metadata == nil || b.metadata.meta == nil {
			return 0
		}
		return b.metadata.meta.DateUploaded
	}
	return cmp.Or(slices.Compare(a.number, b.number), cmp.Compare(described(a), described(b)), cmp.Compare(a.date, b.date))
}
