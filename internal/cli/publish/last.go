package publish

import (
	"context"
	"errors"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// findLast finds the version that a plan builds on, if the dataset exists.
func (f Federation) findLast(ctx context.Context, p *Plan) error {
	if err := dataone.CheckIdentifier(p.Identifier); err != nil {
		return err
	}
	d, err := f.fetchNewest(ctx, p.Identifier)
	switch {
	case errors.Is(err, dataone.NotFound) && p.order.Folder != "":
		return f.checkNoTwin(ctx, p.Identifier)
	case errors.Is(err, dataone.NotAuthorized):
		return dataone.NotAuthorized.Errorf("%s is someone else's or withdrawn, and closed to you; ask to be given write access, or choose another --id", p.Identifier)
	case errors.Is(err, dataone.InvalidRequest) || err == nil && d.Metadata == nil:
		return dataone.IdentifierNotUnique.Errorf("%s names something that is no dataset; choose another --id", p.Identifier)
	case err != nil:
		return err
	}
	if d, err = f.recall(ctx, p, d); err != nil {
		return err
	}
	if err := p.checkCase(); err != nil {
		return err
	}
	last, err := f.list(ctx, d)
	if err != nil {
		return err
	}
	if last.Unlisted != "" && last.Latest != 0 {
		return last.Refusal()
	}
	if p.isOrphan {
		p.memory.rebase(last)
	}
	p.last, p.Identifier, p.Version, p.VersionID = last, last.Identifier, last.Version, last.VersionID
	return nil
}

// fetchNewest lists the versions only if the identifier is no series, which leads to the newest by itself.
func (f Federation) fetchNewest(ctx context.Context, id string) (*dataset.Dataset, error) {
	d, err := dataset.FetchAlone(ctx, f.CN, id)
	if err != nil || d.Metadata == nil || d.Metadata.Meta.SeriesID == id {
		return d, err
	}
	if series := d.Metadata.Meta.SeriesID; series != "" {
		return dataset.FetchAlone(ctx, f.CN, series)
	}
	if d, err = dataset.Fetch(ctx, f.CN, id); err != nil || d.Newer() == nil {
		return d, err
	}
	return dataset.Fetch(ctx, f.CN, d.Newer().Identifier)
}

// recall reads what the folder remembers. It returns the version to build on: the newest that stands,
// unless the folder is a later one, which was withdrawn.
func (f Federation) recall(ctx context.Context, p *Plan, newest *dataset.Dataset) (d *dataset.Dataset, err error) {
	if p.order.Folder == "" {
		return newest, nil
	}
	if p.memory, err = memoryOf(p.order.Folder, newest); err != nil || p.memory == nil || p.memory.Version < newest.Version {
		return newest, err
	}
	if p.memory.VersionID == newest.VersionID || newest.Latest == 0 {
		return newest, nil
	}
	own, err := dataset.FetchAlone(ctx, f.CN, p.memory.VersionID)
	switch {
	case err == nil && own.Metadata != nil && own.Withdrawn != nil:
		return own, nil
	case err != nil && !errors.Is(err, dataone.NotFound) && !errors.Is(err, dataone.NotAuthorized):
		return nil, err
	case err == nil:
		return newest, nil
	case !p.order.Force:
		return nil, dataone.VersionMismatch.Errorf("nothing was published: the folder is version %d, which is withdrawn, deleted or unknown here; "+
			"--force publishes its files after version %d all the same", p.memory.Version, newest.Version)
	}
	p.isOrphan = true
	return newest, nil
}
