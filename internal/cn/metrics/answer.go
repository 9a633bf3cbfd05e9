package metrics

import (
	"context"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/usage"
)

// maxFiles is the most objects whose own counts one answer gives.
const maxFiles = 10_000

// Reply is what MetacatUI reads. Cairn knows of no citations.
type Reply struct {
	Request Request `json:"metricsRequest"`
	Results Results `json:"results"`
	Details Details `json:"resultDetails"`
}

// Results has parallel lists of unique counts, for Datasets in a catalog and otherwise for Months.
type Results struct {
	Months    []string `json:"months,omitzero"`
	Datasets  []string `json:"datasets,omitzero"`
	Views     []int64  `json:"views"`
	Downloads []int64  `json:"downloads"`
	Citations []int64  `json:"citations"`
}

// Details must have both its fields, even if they are empty.
type Details struct {
	Citations []string                `json:"citations"`
	Objects   map[string]ObjectCounts `json:"metrics_package_counts"`
}

// ObjectCounts are one object's, for all time.
type ObjectCounts struct {
	Views     int64 `json:"viewCount"`
	Downloads int64 `json:"downloadCount"`
}

func (r *Results) add(tally usage.Tally) {
	r.Views = append(r.Views, tally.Views().Unique)
	r.Downloads = append(r.Downloads, tally.Downloads().Unique)
	r.Citations = append(r.Citations, 0)
}

// Asker is one caller's way to the state and the search index.
type Asker struct {
	Caller fsm.Caller
	Read   func(query func(*fsm.View) error) error
	Search Searcher
}

// Answer counts only datasets that the caller may read. Any other counts as one that does not exist, with zeros.
func (a Asker) Answer(ctx context.Context, r Request) (*Reply, error) {
	filter, err := r.selection()
	if err == nil && filter.Type == byPortal {
		filter.Values, err = a.Search.datasetsOfPortal(&r, filter.Values)
	}
	if err != nil {
		return nil, err
	}
	reply := &Reply{
		Request: r, Results: Results{Views: []int64{}, Downloads: []int64{}, Citations: []int64{}},
		Details: Details{Citations: []string{}, Objects: map[string]ObjectCounts{}},
	}
	return reply, a.Read(func(v *fsm.View) error {
		if err := v.CheckCountsUsage(); err != nil {
			return err
		}
		months, err := r.period(usage.MonthOf(v.Now()))
		if err != nil {
			return err
		}
		return counting{ctx, v, a.Caller, months}.fill(reply, filter)
	})
}

// counting is the work on one answer.
type counting struct {
	ctx    context.Context
	view   *fsm.View
	caller fsm.Caller
	period
}

func (c counting) fill(reply *Reply, filter Filter) error {
	if filter.Type == byCatalog {
		return c.fillCatalog(&reply.Results, filter.Values)
	}
	history, err := c.historyOf(filter)
	if err != nil {
		return err
	}
	for month, tally := range c.months(history) {
		reply.Results.Months = append(reply.Results.Months, (c.first + usage.Month(month)).String())
		reply.Results.add(tally)
	}
	if filter.Type == byDataset && len(filter.Values) == 1 {
		c.fillObjects(reply.Details.Objects, filter.Values[0])
	}
	return nil
}

func (c counting) fillCatalog(results *Results, ids []string) error {
	results.Datasets = append([]string{}, ids...)
	for _, id := range ids {
		history, err := c.sum(id)
		if err != nil {
			return err
		}
		var total usage.Tally
		for _, tally := range c.months(history) {
			total = total.Plus(tally)
		}
		results.add(total)
	}
	return nil
}

// months returns a tally for each month of the period. What was counted before there were months goes into the upgrade's.
func (c counting) months(history usage.History) []usage.Tally {
	tallies := make([]usage.Tally, c.last-c.first+1)
	for month, tally := range history {
		if month == usage.Earlier {
			month = c.view.CountedSince()
		}
		if c.first <= month && month <= c.last {
			tallies[month-c.first] = tallies[month-c.first].Plus(tally)
		}
	}
	return tallies
}

func (c counting) historyOf(filter Filter) (usage.History, error) {
	v, named := c.view, map[string]bool{}
	switch filter.Type {
	case byRepository:
		for _, id := range filter.Values {
			named[id] = true
		}
		all := slices.ContainsFunc(v.Nodes(), func(n *fsm.Node) bool { return n.Coordinating() && named[n.Identifier()] })
		return v.UsageWhere(c.ctx, c.caller, func(o *fsm.Object) bool { return all || named[o.Meta.AuthoritativeMemberNode] })
	case byUser, byGroup:
		for _, subject := range filter.Values {
			named[v.Normal(subject)] = true
		}
		return v.UsageWhere(c.ctx, c.caller, func(o *fsm.Object) bool { return named[v.Normal(o.Meta.RightsHolder)] })
	}
	return c.sum(filter.Values...)
}

func (c counting) sum(ids ...string) (usage.History, error) {
	sum := c.view.NewUsageSum(c.caller)
	for _, id := range ids {
		if c.ctx.Err() != nil {
			return nil, dataone.InsufficientResources.Errorf("adding up so many datasets took too long; ask for fewer")
		}
		sum.Take(c.identify(id))
	}
	return sum.History, nil
}

// identify returns the identifier that a DOI stands for, and any other as it is.
func (c counting) identify(id string) string {
	if named := c.view.IdentifyPasted(c.caller, []string{id}); len(named) == 1 {
		return named[0]
	}
	return id
}

// fillObjects gives the counts of the object that an identifier names, and of its version's files, as far as the
// caller may read them and their list.
func (c counting) fillObjects(counts map[string]ObjectCounts, id string) {
	v := c.view
	add := func(id string) *fsm.Object {
		o, err := v.Lookup(c.caller, id, dataone.Read)
		if err != nil {
			return nil
		}
		own := v.UsageOfObject(o)
		counts[o.Meta.Identifier] = ObjectCounts{own.Views, own.Downloads}
		return o
	}
	if standing, err := v.LookupVersion(c.caller, c.identify(id)); err == nil {
		id = standing.Meta.Identifier
	}
	at, isRecorded := v.Locate(add(id))
	if !isRecorded || add(at.Metadata) == nil || add(at.Files.Map) == nil {
		return
	}
	files := v.Files(at.Dataset, at.Files.Number)
	for _, file := range files[:min(len(files), maxFiles)] {
		add(file.ID)
	}
}
