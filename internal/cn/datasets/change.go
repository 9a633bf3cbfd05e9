package datasets

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// Change edits who may use a dataset, or how many copies it has.
func (s *Service) Change(ctx context.Context, r Request, id string, change dataset.Change) (dataset.Changed, error) {
	if err := change.Validate(); err != nil {
		return dataset.Changed{}, err
	}
	if change.IsEmpty() && change.Replicas == nil {
		return dataset.Changed{}, dataone.InvalidRequest.Errorf("the change asks for nothing; " +
			"give grant, revoke, limit, private, rightsHolder, archive or replicas")
	}
	op := &fsm.Share{ID: id, Edit: change.Edit, AllVersions: change.AllVersions, Replicas: change.Replicas}
	return s.decide(ctx, r, id, only(op))
}

// SetEmbargo begins, moves or lifts a dataset's embargo.
func (s *Service) SetEmbargo(ctx context.Context, r Request, id string, embargo dataset.Embargo) (dataset.Changed, error) {
	if embargo.Lift == (embargo.Until != 0) {
		return dataset.Changed{}, dataone.InvalidRequest.Errorf("give either until or lift")
	}
	return s.decide(ctx, r, id, only(&fsm.SetEmbargo{ID: id, Until: embargo.Until}))
}

// Withdraw withdraws or reinstates a version, or all.
func (s *Service) Withdraw(ctx context.Context, r Request, id string, w dataset.Withdrawing) (dataset.Changed, error) {
	op := &fsm.Withdraw{ID: id, Version: w.Version, Reason: strings.TrimSpace(w.Reason)}
	if w.Reinstate == (op.Reason != "") {
		return dataset.Changed{}, dataone.InvalidRequest.Errorf("give either a reason, which the public may see, or reinstate")
	}
	var version int
	changed, err := s.decide(ctx, r, id, func(v *fsm.View) ([]fsm.Decision, error) {
		version = op.Target(v)
		return []fsm.Decision{op}, nil
	})
	changed.Version = version
	return changed, err
}

// planner returns the commands for a decision, given the state.
type planner func(*fsm.View) ([]fsm.Decision, error)

func only(op fsm.Decision) planner {
	return func(*fsm.View) ([]fsm.Decision, error) { return []fsm.Decision{op}, nil }
}

// decide makes a decision about a dataset, and returns once it has reached every object.
func (s *Service) decide(ctx context.Context, r Request, id string, plan planner) (dataset.Changed, error) {
	unlock, err := s.changing.Lock(ctx, r.Caller.Subject)
	if err != nil {
		return dataset.Changed{}, err
	}
	defer unlock()
	return s.decideInTurn(ctx, r, id, plan)
}

func (s *Service) decideInTurn(ctx context.Context, r Request, id string, plan planner) (changed dataset.Changed, err error) {
	o, err := s.findChangeable(ctx, r.Caller, id)
	if err != nil {
		return changed, err
	}
	if err := s.record(ctx, o); err != nil {
		return changed, err
	}
	unread := s.CatchUpToClose(ctx, o)
	var ops []fsm.Op
	err = s.insist(ctx, r, o.Meta.Identifier, func(r Request) (err error) {
		if ops, changed, err = s.survey(ctx, r.Caller, plan); err != nil {
			return err
		}
		return s.writeAll(ctx, r, ops, nil)
	})
	if err != nil {
		return changed, err
	}
	steps, err := s.finish(ctx, o.Meta.Identifier)
	changed.Steps = max(changed.Steps, steps+1) // ticks may have taken some
	changed.Waits = s.waitsForReview(o.Meta.Identifier)
	if slices.ContainsFunc(ops, closesToPublic) {
		unread = cmp.Or(unread, s.nameStrandedFiles(ctx, o.Meta.Identifier, &changed))
	}
	if err == nil && unread != nil {
		err = dataone.Unavailable("the change is made, but may not have reached the files of a resource map that cannot be read now; "+
			"repeat it later: %s", dataone.Describe(unread))
	}
	return changed, err
}

func closesToPublic(op fsm.Op) bool {
	switch op := op.(type) {
	case *fsm.Share:
		return op.Edit.Private || slices.Contains(op.Edit.Revoke, dataone.Public)
	case *fsm.Withdraw:
		return op.Reason != ""
	case *fsm.SetEmbargo:
		return op.Until != 0
	}
	return false
}

// findChangeable returns the description that an identifier stands for, if the caller may change it.
func (s *Service) findChangeable(ctx context.Context, caller fsm.Caller, id string) (o *fsm.Object, err error) {
	err = s.cn.Read(ctx, caller, func(v *fsm.View) error {
		if o, err = v.Lookup(caller, id, dataone.ChangePermission); err != nil {
			return err
		}
		if err := cmp.Or(v.MayChange(caller, o, dataone.ChangePermission), v.CheckKeepsDatasets()); err != nil {
			return err
		}
		if o.Place().Describes == 0 && (o.InDataset() || !o.IsMap() && !v.IsMetadata(&o.Meta)) {
			return fsm.ErrNoDataset(id)
		}
		return nil
	})
	return o, err
}

// record makes sure that science metadata has one, even if it has no map.
func (s *Service) record(ctx context.Context, o *fsm.Object) error {
	s.cn.ReadLocal(func(v *fsm.View) { o = v.Object(o.Meta.Identifier) })
	if o.IsMap() || o.Place().Describes != 0 {
		return nil
	}
	return s.cn.Do(ctx, &fsm.Adopt{PID: o.Meta.Identifier})
}

// survey plans a decision, and says what it will cover.
func (s *Service) survey(ctx context.Context, caller fsm.Caller, plan planner) (ops []fsm.Op, changed dataset.Changed, err error) {
	err = s.cn.Read(ctx, caller, func(v *fsm.View) error {
		decisions, err := plan(v)
		for _, op := range decisions {
			survey, refusal := v.Survey(dataone.TimeOf(s.cn.Now()), caller, op)
			ops, err = append(ops, op), cmp.Or(err, refusal)
			if changed.Steps++; survey.InSteps {
				changed.Steps++
			}
			changed.Objects += survey.Objects
			changed.Ungranted += survey.Ungranted
			changed.LeftOut += survey.LeftOut
			for _, left := range survey.Left {
				changed.Left = append(changed.Left, dataset.Left(left))
			}
		}
		return err
	})
	return ops, changed, err
}

// Link lets a new reviewer read a dataset.
func (s *Service) Link(ctx context.Context, r Request, id string, request dataset.LinkRequest) (dataset.Link, error) {
	if request.Seconds < 1 || request.Seconds > int64(dataset.MaxLinkLife.Seconds()) {
		return dataset.Link{}, dataone.InvalidRequest.Errorf("a link lasts from a second to %.0f days", dataset.MaxLinkLife.Hours()/24)
	}
	life := time.Duration(request.Seconds) * time.Second
	link := dataset.NewLink(s.cn.SystemTime().Add(life), request.Anonymous)
	grant := access.Edit{Grant: []access.Right{{Subject: link.Subject, Permission: dataone.Read}}}
	// The token is dated before the grant, so a revocation either refuses the one or ends the other.
	token, err := s.cn.ReviewerToken(ctx, r.Caller, id, link.Subject, life)
	if err != nil {
		return dataset.Link{}, err
	}
	changed, err := s.Change(ctx, r, id, dataset.Change{Edit: grant})
	if err != nil {
		return dataset.Link{}, err
	}
	link.Token, link.Changed = token, &changed
	link.URL = s.PageOf(id) + "#token=" + link.Token // a browser sends a fragment to nobody
	return link, nil
}
