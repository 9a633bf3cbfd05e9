package report

import (
	"context"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/usage"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

func isStartOfMonth(at dataone.Time) bool { return usage.MonthOf(at) != usage.MonthOf(at-1) }

// rowsOf returns the rows that something in a month counts for: its own, and the period's.
func (s *survey) rowsOf(month usage.Month) [2]*api.Activity {
	name := month.String()
	if s.months[name] == nil {
		s.months[name] = &api.Activity{Month: name}
	}
	return [2]*api.Activity{s.months[name], &s.report.Activity}
}

func (s *survey) countDeposit(o *fsm.Object, one api.Holding) {
	uploaded := o.Meta.DateUploaded
	s.hasOlderObjects = s.hasOlderObjects || uploaded < s.view.KeepsRecordsSince()
	if isConversion := o.Original != ""; isConversion || !s.report.Has(uploaded) {
		return
	}
	if s.view.BeginsDataset(o) {
		one.Datasets = 1
	}
	for _, row := range s.rowsOf(usage.MonthOf(uploaded)) {
		add(&row.Deposits, one)
	}
}

func (s *survey) countUse(ctx context.Context) error {
	first, last := usage.MonthOf(s.report.From), usage.MonthOf(s.report.To-1)
	for month, tally := range s.view.AllUsage() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if month < first || s.report.To != 0 && month > last { // which leaves out usage.Earlier too
			continue
		}
		for _, row := range s.rowsOf(month) {
			row.Views += tally.Views().Total
			row.UniqueViews += tally.Views().Unique
			row.Downloads += tally.Downloads().Total
			row.UniqueDownloads += tally.Downloads().Unique
		}
	}
	return nil
}

func (s *survey) countDamage(ctx context.Context) error {
	for node, audits := range s.view.AuditsIn(s.report.Period) {
		s.node(node).Audits = audits
	}
	for damage := range s.view.DamageIn(s.report.Period) {
		if err := ctx.Err(); err != nil {
			return err
		}
		n := s.node(damage.Node)
		n.Damaged += damage.Times
		n.Repaired += damage.Repairs
		if len(s.report.Damage) < api.MaxDamageListed {
			s.report.Damage = append(s.report.Damage, damage)
		} else {
			s.damageUnseen++
		}
	}
	slices.SortStableFunc(s.report.Damage, func(a, b api.Damage) int { return int(a.Found - b.Found) })
	return nil
}
