package datasets

import (
	"context"
	"iter"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// maxPaths is the most that one restriction may name.
const maxPaths = 1000

// Restrict closes the files at some paths, or opens them again.
func (s *Service) Restrict(ctx context.Context, r Request, id string, restriction dataset.Restriction) (dataset.Changed, error) {
	if err := checkPaths(restriction.Paths); err != nil {
		return dataset.Changed{}, err
	}
	if len(restriction.Paths) == 0 {
		return dataset.Changed{}, dataone.InvalidRequest.Errorf("give at least one path")
	}
	if restriction.Version != 0 && !restriction.Lift {
		return dataset.Changed{}, dataone.InvalidRequest.Errorf("a restriction is for all versions, so name one only to lift it")
	}
	c := &choice{id: id, caller: r.Caller, Restriction: restriction, mustMatch: true}
	changed, err := s.decide(ctx, r, id, c.plan)
	changed.Files, changed.Named = len(c.files), c.files[:min(len(c.files), maxNamed)]
	return changed, err
}

func checkPaths(paths []string) error {
	if len(paths) > maxPaths {
		return dataone.InvalidRequest.Errorf("name at most %d paths; a folder or a pattern can stand for many", maxPaths)
	}
	return nil
}

// choice picks the files that a restriction is about.
type choice struct {
	dataset.Restriction
	id     string
	caller fsm.Caller
	// mustMatch refuses a path that names nothing, which may be a slip that would leave a file open.
	mustMatch bool
	// files are those that the last plan picked.
	files []dataset.Listed
}

func (c *choice) plan(v *fsm.View) (ops []fsm.Decision, err error) {
	o, _ := v.Find(c.id)
	at, found := v.Locate(o)
	if !found {
		return []fsm.Decision{&fsm.Restrict{ID: c.id}}, nil // which says why not
	}
	candidates, err := c.candidates(v, o, at)
	if err != nil {
		return nil, err
	}
	var files []fsm.Entry
	for e := range candidates {
		o := v.Object(e.ID)
		if o == nil || o.Deleted || o.Place().Describes == at.Dataset.Number {
			continue
		}
		if o.IsFileOf(at.Dataset) || mayKnow(v, c.caller, o) { // anyone can name any object in a map
			e.Path = pathOf(v, e)
		}
		files = append(files, e)
	}
	op := fsm.Restrict{ID: c.id, Lift: c.Lift, Lists: at.Dataset.Lists}
	var pids []string
	for _, path := range c.Paths {
		named, isPID := c.named(path, files)
		patterns := c.patterns(path, at.Dataset)
		if len(named) == 0 && c.mustMatch && (!c.Lift || len(patterns) == 0) {
			return nil, dataone.NotFound.Errorf("the dataset has no file at %q, so nothing was changed; "+
				"`cairn dataset show` lists them, and `cairn dataset withdraw` closes metadata", path)
		}
		if pids = append(pids, named...); !isPID && c.Version == 0 {
			op.Patterns = append(op.Patterns, patterns...)
		}
	}
	pids = slices.Compact(slices.Sorted(slices.Values(pids)))
	if c.Lift {
		pids = slices.DeleteFunc(pids, func(pid string) bool { return !v.Object(pid).Decided().Restricted })
	}
	paths := map[string]string{}
	for _, e := range files {
		paths[e.ID] = e.Path
	}
	c.files = nil
	for _, pid := range pids {
		c.files = append(c.files, dataset.Listed{ID: pid, Path: paths[pid]})
	}
	for _, some := range inSteps(v, pids) {
		op.PIDs = some
		ops = append(ops, new(op))
	}
	return ops, nil
}

// patterns returns what a path adds to a dataset's patterns or, for lifting, all of them that it covers.
func (c *choice) patterns(path string, d *fsm.Dataset) []string {
	if !c.Lift {
		return []string{path}
	}
	return slices.DeleteFunc(slices.Clone(d.Decisions.Patterns), func(pattern string) bool {
		return pattern != path && !dataset.Covers(path, strings.TrimPrefix(strings.TrimSuffix(pattern, "/"), "./"))
	})
}

// candidates returns every file there ever was or, for lifting, those of one version.
func (c *choice) candidates(v *fsm.View, o *fsm.Object, at fsm.Located) (iter.Seq[fsm.Entry], error) {
	d, number := at.Dataset, c.Version
	switch {
	case !c.Lift:
		return v.EveryFile(d), nil
	case number < 0 || number > d.Versions:
		return nil, dataone.NotFound.Errorf("the dataset has no version %d; `cairn dataset show` lists them", number)
	case number != 0:
	case o.Meta.Identifier != c.id && v.NewestStanding(d) != 0:
		number = v.NewestStanding(d)
	default:
		number = at.Number
	}
	return slices.Values(v.Files(d, v.Version(d, number).Files.Number)), nil
}

// named returns the files that a path stands for. To open as little as may be, lifting prefers a file with just that path.
func (c *choice) named(path string, files []fsm.Entry) (pids []string, isPID bool) {
	var exact []string
	for _, e := range files {
		switch {
		case e.ID == path && e.Path != path:
			return []string{e.ID}, true
		case e.Path == path:
			exact = append(exact, e.ID)
		}
		if dataset.Covers(path, e.Path) {
			pids = append(pids, e.ID)
		}
	}
	if c.Lift && len(exact) > 0 {
		return exact, false
	}
	return pids, false
}

// inSteps splits objects so that one command can change each part. There is always a first.
func inSteps(v *fsm.View, pids []string) [][]string {
	const stepWeight = 16 << 20
	steps, weight := [][]string{nil}, 0
	for _, pid := range pids {
		if len(steps[len(steps)-1]) == fsm.MaxMembers || weight > stepWeight {
			steps, weight = append(steps, nil), 0
		}
		steps[len(steps)-1] = append(steps[len(steps)-1], pid)
		weight += fsm.Weight(v.Object(pid).AsShared())
	}
	return steps
}
