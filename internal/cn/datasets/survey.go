package datasets

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/access"
)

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
	shown bool
	// narrowed and widened say which parts of the edit would change it.
	narrowed, widened bool
	// lessOpen is set for a file that not all the readers of its version may read.
	lessOpen bool
	// first is the oldest map that has it. If that one's author had no say over it, it was
	// planted, and gets no grant even though the owner's later maps have carried it along.
	first     *fsm.Object
	submitter string
	planted   bool
	// path is where the first map to be surveyed has it.
	path    string
	problem string
}

// survey notes one version's objects.
func (s *Service) survey(ctx context.Context, p *plan, metadata *fsm.Object, named bool) error {
	p.rules = &metadata.Meta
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
		if named {
			closed := *metadata
			closed.Meta, _ = p.closing().Apply(&metadata.Meta)
			p.locksOut = v.MayChange(p.caller, &closed, dataone.ChangePermission) != nil
		}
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
				if closed == nil {
					f.shown, f.path = true, cmp.Or(f.path, m.path)
				}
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
		f := &finding{pid: pid, submitter: o.Meta.Submitter}
		p.found[pid], p.order = f, append(p.order, f)
		if v.MayChange(p.caller, o, dataone.ChangePermission) != nil {
			f.problem = "you may not change it here"
		}
		_, f.narrowed = p.narrowing.Apply(&o.Meta)
		_, f.widened = p.granting.Apply(&o.Meta)
		f.lessOpen = f.widened && access.IsLessOpen(&o.Meta, p.rules)
	}
	return p.found[pid]
}

func (p *plan) noteDescription(v *fsm.View, o *fsm.Object, named bool) {
	if !o.Deleted {
		f := p.findingOf(v, o)
		f.description, f.belongs, f.shown, f.lessOpen = true, true, true, false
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
		f.belongs = f.belongs || hadASay(v, resourceMap, o) && o.Map == "" && !isMap(o)
	}
	if f.description {
		return nil
	}
	if f.first == nil || resourceMap.Meta.DateUploaded < f.first.Meta.DateUploaded {
		f.first = resourceMap
	}
	return f
}

func hadASay(v *fsm.View, resourceMap, o *fsm.Object) bool {
	author := v.Normal(resourceMap.Meta.Submitter)
	return v.Normal(o.Meta.Submitter) == author || v.MayChange(fsm.Caller{Subject: author}, o, dataone.Write) == nil
}

func (p *plan) findPlanted(v *fsm.View) error {
	for _, f := range p.order {
		if !f.description && f.widened && f.submitter != f.first.Meta.Submitter {
			f.planted = !hadASay(v, f.first, v.Object(f.pid))
		}
	}
	return nil
}
