package solr

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// Facets are the counts that a request asks for.
type Facets struct {
	Queries []QueryFacet
	Fields  []FieldFacet
	Ranges  []RangeFacet
}

// QueryFacet counts the matches that also match a query.
type QueryFacet struct {
	lucene.Query
	Label string
}

// FieldFacet counts the matches with each term of a field.
type FieldFacet struct {
	LabelledField
	Page
	Prefix   string
	MinCount int
	// ByCount puts the commonest first. Otherwise terms are in their own order.
	ByCount bool
	Missing bool
}

// RangeFacet counts the matches between each edge and the next.
type RangeFacet struct {
	LabelledField
	Edges []int64
	// Lower and Upper say which of its edges a bucket includes. With Ends, the first and the last
	// bucket include the outer ones.
	Lower, Upper, Ends bool
	// Others are the counts before, after and between all edges.
	Others   []QueryFacet
	MinCount int
	gap      string
}

func (p *parameters) facets() *Facets {
	if !p.flag("facet", false) {
		return nil
	}
	facets := &Facets{}
	for _, text := range p.values["facet.query"] {
		label := lucene.Label(text)
		known := slices.ContainsFunc(facets.Queries, func(f QueryFacet) bool { return f.Label == label })
		if q := p.query("facet.query", text); q != nil && !known {
			facets.Queries = append(facets.Queries, QueryFacet{q, label})
		}
		if p.err != nil {
			return nil
		}
	}
	for _, f := range p.fields("facet.field") {
		facets.Fields = append(facets.Fields, p.fieldFacet(f))
	}
	room := MaxBuckets
	for _, f := range p.fields("facet.range") {
		facet := p.rangeFacet(f, room)
		facets.Ranges, room = append(facets.Ranges, facet), room-(len(facet.Edges)-1)
	}
	return facets
}

func (p *parameters) fieldFacet(f LabelledField) FieldFacet {
	name := func(option string) string { return p.forField(f, "facet."+option) }
	facet := FieldFacet{LabelledField: f, Prefix: p.values.Get(name("prefix")), Missing: p.flag(name("missing"), false),
		Page: Page{Start: p.count(name("offset"), 0), Rows: p.limit(name("limit"), 100)}}
	if !p.flag(name("zeros"), true) {
		facet.MinCount = 1
	}
	facet.MinCount = p.integer(name("mincount"), facet.MinCount)
	facet.ByCount = facet.Rows != Unlimited
	if p.text(name("sort"), "") != "" {
		order := p.choice(name("sort"), "count", "index", "true", "false")
		facet.ByCount = order == "count" || order == "true"
	}
	if f.Type.IsNumber() {
		facet.MinCount = max(facet.MinCount, 1)
	}
	if f.Type.IsNumber() && facet.Prefix != "" {
		p.fail("facet.prefix does not work on %s; use facet.range", f.Name)
	}
	return facet
}

func (p *parameters) rangeFacet(f LabelledField, room int) RangeFacet {
	name := func(option string) string { return p.forField(f, "facet.range."+option) }
	facet := RangeFacet{LabelledField: f, MinCount: p.integer(p.forField(f, "facet.mincount"), 0), gap: p.text(name("gap"), "")}
	if !f.Type.IsNumber() {
		p.fail("facet.range needs a field of numbers or dates, which %s is not; use facet.field", f.Name)
		return facet
	}
	if isDate(f.Type) && strings.HasPrefix(p.values.Get(name("gap")), " ") { // a plus that nobody escaped
		facet.gap = "+" + facet.gap
	}
	edge, end := p.number(f, name("start")), p.number(f, name("end"))
	if end < edge {
		p.fail("%s comes before %s", name("end"), name("start"))
	}
	afterGap, err := stepper(f.Type, facet.gap)
	if err != nil {
		p.fail("%s: %v", name("gap"), err)
	}
	for facet.Edges = []int64{edge}; edge < end && p.err == nil; facet.Edges = append(facet.Edges, edge) {
		next, err := afterGap(edge)
		switch {
		case err != nil:
			p.fail("%s: %v", name("gap"), err)
		case next <= edge:
			p.fail("%s is %.60q, which does not lead forward; give one such as 10 or +1MONTH", name("gap"), facet.gap)
		case len(facet.Edges) > room:
			p.fail("facet.range asks for more than %d buckets; use a wider gap", MaxBuckets)
		}
		edge = next
	}
	if p.flag(name("hardend"), false) {
		facet.Edges[len(facet.Edges)-1] = end
	}
	include := p.choices(name("include"), "lower", "upper", "edge", "outer")
	facet.Lower, facet.Upper, facet.Ends = include["lower"] || len(include) == 0, include["upper"], include["edge"]
	facet.Others = facet.others(p.choices(name("other"), "before", "after", "between"), include["outer"])
	return facet
}

// Bounds returns the least and greatest number that the buckets from one to another count.
func (f RangeFacet) Bounds(first, last int) (least, greatest int64) {
	least, greatest = f.Edges[first], f.Edges[last+1]
	if !f.Lower && (!f.Ends || first > 0) {
		least = max(least, least+1)
	}
	if !f.Upper && (!f.Ends || last < len(f.Edges)-2) {
		greatest = min(greatest, greatest-1)
	}
	return least, greatest
}

func (f RangeFacet) others(asked map[string]bool, outer bool) (others []QueryFacet) {
	add := func(label string, least, greatest int64) {
		if asked[label] {
			others = append(others, QueryFacet{lucene.NumberRange{Field: f.Indexed(), Min: least, Max: greatest}, label})
		}
	}
	least, greatest := f.Bounds(0, len(f.Edges)-2)
	before, after := min(least, least-1), max(greatest, greatest+1)
	if outer {
		before, after = f.Edges[0], f.Edges[len(f.Edges)-1]
	}
	add("before", math.MinInt64, before)
	add("after", after, math.MaxInt64)
	add("between", least, greatest)
	return others
}

func (p *parameters) number(f LabelledField, name string) int64 {
	number, err := f.Type.Number(p.text(name, ""), p.parser.Now)
	if err != nil {
		p.fail("%s: %v", name, err)
	}
	return number
}

func isDate(t schema.Type) bool { return t == schema.Date || t == schema.DateRange }

// stepper returns the function that leads from one edge to the next.
func stepper(t schema.Type, gap string) (func(edge int64) (int64, error), error) {
	if isDate(t) {
		steps, err := schema.ParseDateMath(gap)
		return func(edge int64) (int64, error) {
			next, err := steps.From(time.UnixMilli(edge).UTC())
			return next.UnixMilli(), err
		}, err
	}
	step, err := t.Number(gap, time.Time{})
	if t == schema.Float {
		return func(edge int64) (int64, error) {
			return schema.FromFloat(schema.ToFloat(edge) + schema.ToFloat(step)), nil
		}, err
	}
	return func(edge int64) (int64, error) { return edge + step, nil }, err
}
