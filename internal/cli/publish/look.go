package publish

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/dataset"
)

// Found is what an identifier names: an object that has a copy, or else Err, as from resolve.
type Found struct {
	Meta      *dataone.SystemMetadata
	Locations []dataone.ObjectLocation
	Err       error
	// Lost is set if it is known to be registered all the same.
	Lost bool
}

// Look finds many objects in few calls. It leaves out their lists of replicas.
func (f Federation) Look(ctx context.Context, ids []string) ([]Found, error) {
	if len(ids) == 1 { // for which a CN also asks a standard node for news
		return f.lookOneByOne(ctx, ids)
	}
	files, err := dataset.DescribeBriefly(ctx, f.CN, ids)
	found := make([]Found, len(files))
	for i, file := range files {
		switch {
		case file.State != dataset.Present:
			found[i].Err = cmp.Or(dataone.CheckIdentifier(file.ID), file.Refusal())
		case len(file.Locations) == 0:
			found[i] = Found{Lost: true, Err: dataone.NotFound.Errorf("no node has a good copy of this object now").About(file.ID)}
		default:
			found[i] = Found{Meta: file.Meta, Locations: file.Locations}
		}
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
			found[i].Err = r.Err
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
