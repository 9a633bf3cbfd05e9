package audit

import (
	"context"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/protocol/mnproto"
)

// One call of Audit ends after api.MaxAuditIDs objects, or auditPageBytes of them.
const (
	auditPageBytes = 1 << 30
	// scanPage is how many objects one call looks at.
	scanPage = 20_000
)

// auditPlan is the copies to check, by node.
type auditPlan struct {
	api.AuditPage
	objects map[*fsm.Node][]*fsm.Object
}

// add takes an object's copies, and reports whether it has any.
func (p *auditPlan) add(v *fsm.View, o *fsm.Object, only string) (found bool) {
	for _, held := range o.Copies {
		n, err := v.Node(held.Node)
		if err != nil || !n.Active() || only != "" && held.Node != only {
			continue
		}
		switch {
		case held.Status == dataone.Completed || held.Status == dataone.Invalidated:
			p.objects[n] = append(p.objects[n], o)
			found = true
		case held.Problem != "" && held.Verified != 0: // it was good once
			p.Copies = append(p.Copies, api.Check{
				Identifier: o.Meta.Identifier, Node: held.Node, Outcome: api.Bad,
				Problem: "it is being replaced: " + held.Problem,
			})
			found = true
		}
	}
	if !found && only == "" && !o.Preserved {
		p.Copies = append(p.Copies, api.Check{Identifier: o.Meta.Identifier, Outcome: api.Bad, Problem: "no node has a copy"})
	}
	return found
}

func (p *auditPlan) choose(v *fsm.View, request api.AuditRequest) error {
	if request.Node != "" {
		if _, err := v.Node(request.Node); err != nil {
			return err
		}
	}
	for _, id := range slices.Compact(slices.Sorted(slices.Values(request.IDs))) {
		o, err := v.Find(id)
		if err != nil {
			return dataone.NotFound.Errorf("no object has the identifier %.800s", id).About(id)
		}
		if !p.add(v, o, request.Node) && request.Node != "" {
			return dataone.NotFound.Errorf("%s has no copy of %s", request.Node, id).About(id)
		}
	}
	if len(request.IDs) > 0 {
		return nil
	}
	var seen, taken, bytes int64
	for o := range v.Objects(request.After) {
		seen++
		if p.add(v, o, request.Node) {
			taken, bytes = taken+1, bytes+o.Meta.Size
		}
		if seen == scanPage || taken == api.MaxAuditIDs || bytes >= auditPageBytes {
			p.Next = o.Meta.Identifier
			break
		}
	}
	return nil
}

// Audit checks copies now, however lately they were checked, and records what it finds.
func (a *Auditor) Audit(ctx context.Context, admin fsm.Caller, request api.AuditRequest) (api.AuditPage, error) {
	if err := mnproto.CheckCount(len(request.IDs), api.MaxAuditIDs); err != nil {
		return api.AuditPage{}, err
	}
	plan := &auditPlan{objects: map[*fsm.Node][]*fsm.Object{}}
	if err := a.State.Read(ctx, admin, func(v *fsm.View) error { return plan.choose(v, request) }); err != nil {
		return api.AuditPage{}, err
	}
	nodes := slices.Collect(maps.Keys(plan.objects))
	checks := make([][]Check, len(nodes))
	var group errgroup.Group
	for i, n := range nodes {
		group.Go(func() (err error) {
			checks[i], err = a.auditNode(ctx, n, plan.objects[n])
			return err
		})
	}
	err := group.Wait()
	copies := []api.Check{}
	for _, check := range slices.Concat(checks...) {
		copies = append(copies, check.Check)
	}
	plan.Copies = append(copies, plan.Copies...)
	slices.SortFunc(plan.Copies, func(x, y api.Check) int {
		return slices.Compare([]string{x.Identifier, x.Node}, []string{y.Identifier, y.Node})
	})
	return plan.AuditPage, err
}

func (a *Auditor) auditNode(ctx context.Context, n *fsm.Node, objects []*fsm.Object) ([]Check, error) {
	checks := make([]Check, len(objects))
	if err := a.Nodes.ProbeBriefly(ctx, n); err != nil {
		for i, o := range objects {
			checks[i].Check = api.Check{
				Identifier: o.Meta.Identifier, Node: n.Identifier(), Outcome: api.Unchecked,
				Problem: "the node is down: " + dataone.Describe(err),
			}
		}
		return checks, nil
	}
	var group errgroup.Group
	group.SetLimit(4)
	for i, o := range objects {
		group.Go(func() error {
			checks[i] = a.CheckCopy(ctx, n, o)
			return nil
		})
	}
	_ = group.Wait() // none fails
	_, err := a.RecordChecks(ctx, n, checks)
	return checks, err
}
