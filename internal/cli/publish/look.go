package publish

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Found is what an identifier names: an object that has a copy, or else Err, as from resolve.
// One that has lost its copies has both Meta and Err.
type Found struct {
	Meta      *dataone.SystemMetadata
	Locations []dataone.ObjectLocation
	Err       error
}

// errLost is for an object that is registered, and has no location.
func errLost(id string) error {
	return dataone.NotFound.Errorf("no node has a good copy of this object now; " +
		"whoever has the file can send it again, with `cairn put` or `cairn dataset publish`").About(id)
}

// Look finds many objects in few calls. It leaves out their lists of replicas.
func (f Federation) Look(ctx context.Context, ids []string) ([]Found, error) {
	if len(ids) == 1 { // for which a CN also asks a standard node for news
		return f.lookOneByOne(ctx, ids)
	}
	files, err := dataset.DescribeBriefly(ctx, f.CN, ids)
	found := make([]Found, len(files))
	for i, file := range files {
		found[i] = foundAs(file)
	}
	return found, err
}

// LookAhead is Look for so many identifiers at a time. It looks for the next while use has the last.
func (f Federation) LookAhead(ctx context.Context, ids []string, page int, use func(ids []string, found []Found) error) error {
	type answer struct {
		found []Found
		err   error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	pages := slices.Collect(slices.Chunk(ids, page))
	answers := make(chan answer, 1)
	look := func(ids []string) {
		found, err := f.Look(ctx, ids)
		answers <- answer{found, err}
	}
	for i, ids := range pages {
		if i == 0 {
			look(ids)
		}
		current := <-answers
		if current.err != nil {
			return current.err
		}
		if i+1 < len(pages) {
			go look(pages[i+1])
		}
		if err := use(ids, current.found); err != nil {
			return err
		}
	}
	return nil
}

func (f Federation) lookOneByOne(ctx context.Context, ids []string) ([]Found, error) {
	resolved, err := f.CN.ResolveAll(ctx, ids)
	found := make([]Found, len(resolved))
	for i, r := range resolved {
		if r.Err != nil {
			found[i] = f.lookForLost(ctx, ids[i], r.Err)
			continue
		}
		m, err := f.CN.SystemMetadata(ctx, r.Identifier)
		if err != nil {
			return nil, err
		}
		found[i] = Found{Meta: m, Locations: r.Locations}
	}
	return found, err
}

// lookForLost tells an object without copies from none at all, which resolve does not.
func (f Federation) lookForLost(ctx context.Context, id string, refusal error) Found {
	if errors.Is(refusal, dataone.NotFound) {
		files, err := dataset.DescribeBriefly(ctx, f.CN, []string{id})
		if err == nil && files[0].State == dataset.Present {
			return foundAs(files[0])
		}
	}
	return Found{Err: refusal}
}

func foundAs(file dataset.File) Found {
	switch {
	case file.State != dataset.Present:
		return Found{Err: cmp.Or(dataone.CheckIdentifier(file.ID), file.Refusal())}
	case len(file.Locations) == 0:
		return Found{Meta: file.Meta, Err: errLost(file.ID)}
	}
	return Found{Meta: file.Meta, Locations: file.Locations}
}
