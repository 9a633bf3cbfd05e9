package datasets

import (
	"cmp"
	"context"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// maxNamed is how many restricted files an answer names.
const maxNamed = 20

// commit makes a version of drafts that the CN has read or written. Patterns are for a new dataset.
func (s *Service) commit(ctx context.Context, r Request, op fsm.PublishVersion, patterns []string) (steps int, err error) {
	secure := func(ctx context.Context, written fsm.Op) error {
		if step := written.(*fsm.PublishVersion); step.Early {
			return s.secure(ctx, r.Caller, op.Base, idsOf(step.Files))
		}
		return nil
	}
	err = s.insist(ctx, r, op.Base, func(r Request) error {
		for most := fsm.MaxMembers; ; most /= 4 {
			ops, err := s.planCommit(ctx, r, op, patterns, most)
			if steps = len(ops); err == nil {
				err = s.writeAll(ctx, r, ops, secure)
			}
			if !fsm.IsTooHeavy(err) || most < 16 {
				return err
			}
		}
	})
	return steps, err
}

func idsOf(entries []fsm.Entry) (pids []string) {
	for _, e := range entries {
		pids = append(pids, e.ID)
	}
	return pids
}

// planCommit returns commands with at most so many drafts each, which are all rehearsed.
func (s *Service) planCommit(ctx context.Context, r Request, op fsm.PublishVersion, patterns []string, most int) (ops []fsm.Op, err error) {
	err = s.cn.Read(ctx, r.Caller, func(v *fsm.View) error {
		var base []fsm.Entry
		op.Patterns, op.Files = patterns, slices.Clone(op.Files)
		if at, found := v.Locate(v.Object(op.Base)); found {
			op.Patterns, base = at.Dataset.Decisions.Patterns, v.Files(at.Dataset, at.Files.Number)
		}
		markRestricted(v, op.Files, op.Patterns, base)
		var drafts, others []fsm.Entry
		for _, e := range op.Files {
			if v.ReadyDraft(r.Caller, e.ID) != nil {
				drafts = append(drafts, e)
			} else {
				others = append(others, e)
			}
		}
		for ; len(drafts) > most; drafts = drafts[most:] {
			early := op
			early.Early, early.Files = true, drafts[:most]
			ops = append(ops, &early)
		}
		last := op // as far as it can be tried before the early steps
		last.Files = append(others, drafts...)
		for _, step := range append(slices.Clip(ops), &last) {
			if err := v.Rehearse(dataone.TimeOf(s.cn.Now()), fsm.KeyedRequest(r.Caller, r.Key, step), r.Caller, step); err != nil {
				return err
			}
		}
		ops = append(ops, &op)
		return nil
	})
	return ops, err
}

// isPublished reports whether a version exists, as after an earlier try of the same request.
func (s *Service) isPublished(ctx context.Context, caller fsm.Caller, metadata, resourceMap string) (published bool) {
	err := s.cn.Read(ctx, caller, func(v *fsm.View) error {
		o, err := v.Lookup(caller, metadata, dataone.Read)
		published = err == nil && o.Map == resourceMap && o.Place().Describes != 0 && v.Normal(o.Meta.Submitter) == caller.Subject
		return err
	})
	return published && err == nil
}

// complete sees a version that is in its record through to its nodes, and says what it is.
func (s *Service) complete(ctx context.Context, caller fsm.Caller, metadata string, steps int) (done dataset.Published, err error) {
	ctx = context.WithoutCancel(ctx)
	more, err := s.finish(ctx, metadata)
	if err != nil {
		return done, err
	}
	var pids []string
	var base string
	err = s.scan(ctx, func(v *fsm.View) error {
		o := v.Object(metadata)
		at, _ := v.Locate(o)
		done = dataset.Published{
			Steps: steps + more, Identifier: cmp.Or(o.Meta.SeriesID, metadata), Version: at.Number, VersionID: metadata, Map: at.Files.Map,
		}
		done.Waits = o.AwaitsReview()
		files := v.Files(at.Dataset, at.Files.Number)
		pids, base = append(idsOf(files), at.Files.Map, metadata), o.Meta.Obsoletes
		for _, e := range files {
			switch file := v.Object(e.ID); {
			case !file.IsFileOf(at.Dataset):
			case file.Decided().Restricted:
				done.Restricted++
				done.RestrictedFiles = append(done.RestrictedFiles, pathOf(v, e))
			case access.IsLessOpen(file.AsShared(), o.AsShared()):
				done.LessOpen++
			}
		}
		return nil
	})
	if err != nil {
		return done, err
	}
	slices.Sort(done.RestrictedFiles)
	done.RestrictedFiles = done.RestrictedFiles[:min(done.Restricted, maxNamed)]
	return done, s.secure(ctx, caller, base, pids)
}
