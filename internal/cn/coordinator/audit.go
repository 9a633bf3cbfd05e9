package coordinator

import (
	"context"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
)

// One call of Audit ends after so many objects, or so many bytes of them.
const (
	MaxAuditIDs    = 256
	auditPageBytes = 1 << 30
	// scanPage is how many objects one call looks at.
	scanPage = 20_000
)

// AuditRequest selects copies: of these objects or else of all that follow After,
// and on this node or else on all.
type AuditRequest struct {
	IDs   []string `json:"ids,omitempty"`
	Node  string   `json:"node,omitempty"`
	After string   `json:"after,omitempty"`
}

// AuditPage is the outcome. Next, unless empty, is the After that goes on.
type AuditPage struct {
	Copies []Check `json:"copies"`
	Next   string  `json:"next,omitempty"`
}

// auditPlan is the copies to check, by node.
type auditPlan struct {
	AuditPage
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
			p.Copies = append(p.Copies, Check{Identifier: o.Meta.Identifier, Node: held.Node, Outcome: Bad, Problem: "it is being replaced: " + held.Problem})
			found = true
		}
	}
	if !found && only == "" && !o.Preserved {
		p.Copies = append(p.Copies, Check{Identifier: o.Meta.Identifier, Outcome: Bad, Problem: "no node has a copy"})
	}
	return found
}

func (p *auditPlan) choose(v *fsm.View, request AuditRequest) error {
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
		if seen == scanPage || taken == MaxAuditIDs || bytes >= auditPageBytes {
			p.Next = o.Meta.Identifier
			break
		}
	}
	return nil
}

// Audit checks copies now, however lately they were checked, and records what it finds.
func (c *Coordinator) Audit(ctx context.Context, admin fsm.Caller, request AuditRequest) (AuditPage, error) {
	if err := checkCount(len(request.IDs), MaxAuditIDs); err != nil {
		return AuditPage{}, err
	}
	plan := &auditPlan{objects: map[*fsm.Node][]*fsm.Object{}}
	if err := c.Read(ctx, admin, func(v *fsm.View) error { return plan.choose(v, request) }); err != nil {
		return AuditPage{}, err
	}
	nodes := slices.Collect(maps.Keys(plan.objects))
	checks := make([][]Check, len(nodes))
	var group errgroup.Group
	for i, n := range nodes {
		group.Go(func() (err error) {
			checks[i], err = c.auditNode(ctx, n, plan.objects[n])
			return err
		})
	}
	err := group.Wait()
	plan.Copies = append([]Check{}, slices.Concat(append(checks, plan.Copies)...)...)
	slices.SortFunc(plan.Copies, func(a, b Check) int {
		return slices.Compare([]string{a.Identifier, a.Node}, []string{b.Identifier, b.Node})
	})
	return plan.AuditPage, err
}

func (c *Coordinator) auditNode(ctx context.Context, n *fsm.Node, objects []*fsm.Object) ([]Check, error) {
	checks := make([]Check, len(objects))
	if err := c.probeBriefly(ctx, n); err != nil {
		for i, o := range objects {
			checks[i] = Check{Identifier: o.Meta.Identifier, Node: n.Identifier(), Outcome: Unchecked, Problem: "the node is down: " + dataone.Describe(err)}
		}
		return checks, nil
	}
	var group errgroup.Group
	group.SetLimit(4)
	for i, o := range objects {
		group.Go(func() error {
			checks[i] = c.CheckCopy(ctx, n, o)
			return nil
		})
	}
	_ = group.Wait() // none fails
	_, err := c.RecordChecks(ctx, n, checks)
	return checks, err
}

// OutOfReach is a page of the objects that have no good copy in reach.
type OutOfReach struct {
	Objects []fsm.Report `json:"objects"`
	Next    string       `json:"next,omitempty"`
}

// ListOutOfReach looks at the objects that follow a PID.
func ListOutOfReach(v *fsm.View, after string) OutOfReach {
	page, seen := OutOfReach{Objects: []fsm.Report{}}, 0
	for o := range v.Objects(after) {
		if r := v.Report(o); r.Unreachable || r.Health == fsm.Lost.String() {
			page.Objects = append(page.Objects, r)
		}
		if seen++; seen == scanPage || len(page.Objects) == 1000 {
			page.Next = o.Meta.Identifier
			break
		}
	}
	return page
}
