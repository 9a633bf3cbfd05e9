package solr

import (
	"strconv"
	"time"
)

// Bucket is how many matches have something.
type Bucket struct {
	Label string
	Count int
}

func (r *Request) writeFacets(w encoder, result *Result) {
	w.open(object, "facet_counts")
	w.open(object, "facet_queries")
	for i, f := range r.Facets.Queries {
		writeCount(w, f.Label, result.QueryCounts[i])
	}
	w.close()
	w.open(object, "facet_fields")
	for i, f := range r.Facets.Fields {
		w.open(pairs, f.Label)
		writeBuckets(w, result.FieldCounts[i].Buckets)
		if f.Missing {
			w.value(integer, unnamed, strconv.Itoa(result.FieldCounts[i].Missing))
		}
		w.close()
	}
	w.close()
	w.open(object, "facet_ranges")
	for i, f := range r.Facets.Ranges {
		f.write(w, result.RangeCounts[i])
	}
	w.close()
	for _, name := range []string{"facet_intervals", "facet_heatmaps"} {
		w.open(object, name)
		w.close()
	}
	w.close()
}

func writeCount(w encoder, name string, count int) { w.value(integer, name, strconv.Itoa(count)) }

func writeBuckets(w encoder, buckets []Bucket) {
	for _, b := range buckets {
		writeCount(w, b.Label, b.Count)
	}
}

func (f RangeFacet) write(w encoder, counts []int) {
	w.open(object, f.Label)
	w.open(pairs, "counts")
	for i, count := range counts[:len(f.Edges)-1] {
		if count >= f.MinCount {
			writeCount(w, f.Type.Format(f.Edges[i]), count)
		}
	}
	w.close()
	edge := kindOf(f.Type)
	if step, err := f.Type.Number(f.gap, time.Time{}); err == nil && !isDate(f.Type) {
		w.value(edge, "gap", f.Type.Format(step))
	} else {
		w.value(text, "gap", f.gap)
	}
	for i, other := range f.Others {
		writeCount(w, other.Label, counts[len(f.Edges)-1+i])
	}
	w.value(edge, "start", f.Type.Format(f.Edges[0]))
	w.value(edge, "end", f.Type.Format(f.Edges[len(f.Edges)-1]))
	w.close()
}
