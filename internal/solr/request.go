// Package solr reads requests and writes responses as Solr's select handler does.
package solr

import (
	"math"
	"net/url"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

const (
	// MaxDocuments is how far start and rows may reach into a result.
	MaxDocuments = 100_000
	// MaxBuckets bounds the counts of all of an answer's facets, and the values that a join passes on.
	MaxBuckets  = 200_000
	maxSortKeys = 8
	// maxFields bounds the fields of facet.field, and of each parameter like it.
	maxFields = 32
)

// Request is a search that has been checked.
type Request struct {
	// Inert has the texts of an answer in XML or JSON escaped for HTML.
	Inert bool

	Query   lucene.Query
	Filters []lucene.Query
	Sort    []SortKey
	Page
	// Cursor is set if the caller pages with cursorMark.
	Cursor   *Cursor
	Facets   *Facets
	Stats    []LabelledField
	Grouping *Grouping

	parameters url.Values
	selection  selection
	format     string
	omitHeader bool
}

// Page is a part of a list.
type Page struct{ Start, Rows int }

// End returns where the page stops in a list of some length.
func (p Page) End(length int) int { return min(length, p.Start+p.Rows) }

// SortKey orders documents by a field or, without one, by their scores.
type SortKey struct {
	Field      *schema.Field
	Descending bool
}

// LabelledField is a field, and its name in the answer.
type LabelledField struct {
	*schema.Field
	Label string
}

// Grouping lists documents by their value of a field. The request's own page is then one of groups.
type Grouping struct {
	Fields []LabelledField
	Sort   []SortKey
	Page
	CountGroups bool
}

// WantsScore reports whether the answer shows scores.
func (r *Request) WantsScore() bool { return r.selection.score }

// Parse checks a request's parameters. An error is InvalidRequest.
func Parse(values url.Values, now time.Time) (*Request, error) {
	p := &parameters{values: values}
	p.refuseUnsupported()
	p.parser = lucene.Parser{
		DefaultField: p.field("df", p.text("df", "text")).Field,
		AllRequired:  p.choice("q.op", "OR", "AND") == "AND",
		Now:          time.UnixMilli(int64(p.integer("NOW", int(now.UnixMilli())))),
	}
	if p.err != nil {
		return nil, p.err
	}
	r := &Request{
		Query:      p.query("q", values.Get("q")),
		Filters:    p.filters(),
		Sort:       p.sort("sort", []SortKey{{Descending: true}}),
		Page:       Page{Start: p.count("start", 0), Rows: p.count("rows", 10)},
		Facets:     p.facets(),
		Stats:      p.stats(),
		parameters: values,
		selection:  p.selection(),
		format:     p.choice("wt", "xml", "json", "csv"),
		omitHeader: p.flag("omitHeader", false),
	}
	if r.Query == nil {
		r.Query = &lucene.Boolean{}
	}
	if q := values.Get("q"); q != "" && strings.TrimSpace(q) == "" {
		p.fail("q has only spaces; use q=*:* to find everything")
	}
	r.Grouping = p.grouping(r)
	r.Cursor = p.cursor(r)
	if r.format == "csv" && r.Grouping != nil {
		p.fail("wt=csv cannot show groups; use wt=json or wt=xml")
	}
	return r, p.err
}

// filters ends with the one that hides archived objects, unless the caller sends another.
func (p *parameters) filters() (filters []lucene.Query) {
	add := func(name, text string) {
		if q := p.query(name, text); q != nil {
			filters = append(filters, lucene.AsFilter(q))
		}
	}
	for _, text := range p.values["fq"] {
		add("fq", text)
	}
	if strings.TrimSpace(p.values.Get("archived")) != "" {
		add("archived", p.values.Get("archived"))
		return filters
	}
	return append(filters, lucene.Term{Field: schema.Archived, Text: "false"})
}

func (p *parameters) sort(name string, fallback []SortKey) (keys []SortKey) {
	for text := range strings.SplitSeq(p.text(name, ""), ",") {
		words := strings.Fields(strings.ToLower(text))
		switch {
		case len(words) == 0:
			continue
		case strings.Contains(text, "("):
			p.fail("%s: functions are not supported; sort by a field or by score", name)
		case len(words) != 2 || words[1] != "asc" && words[1] != "desc":
			p.fail("%s: %.60q is not a field and then asc or desc, as in dateUploaded desc", name, text)
		case len(keys) == maxSortKeys:
			p.fail("%s has more than %d keys; use fewer", name, maxSortKeys)
		default:
			keys = append(keys, SortKey{p.sortField(name, strings.Fields(text)[0]), words[1] == "desc"})
		}
	}
	if keys == nil {
		return fallback
	}
	return keys
}

func (p *parameters) sortField(name, field string) *schema.Field {
	if field == "score" {
		return nil
	}
	by := p.field(name, field).SortedBy()
	if by == nil {
		p.fail("%s: results cannot be sorted by %s; GET query/solr says which fields are sortable", name, field)
	}
	return by
}

func (p *parameters) stats() []LabelledField {
	if !p.flag("stats", false) {
		return nil
	}
	fields := p.fields("stats.field")
	for _, f := range fields {
		if !f.Type.IsNumber() {
			p.fail("stats.field: statistics of %s, which holds text, are not supported; use facet.field", f.Name)
		}
	}
	return fields
}

func (p *parameters) grouping(r *Request) *Grouping {
	if !p.flag("group", false) {
		return nil
	}
	g := &Grouping{Fields: p.fields("group.field"), Sort: p.sort("group.sort", r.Sort), CountGroups: p.flag("group.ngroups", false),
		Page: Page{Start: p.count("group.offset", 0), Rows: p.limit("group.limit", 1)}}
	if len(g.Fields) == 0 {
		p.fail("group=true needs a group.field")
	}
	for _, f := range g.Fields {
		if f.SortedBy() != f.Indexed() {
			p.fail("group.field: %s may have several values or words; group by a field that has one", f.Name)
		}
	}
	return g
}

// Unlimited is more than any list has.
const Unlimited = math.MaxInt32
