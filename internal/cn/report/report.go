// Package report sums up a federation for its administrators. It reads the whole state once, at one
// log index, and keeps only the sums.
package report

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/protocol/api"
	"github.com/cairn-federation/cairn/internal/scimeta"
)

// Reporter is ready once its exported fields are set.
type Reporter struct {
	State  State
	Parser Parser

	// busy keeps a CN to one report at a time.
	busy sync.Mutex
}

// State is the replicated state, as the coordinator reads it.
type State interface {
	Now() time.Time
	Read(ctx context.Context, caller fsm.Caller, query func(*fsm.View) error) error
}

// Parser reads science metadata.
type Parser interface {
	ReadDataset(ctx context.Context, o *fsm.Object) (*scimeta.Dataset, error)
}

// Report is for an administrator.
func (r *Reporter) Report(ctx context.Context, caller fsm.Caller, period api.Period) (report api.FederationReport, err error) {
	if period.From < 0 || period.To < 0 || period.To != 0 && period.To <= period.From {
		return report, dataone.InvalidRequest.Errorf("the period must end after it begins, and lie after 1970")
	}
	if !r.busy.TryLock() {
		return report, dataone.Unavailable("this CN is making another report; try again, or ask another CN")
	}
	defer r.busy.Unlock()
	err = r.State.Read(ctx, caller, func(v *fsm.View) error {
		if err := cmp.Or(v.NeedAdmin(caller, "see the report"), v.CheckCountsUsage()); err != nil {
			return err
		}
		s := newSurvey(v, r.Parser, dataone.TimeOf(r.State.Now()), period)
		if err := cmp.Or(s.countObjects(ctx), s.countUse(ctx), s.countDamage(ctx)); err != nil {
			return err
		}
		report = s.finish()
		return nil
	})
	return report, err
}

// survey is a report under way.
type survey struct {
	view   *fsm.View
	parser Parser
	report api.FederationReport

	owners, formats, funders, safety, copies, zones table

	nodes        map[string]*api.NodeReport
	months       map[string]*api.Activity
	damageUnseen int64
	// hasOlderObjects is set if some object is from before the state kept its records.
	hasOlderObjects bool
}

func newSurvey(v *fsm.View, parser Parser, now dataone.Time, period api.Period) *survey {
	s := &survey{
		view: v, parser: parser, report: api.FederationReport{Time: now, Period: period, Damage: []api.Damage{}},
		owners: table{}, formats: table{}, funders: table{}, safety: table{}, copies: table{}, zones: table{},
		nodes: map[string]*api.NodeReport{}, months: map[string]*api.Activity{},
	}
	for _, n := range v.Nodes() {
		if n.Active() && !n.Coordinating() {
			s.node(n.Identifier())
		}
	}
	for _, name := range safetyNames {
		s.safety.add(name, api.Holding{})
	}
	return s
}

func (s *survey) finish() api.FederationReport {
	r := s.report
	r.Owners, r.Formats, r.Funders = s.owners.sorted(largestFirst), s.formats.sorted(largestFirst), s.funders.sorted(largestFirst)
	r.Copies, r.Zones = s.copies.sorted(byNumber), s.zones.sorted(byNumber)
	for _, name := range safetyNames {
		r.Safety = append(r.Safety, *s.safety[name])
	}
	r.Nodes, r.Months = inOrder(s.nodes), inOrder(s.months)
	r.Caveats = s.caveats()
	return r
}

func inOrder[Row any](rows map[string]*Row) []Row {
	list := make([]Row, 0, len(rows))
	for _, name := range slices.Sorted(maps.Keys(rows)) {
		list = append(list, *rows[name])
	}
	return list
}

func (s *survey) caveats() []string {
	caveats := []string{}
	say := func(applies bool, format string, args ...any) {
		if applies {
			caveats = append(caveats, fmt.Sprintf(format, args...))
		}
	}
	v, period := s.view, s.report.Period
	date := func(at dataone.Time) string { return at.Std().Format(time.RFC3339) }
	say(period.From < v.KeepsRecordsSince() && s.hasOlderObjects,
		"Audits, damage, views and downloads are known only since %s.", date(v.KeepsRecordsSince()))
	say(period.From < v.Restored(), "The CNs were restored at %s. Audits, damage, views and downloads "+
		"between their backup and then are missing.", date(v.Restored()))
	say(v.Gathering() || len(v.RestoreStatus().Awaited) > 0,
		"Some member nodes have yet to report since the restore, so objects may be missing.")
	say(!isStartOfMonth(period.From) || !isStartOfMonth(period.To),
		"Views and downloads are of the whole months that the period touches, and audits of whole days, in UTC.")
	say(slices.ContainsFunc(inOrder(s.nodes), func(n api.NodeReport) bool { return n.Zone == "" && n.Copies > 0 }),
		"A node without a --zone may fail with any other, so its copies add no zone.")
	say(s.funders[unreadable] != nil, "The funders of some datasets are unknown, because their metadata cannot be read.")
	say(s.owners[others] != nil || s.formats[others] != nil || s.funders[others] != nil,
		"A table has at most %d rows, which need not be the largest. The rest is added up as %s.", api.MaxReportRows, others)
	say(s.damageUnseen > 0, "%d further records of damage are counted but not listed; ask for a shorter period.", s.damageUnseen)
	return caveats
}
