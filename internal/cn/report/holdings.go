package report

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// The rows of the table of safety.
const (
	enoughCopies = "enough copies"
	tooFewCopies = "too few copies"
	lost         = "lost"
)

var safetyNames = []string{enoughCopies, tooFewCopies, lost}

// The rows of the table of funders that name none.
const (
	noFunder   = "(none named)"
	unreadable = "(unknown)"
)

// maxFunderName bounds the bytes of a name, which is a depositor's text.
const maxFunderName = 300

func (s *survey) countObjects(ctx context.Context) error {
	v := s.view
	for o := range v.Objects("") {
		if err := ctx.Err(); err != nil {
			return err
		}
		one := api.Holding{Objects: 1, Bytes: o.Meta.Size}
		s.countCopies(o, one)
		s.countDeposit(o, one)
		if v.StandsForDataset(o) {
			one.Datasets = 1
			s.countFunders(ctx, o)
		}
		add(&s.report.Total, one)
		s.owners.add(v.Normal(o.Meta.RightsHolder), one)
		s.formats.add(o.Meta.FormatID, one)
	}
	return nil
}

func (s *survey) node(id string) *api.NodeReport {
	if s.nodes[id] == nil {
		s.nodes[id] = &api.NodeReport{Node: id}
		if n, err := s.view.Node(id); err == nil {
			s.nodes[id].Zone = n.Document.Property(terms.ZoneProperty)
		}
	}
	return s.nodes[id]
}

func (s *survey) countCopies(o *fsm.Object, one api.Holding) {
	assured := 0
	var zones []string
	for i := range o.Copies {
		c := &o.Copies[i]
		if c.Status != dataone.Completed {
			continue
		}
		n := s.node(c.Node)
		if n.Copies == 0 || c.Verified < n.OldestCheck {
			n.OldestCheck = c.Verified
		}
		n.Copies, n.Bytes = n.Copies+1, addBytes(n.Bytes, o.Meta.Size)
		if !s.view.IsAssured(o, c, s.report.Time) {
			continue
		}
		n.Assured++
		assured++
		if n.Zone != "" && !slices.Contains(zones, n.Zone) {
			zones = append(zones, n.Zone)
		}
	}
	for _, open := range o.Damage {
		s.node(open.Node).Unrepaired++
	}
	s.copies.add(strconv.Itoa(assured), one)
	s.zones.add(strconv.Itoa(max(len(zones), min(assured, 1))), one)
	switch wanted, isLost := s.view.CopiesWanted(o); {
	case isLost:
		s.safety.add(lost, one)
	case assured < wanted:
		s.safety.add(tooFewCopies, one)
	default:
		s.safety.add(enoughCopies, one)
	}
}

// countFunders counts a whole dataset for each funder that its newest metadata names.
func (s *survey) countFunders(ctx context.Context, metadata *fsm.Object) {
	whole := api.Holding{Datasets: 1}
	for part := range s.view.PartsOf(metadata) {
		add(&whole, api.Holding{Objects: 1, Bytes: part.Meta.Size})
	}
	for _, name := range s.fundersOf(ctx, metadata) {
		s.funders.add(name, whole)
	}
}

func (s *survey) fundersOf(ctx context.Context, metadata *fsm.Object) (names []string) {
	about, err := s.parser.ReadDataset(ctx, metadata)
	if err != nil {
		return []string{unreadable}
	}
	for _, award := range about.Funding {
		if name := cmp.Or(award.Funder, award.FunderID); name != "" {
			names = append(names, strings.Clone(strings.ToValidUTF8(name[:min(len(name), maxFunderName)], "")))
		}
	}
	if len(names) == 0 {
		return []string{noFunder}
	}
	slices.Sort(names)
	return slices.Compact(names)
}
