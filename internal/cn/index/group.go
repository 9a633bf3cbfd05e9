package index

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

func (s *search) groupings(found matches) (all []solr.Groups) {
	for _, f := range s.request.Grouping.Fields {
		groups := solr.Groups{List: s.groups(found, f.Indexed())}
		if s.request.Grouping.CountGroups {
			groups.Count = min(1, s.countMissing(found, f.Indexed()))
			for range s.termCounts(found, f.Indexed(), "") {
				groups.Count++
			}
		}
		all = append(all, groups)
	}
	return all
}

// groups takes out the best match and all that share its value, again and again.
func (s *search) groups(found matches, f *schema.Field) (groups []solr.Group) {
	request, rest := s.request, slices.Clone(found)
	for n := 0; n < request.End(solr.Unlimited); n++ {
		best, _ := s.best(rest, request.Sort, 1, nil)
		if len(best) == 0 {
			break
		}
		group, sameValue := s.groupOf(best[0].Hit, f)
		members := s.narrow(rest, sameValue)
		for i := range rest {
			rest[i] = andNot(rest[i], members[i])
		}
		if n >= request.Start {
			group.Hits, _ = s.page(members, request.Grouping.Sort, request.Grouping.Page, nil)
			groups = append(groups, group)
		}
	}
	return groups
}

func (s *search) groupOf(hit solr.Hit, f *schema.Field) (group solr.Group, sameValue lucene.Query) {
	seg := s.segments[hit.Segment]
	if f.Type.IsNumber() {
		for _, number := range seg.Numbers(f.ID).Of(hit.Number) {
			return solr.Group{Value: f.Type.Format(number)}, lucene.NumberRange{Field: f, Min: number, Max: number}
		}
	} else if value := (Ref{seg, hit.Number}).Document().First(f.Source); value != "" {
		term := new(schema.Analyzer).ForIndex(f.Type, value)[0].Text
		return solr.Group{Value: term}, lucene.Term{Field: f, Text: term}
	}
	return solr.Group{Missing: true}, withoutValue(f)
}

func withoutValue(f *schema.Field) lucene.Query {
	return &lucene.Boolean{Must: []lucene.Query{lucene.All{}}, MustNot: []lucene.Query{lucene.Exists{Field: f}}}
}

func (s *search) countMissing(found matches, f *schema.Field) int {
	return s.narrow(found, withoutValue(f)).count()
}
