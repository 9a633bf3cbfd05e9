package datasets

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/access"
	"github.com/cairn-federation/cairn/internal/dataset"
)

// Change edits a dataset's objects.
func (s *Service) Change(ctx context.Context, r Request, id string, change dataset.Change) (changed dataset.Changed, err error) {
	if err := change.Validate(); err != nil {
		return changed, err
	}
	if change.IsEmpty() {
		return changed, dataone.InvalidRequest.Errorf("the change asks for nothing; give grant, revoke, limit, private, rightsHolder or archive")
	}
	unlock, err := s.changing.Lock(ctx, r.Caller.Subject)
	if err != nil {
		return changed, err
	}
	defer unlock()
	for range 5 { // a version may be published between the plan and the command
		var p *plan
		if p, err = s.plan(ctx, r.Caller, id, change); err != nil {
			return changed, err
		}
		changed = p.Changed
		if changed.Steps, err = s.apply(ctx, r, fsm.MaxAmended, p.commands); !errors.Is(err, dataone.VersionMismatch) {
			break
		}
	}
	return changed, err
}

// commands returns one if it can. Otherwise the descriptions close first and open last, so
// that nobody who can see a dataset finds its files closed.
func (p *plan) commands(most int) (ops []fsm.Op, err error) {
	most -= len(p.newest)
	if p.Objects <= most {
		return []fsm.Op{p.command(slices.Concat(p.descriptions, p.files), p.change.Edit)}, nil
	}
	if p.locksOut {
		return nil, dataone.InvalidRequest.Errorf("the change takes several steps, and the first would end your right to make the rest; ask the rights holder to make it")
	}
	closing := p.closing()
	add := func(targets []target, edit access.Edit) {
		for some := range slices.Chunk(targets, most) {
			ops = append(ops, p.command(some, edit))
		}
	}
	if !closing.IsEmpty() {
		add(p.descriptions, closing)
	}
	add(p.files, p.change.Edit)
	if len(p.change.Grant) > 0 || p.change.RightsHolder != "" {
		add(p.descriptions, p.change.Edit)
	}
	return ops, nil
}

// closing leaves a new rights holder for last, so that the old one can finish what was interrupted.
func (p *plan) closing() access.Edit {
	edit := p.change.WithoutGrants()
	edit.RightsHolder = ""
	return edit
}

func (p *plan) command(targets []target, edit access.Edit) *fsm.Amend {
	op := &fsm.Amend{Newest: p.newest, Parts: []fsm.Amendment{
		whole: {Edit: edit}, withoutGrants: {Edit: edit.WithoutGrants()}, onlyGrants: {Edit: edit.OnlyGrants()}, nothing: {},
	}}
	for _, t := range targets {
		op.Parts[t.part].PIDs = append(op.Parts[t.part].PIDs, t.pid)
	}
	return op
}

// Link lets a new reviewer read a dataset.
func (s *Service) Link(ctx context.Context, r Request, id string, request dataset.LinkRequest) (dataset.Link, error) {
	if request.Seconds < 1 || request.Seconds > int64(dataset.MaxLinkLife.Seconds()) {
		return dataset.Link{}, dataone.InvalidRequest.Errorf("a link lasts from a second to %.0f days", dataset.MaxLinkLife.Hours()/24)
	}
	life := time.Duration(request.Seconds) * time.Second
	link := dataset.NewLink(s.cn.Cluster.SystemTime().Add(life))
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
