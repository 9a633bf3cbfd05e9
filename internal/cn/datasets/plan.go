package datasets

import (
	"context"
	"errors"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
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
	found map[string]*finding
	order []*finding
}

type target struct {
	pid     string
	granted bool
}

// finding is what the versions' maps show about one object.
type finding struct {
	pid         string
	description bool
	// named and other say in which versions it is.
	named, other bool
	// belongs is set once a map's author is known to have had a say over it. Otherwise a
	// co-author could add someone's private file, and wait for the dataset to be made public.
	belongs bool
	// shown is set if the caller may know of it.
	shown   bool
	problem string
}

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
	if err := s.survey(ctx, p, versions[place], true); err != nil {
		return nil, err
	}
	for i, o := range slices.Backward(versions) {
		if i != place && p.needsOtherVersions() {
			if err := s.survey(ctx, p, o, false); err != nil {
				return nil, err
			}
		}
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

func (p *plan) needsOtherVersions() bool {
	return p.change.Narrows() || p.change.AllVersions || slices.ContainsFunc(p.order, func(f *finding) bool { return f.named && !f.belongs })
}

// survey notes one version's objects.
func (s *Service) survey(ctx context.Context, p *plan, metadata *fsm.Object, named bool) error {
	maps, err := s.mapsOf(ctx, metadata)
	if err != nil {
		return err
	}
	if named && !p.alone {
		for _, o := range append(slices.Clone(maps[max(len(maps)-1, 0):]), metadata) {
			if o.Meta.ObsoletedBy == "" {
				p.newest = append(p.newest, o.Meta.Identifier)
			}
		}
	}
	err = s.cn.Store.Read(func(v *fsm.View) error {
		p.noteDescription(v, metadata, named)
		return nil
	})
	for i := len(maps) - 1; i >= 0 && err == nil; i-- {
		err = s.surveyMap(ctx, p, maps[i], named && (i == len(maps)-1 || p.alone))
	}
	return err
}

func (s *Service) surveyMap(ctx context.Context, p *plan, resourceMap *fsm.Object, named bool) error {
	members, err := s.membersOf(ctx, resourceMap)
	if err != nil && !errors.Is(err, dataone.InvalidRequest) { // one that cannot be read holds nothing
		return err
	}
	return s.scan(ctx, func(v *fsm.View) error {
		p.noteDescription(v, resourceMap, named)
		_, closed := v.Lookup(p.caller, resourceMap.Meta.Identifier, dataone.Read)
		for _, m := range members {
			if f := p.noteFile(v, resourceMap, m.id); f != nil {
				f.note(named)
				f.shown = f.shown || closed == nil
			}
		}
		if len(p.order) > maxPlanned {
			return dataone.InsufficientResources.Errorf("the versions have more than %d objects together; change them one at a time, by their PIDs", maxPlanned)
		}
		return nil
	})
}

func (f *finding) note(named bool) { f.named, f.other = f.named || named, f.other || !named }

func (p *plan) findingOf(v *fsm.View, o *fsm.Object) *finding {
	pid := o.Meta.Identifier
	if p.found[pid] == nil {
		p.found[pid] = &finding{pid: pid}
		p.order = append(p.order, p.found[pid])
		if v.MayChange(p.caller, o, dataone.ChangePermission) != nil {
			p.found[pid].problem = "you may not change it here"
		}
	}
	return p.found[pid]
}

func (p *plan) noteDescription(v *fsm.View, o *fsm.Object, named bool) {
	if !o.Deleted {
		f := p.findingOf(v, o)
		f.description, f.belongs, f.shown = true, true, true
		f.note(named)
	}
}

// noteFile returns nil for a member that is missing, or is known as a description.
func (p *plan) noteFile(v *fsm.View, resourceMap *fsm.Object, id string) *finding {
	f := p.found[id]
	if f == nil || !f.belongs {
		o, err := v.Find(id)
		if err != nil {
			return nil
		}
		f = p.findingOf(v, o)
		author := v.Normal(resourceMap.Meta.Submitter)
		hadASay := v.Normal(o.Meta.Submitter) == author || v.MayChange(fsm.Caller{Subject: author}, o, dataone.Write) == nil
		f.belongs = f.belongs || hadASay && o.Map == "" && !isMap(o)
	}
	if f.description {
		return nil
	}
	return f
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
		case p.alone && f.other && p.change.Narrows():
			p.leave(f, "another version has it too")
		case f.description:
			p.descriptions = append(p.descriptions, target{f.pid, granted})
		default:
			p.files = append(p.files, target{f.pid, granted})
		}
	}
	p.Objects = len(p.descriptions) + len(p.files)
}

func (p *plan) leave(f *finding, why string) {
	if p.LeftOut++; f.shown && len(p.Left) < maxLeft {
		p.Left = append(p.Left, dataset.Left{ID: f.pid, Why: why})
	}
}
