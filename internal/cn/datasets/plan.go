package datasets

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/dataset"
)

const (
	// maxPlanned bounds the objects of all versions together.
	maxPlanned = 250_000
	maxLeft    = 20
)

// plan is the objects that a change is for.
type plan struct {
	dataset.Changed
	change dataset.Change
	caller fsm.Caller
	newest []string
	// descriptions are metadata and maps.
	descriptions, files []target

	// alone is set if an older version was named.
	alone bool
	// locksOut is set if the caller loses its right to change the dataset.
	locksOut bool
	// rules is the metadata of the version that is being surveyed.
	rules               *dataone.SystemMetadata
	narrowing, granting *access.Editor
	found               map[string]*finding
	order               []*finding
}

type target struct {
	pid  string
	part part
}

// part is how much of the edit an object gets.
type part int

const (
	whole part = iota
	withoutGrants
	onlyGrants
	nothing
)

func (s *Service) plan(ctx context.Context, caller fsm.Caller, id string, change dataset.Change) (*plan, error) {
	metadata, err := s.findChangeable(ctx, caller, id)
	if err != nil {
		return nil, err
	}
	var versions []*fsm.Object
	var place int
	err = s.scan(ctx, func(v *fsm.View) error {
		versions, place = versionsOf(v, v.Object(metadata.Meta.Identifier))
		return nil
	})
	if err != nil {
		return nil, err
	}
	p := &plan{change: change, caller: caller, found: map[string]*finding{}}
	if last := lastLiving(versions); id == metadata.Meta.SeriesID || change.AllVersions {
		place = last
	} else {
		p.alone = place < last
	}
	p.narrowing, p.granting = &access.Editor{Edit: change.WithoutGrants()}, &access.Editor{Edit: change.OnlyGrants()}
	if err := s.survey(ctx, p, versions[place], true); err != nil {
		return nil, err
	}
	for i, o := range slices.Backward(versions) {
		if i != place {
			if err := s.survey(ctx, p, o, false); err != nil {
				return nil, err
			}
		}
	}
	if err := s.scan(ctx, p.findPlanted); err != nil {
		return nil, err
	}
	if len(change.Grant) > 0 && !change.AllVersions && !p.alone {
		p.Ungranted = ungranted(versions[:place], change)
	}
	p.choose()
	return p, nil
}

func lastLiving(versions []*fsm.Object) (place int) {
	for i, o := range versions {
		if !o.Deleted {
			place = i
		}
	}
	return place
}

func ungranted(older []*fsm.Object, change dataset.Change) (count int) {
	for _, o := range older {
		rest, _ := change.WithoutGrants().Apply(&o.Meta)
		if _, differs := change.Apply(&rest); differs && !o.Deleted {
			count++
		}
	}
	return count
}

// findChangeable returns the metadata that an identifier stands for, if the caller may change it.
func (s *Service) findChangeable(ctx context.Context, caller fsm.Caller, id string) (metadata *fsm.Object, err error) {
	check := func(v *fsm.View) (err error) {
		if metadata, err = v.Find(id); err != nil {
			return err
		}
		if err := v.MayChange(caller, metadata, dataone.ChangePermission); err != nil {
			return err
		}
		if !isMap(metadata) && !isMetadata(v, &metadata.Meta) {
			return errNoDataset(id)
		}
		return nil
	}
	if err := s.cn.Read(ctx, caller, check); err != nil || !isMap(metadata) {
		return metadata, err
	}
	if metadata, err = s.metadataOf(ctx, metadata); err != nil {
		return nil, err
	}
	if metadata == nil {
		return nil, dataone.InvalidRequest.Errorf("the map holds no science metadata that its author may write, and so is no dataset").About(id)
	}
	id = metadata.Meta.Identifier
	return metadata, s.cn.Store.Read(check)
}

// choose turns the findings into targets.
func (p *plan) choose() {
	for _, f := range p.order {
		granted := f.named || p.change.AllVersions
		switch {
		case !granted && (p.alone || !p.change.Narrows()):
		case f.problem != "":
			p.leave(f, f.problem)
		case !f.belongs:
			p.leave(f, "it is another's, or a dataset of its own")
		case f.description:
			p.descriptions = append(p.descriptions, target{f.pid, p.partFor(f, granted)})
		default:
			p.files = append(p.files, target{f.pid, p.partFor(f, granted)})
		}
	}
	p.Objects = len(p.descriptions) + len(p.files)
}

func (p *plan) partFor(f *finding, granted bool) part {
	switch {
	case !granted:
	case f.planted:
		granted = false
		p.leave(f, "it was added by someone who had no say over it; open it with `cairn share`")
	case f.lessOpen && p.change.SpareLessOpen:
		granted = false
		p.leave(f, "it is less open than the dataset, and stays so")
	case f.lessOpen:
		if p.Opened++; f.shown && len(p.OpenedFiles) < maxLeft {
			p.OpenedFiles = append(p.OpenedFiles, cmp.Or(f.path, f.pid))
		}
	}
	isShared := p.alone && f.other
	if isShared && f.narrowed {
		p.leave(f, "another version has it too, so nothing is taken from it")
	}
	switch {
	case isShared && !granted:
		return nothing
	case isShared:
		return onlyGrants
	case granted:
		return whole
	}
	return withoutGrants
}

func (p *plan) leave(f *finding, why string) {
	if p.LeftOut++; f.shown && len(p.Left) < maxLeft {
		p.Left = append(p.Left, dataset.Left{ID: f.pid, Path: f.path, Why: why})
	}
}
