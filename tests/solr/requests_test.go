package solr

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// allRows is more than any caller can find.
const allRows = "1000"

// request is a query for both servers.
type request struct {
	kind   string
	caller caller
	form   Form
	params url.Values
	// solrQuery, if set, is Solr's q.
	solrQuery string
	// Ranked documents are compared as a set.
	ranked bool
	// Solr lists the values of unreadable documents with a count of zero, and Cairn must not.
	withoutZeros bool
	refused      bool
}

type kind struct {
	name   string
	weight int
	write  func(*writer, *request)
}

var kinds = []kind{
	{"match", 36, (*writer).match},
	{"words", 8, (*writer).search},
	{"odd", 6, (*writer).oddity},
	{"malformed", 4, (*writer).badQuery},
	{"bad parameter", 2, (*writer).badParameter},
	{"page", 10, (*writer).page},
	{"csv", 2, (*writer).csv},
	{"cursor", 2, (*writer).cursor},
	{"join", 3, (*writer).joined},
	{"facet.field", 10, (*writer).fieldFacets},
	{"facet.query", 3, (*writer).queryFacets},
	{"facet.range", 6, (*writer).rangeFacet},
	{"stats", 4, (*writer).stats},
	{"group", 4, (*writer).groups},
}

func (w *writer) kind() kind {
	for {
		if k := pick(w.dice, kinds); w.percent(k.weight) {
			return k
		}
	}
}

func (w *writer) request(c caller) *request {
	k := w.kind()
	r := &request{kind: k.name, caller: c, params: url.Values{}}
	r.form = pick(w.dice, []Form{InQuery, InQuery, InPath, InBody, Multipart})
	w.option(r, 65, "wt", "json", "json", "json", "xml")
	w.option(r, 12, "archived", "archived:*", "archived:*", "archived:true")
	w.option(r, 3, w.word("hl.fl explainOther unheardOf"), "")
	if w.percent(15) {
		r.params["fq"] = several(w.dice, 1, 2, func() string { return w.oneOf(w.broad(), w.wide(), "-obsoletedBy:*", "-"+w.simple(), "") })
	}
	k.write(w, r)
	return r
}

// option sets a parameter in so many percent of requests.
func (w *writer) option(r *request, percent int, name string, values ...string) {
	if w.percent(percent) {
		r.params.Set(name, pick(w.dice, values))
	}
}

func (r *request) findAll(q string) {
	r.params.Set("q", q)
	r.params.Set("fl", "id,score")
	r.params.Set("rows", allRows)
	r.ranked = true
}

func (r *request) count(q string) {
	r.params.Set("q", q)
	r.params.Set("rows", "0")
}

func (w *writer) match(r *request) {
	r.findAll(w.query())
	w.option(r, 10, "q.op", "AND", "AND", "OR")
}

func (w *writer) search(r *request) {
	field := w.word("text text text title abstract")
	r.findAll(w.typed(field))
	w.option(r, 25, "q.op", "AND")
	if field != "text" {
		r.params.Set("df", field)
	}
}

func (w *writer) oddity(r *request) {
	r.findAll(w.odd())
	if w.percent(2) {
		r.params.Del("q")
	}
}

func (w *writer) joined(r *request) {
	ours, theirs := w.join(r.caller.solr.Filter)
	r.findAll(ours)
	r.solrQuery = theirs
}

func (w *writer) badQuery(r *request) {
	r.count("*:*")
	r.params.Set(w.word("q q q fq"), w.malformed())
	r.refused = true
}

func (w *writer) badParameter(r *request) {
	const sizes = "facet=true&facet.range=size&facet.range.start=0&facet.range.end=100"
	bad, _ := url.ParseQuery(w.oneOf( // each is well formed
		"rows=many", "rows=-1", "start=x", "start=-1", "sort=id", "sort=id+up", "sort=nosuchfield+asc", "sort=pubDate+desc",
		"q=ice&df=nosuchfield", "facet=true&facet.field=nosuchfield", "facet=true&facet.field=id&facet.limit=x",
		"facet=true&facet.query=(ice", sizes, sizes+"&facet.range.gap=x", sizes+"&facet.range.gap=0",
		"stats=true&stats.field=nosuchfield", "group=true", "group=true&group.field=nosuchfield", "group=true&group.field=keywords",
		"cursorMark=*&sort=size+asc", "cursorMark=*&sort=id+asc&start=5", "cursorMark=nonsense&sort=id+asc"))
	r.params.Set("q", "*:*")
	for name, values := range bad {
		r.params[name] = values
	}
	r.refused = true
}

// order ends with the identifier, since ties follow each server's internal order.
func (w *writer) order() string {
	sortable := strings.Fields(`dateUploaded dateModified titlestr authorSurNameSort authorGivenNameSort read_count_i beginDate endDate
		size northBoundCoord westBoundCoord numberReplicas formatId fileName seriesId author isPublic replicationAllowed`)
	var keys []string
	for _, field := range some(w.dice, 0, 2, sortable) {
		keys = append(keys, field+" "+w.word("asc desc"))
	}
	return strings.Join(append(keys, "id "+w.word("asc asc desc")), w.oneOf(",", ", "))
}

func (w *writer) returned() []string {
	var stored []string
	for _, f := range w.fields {
		if f.Stored && len(w.values[f.Name]) > 0 {
			stored = append(stored, f.Name)
		}
	}
	return some(w.dice, 1, 6, stored)
}

func (w *writer) page(r *request) {
	r.params.Set("q", w.wide())
	r.params.Set("sort", w.order())
	list := strings.Join(w.returned(), w.oneOf(",", ",", ", ", " "))
	w.option(r, 85, "fl", "*", "id", list, list, list+",", list+",isAuthorized,titlestr", "id,read:read_count_i,bytes:size")
	w.option(r, 80, "rows", "0", "1", "5", "25", "100")
	w.option(r, 40, "start", "0", "1", "7", "50", "5000")
}

func (w *writer) csv(r *request) {
	w.page(r)
	r.params.Set("wt", "csv")
	r.params.Set("fl", strings.Join(slices.Compact(slices.Sorted(slices.Values(append(w.returned(), "id")))), ","))
}

func (w *writer) cursor(r *request) {
	r.params.Set("q", w.wide())
	r.params.Set("sort", w.order())
	r.params.Set("fl", "id")
	r.params.Set("rows", strconv.Itoa(w.between(15, 120)))
	r.params.Set("cursorMark", "*")
}

func (w *writer) stats(r *request) {
	r.count(w.wide())
	r.params.Set("stats", "true")
	r.params["stats.field"] = some(w.dice, 1, 2, []string{"size", w.word("northBoundCoord westBoundCoord numberReplicas")})
}

func (w *writer) groups(r *request) {
	r.params.Set("q", w.wide())
	r.params.Set("fl", "id")
	r.params.Set("sort", w.order())
	r.params.Set("group", "true")
	r.params.Set("group.field", w.word("formatType formatType formatId rightsHolder seriesId author"))
	w.option(r, 80, "group.limit", "-1", "-1", "1", "3")
	w.option(r, 40, "rows", "2", "50")
	w.option(r, 15, "start", "1", "2")
}

func (r *request) String() string {
	var pairs []string
	for name, values := range r.params {
		for _, value := range values {
			pairs = append(pairs, fmt.Sprintf("%s=%.500s", name, value))
		}
	}
	slices.Sort(pairs)
	return fmt.Sprintf("%s, as %s, by %s\n  %s", r.kind, r.caller.name, r.form, strings.Join(pairs, "\n  "))
}
