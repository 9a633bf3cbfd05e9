package solr

import (
	"fmt"
	"strings"
)

// faceted leaves out text, for which Solr also lists each word backwards.
func (w *writer) faceted() string {
	return w.oneOf(w.word("keywords origin formatId formatType"), w.field("string"), w.word("attribute title geohash_1 geohash_2 geohash_4"),
		w.field("date", "boolean", "int", "long"))
}

func (w *writer) fieldFacets(r *request) {
	r.count(w.wide())
	r.params.Set("facet", "true")
	first, second := w.faceted(), w.faceted()
	r.params.Add("facet.field", first)
	if second != first && w.percent(30) {
		r.params.Add("facet.field", second)
	}
	either := func(name string) string { return w.maybe(25, "f."+first+".") + name }
	w.option(r, 50, either("facet.sort"), "index", "count", "index", "count", "true", "false")
	w.option(r, 25, either("facet.missing"), "true", "true", "false")

	zeros := w.percent(20)
	if zeros && r.caller.solr.Filter != "" {
		r.params.Set("facet.limit", "-1")
		r.withoutZeros = true
		return
	}
	if !zeros {
		w.leaveOutZeros(r)
	}
	w.option(r, 70, either("facet.limit"), "-1", "-1", "0", "1", "5", "20")
	w.option(r, 15, either("facet.offset"), "1", "3")
	w.option(r, 10, "f."+first+".facet.mincount", "2", "5")
	if prefix := letters.FindString(w.value(first)); w.isText(first) && prefix != "" {
		w.option(r, 15, "f."+first+".facet.prefix", string([]rune(prefix)[:1]))
	}
}

func (w *writer) isText(field string) bool {
	for _, f := range w.fields {
		if f.Name == field {
			return f.Type == "string" || f.Type == "text_general"
		}
	}
	return false
}

func (w *writer) leaveOutZeros(r *request) {
	if w.percent(15) {
		r.params.Set("facet.zeros", "false")
	} else {
		r.params.Set("facet.mincount", w.word("1 1 1 2 10"))
	}
}

func (w *writer) queryFacets(r *request) {
	r.count(w.wide())
	r.params.Set("facet", "true")
	decade := w.between(195, 202) * 10
	r.params["facet.query"] = some(w.dice, 1, 4, []string{
		fmt.Sprintf("{!key=%d-%d}(beginDate:[* TO %[2]d-12-31T23:59:59.999Z/YEAR] AND endDate:[%[1]d-01-01T00:00:00.000Z/YEAR TO *])", decade, decade+9),
		"{!key=<1950}(beginDate:[* TO 1949-12-31T23:59:59.999Z/YEAR])",
		"{!key=found}" + w.query(),
		w.simple(),
		"-" + w.broad(),
	})
}

// ranges are a field, a start, an end and a gap.
var ranges = []string{
	"dateUploaded 1900-01-01T00:00:00.000Z NOW +1MONTH",
	"dateUploaded 2005-01-01T00:00:00Z 2020-06-15T00:00:00Z +1YEAR",
	"dateUploaded NOW/YEAR-10YEARS NOW/YEAR+1YEAR +6MONTHS",
	"dateModified 2010-01-31T00:00:00Z 2013-01-01T00:00:00Z +1MONTH",
	"beginDate 1950-01-01T00:00:00Z 2015-01-01T00:00:00Z +10YEARS",
	"endDate 1990-01-01T00:00:00Z 2000-01-01T00:00:00Z +200DAYS",
	"size 0 5000 400",
	"size 1000 100000000000 10000000000",
	"numberReplicas 0 3 1",
	"northBoundCoord -90 90 22.5",
	"westBoundCoord -100 45 30",
}

func (w *writer) rangeFacet(r *request) {
	r.count(w.wide())
	spec := strings.Fields(pick(w.dice, ranges))
	prefix := w.maybe(30, "f."+spec[0]+".") + "facet.range."
	r.params.Set("facet", "true")
	r.params.Set("facet.range", spec[0])
	r.params.Set(prefix+"start", spec[1])
	r.params.Set(prefix+"end", spec[2])
	r.params.Set(prefix+"gap", spec[3])
	w.option(r, 40, "facet.mincount", "1", "1", "3")
	w.option(r, 10, prefix+"other", "before", "after", "between", "all", "none")
	w.option(r, 10, prefix+"include", "lower", "upper", "edge", "outer", "all")
	if spec[2] != "NOW" { // which a hard end would print
		w.option(r, 10, prefix+"hardend", "true", "false")
	}
}
