package solr

import (
	"bufio"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// Result is what a request found. Its lists of counts are in the order of the request's.
type Result struct {
	Hits
	// Next is where the following page begins, if the request has a cursor.
	Next        Cursor
	Groupings   []Groups
	QueryCounts []int
	FieldCounts []TermCounts
	RangeCounts [][]int // each has those of its buckets, and then of its others
	Stats       []Summary
	// Load returns as much of a document as the caller may see.
	Load func(Hit) (schema.Document, error)
}

// Hits is a page of the documents found.
type Hits struct {
	Found, Start int
	MaxScore     float32
	List         []Hit
}

// Hit is a document, by its place in the index.
type Hit struct {
	Segment, Number uint32
	Score           float32
}

// Groups is a page of the groups by one field. Count is of all, if the request asks for it.
type Groups struct {
	List  []Group
	Count int
}

// Group is the documents with one value, or with none.
type Group struct {
	Value   string
	Missing bool
	Hits
}

// TermCounts answers a FieldFacet.
type TermCounts struct {
	Buckets []Bucket
	Missing int
}

// Echo writes one document as the answer to fl=* would have it.
func Echo(out *bufio.Writer, doc schema.Document) error {
	r := &Request{selection: new(parameters).selection(), omitHeader: true}
	result := &Result{Hits: Hits{Found: 1, List: []Hit{{}}}, Load: func(Hit) (schema.Document, error) { return doc, nil }}
	return r.Write(out, result, 0)
}

// ContentType returns the media type of the response.
func (r *Request) ContentType() string {
	switch r.format {
	case "json":
		return "application/json; charset=utf-8"
	case "csv":
		return "text/csv; charset=utf-8"
	}
	return "text/xml; charset=utf-8"
}

// Write sends the response as it loads each document. It does not flush.
func (r *Request) Write(out *bufio.Writer, result *Result, took time.Duration) error {
	var w encoder
	switch r.format {
	case "csv":
		return r.writeCSV(out, result)
	case "json":
		w = newJSON(out)
	default:
		w = newXML(out)
	}
	if !r.omitHeader {
		r.writeHeader(w, took)
	}
	if r.Inert { // only now, since MetacatUI compares the header's echo with what it sent
		w = inertEncoder{w}
	}
	if err := r.writeDocuments(w, result); err != nil {
		return err
	}
	if r.Cursor != nil {
		w.value(text, "nextCursorMark", result.Next.mark())
	}
	if r.Facets != nil {
		r.writeFacets(w, result)
	}
	if r.Stats != nil {
		w.open(object, "stats")
		w.open(object, "stats_fields")
		for i, f := range r.Stats {
			result.Stats[i].write(w, f)
		}
		w.close()
		w.close()
	}
	w.close()
	return out.WriteByte('\n')
}

func (r *Request) writeHeader(w encoder, took time.Duration) {
	w.open(object, "responseHeader")
	writeCount(w, "status", 0)
	writeCount(w, "QTime", int(took.Milliseconds()))
	if r.parameters.Get("echoParams") != "none" {
		w.open(object, "params")
		for _, name := range slices.Sorted(maps.Keys(r.parameters)) {
			values := r.parameters[name]
			writeValues(w, text, name, values, len(values) > 1)
		}
		w.close()
	}
	w.close()
}

func writeValues(w encoder, k kind, name string, values []string, asList bool) {
	if !asList {
		w.value(k, name, values[0])
		return
	}
	w.open(list, name)
	for _, value := range values {
		w.value(k, unnamed, value)
	}
	w.close()
}

func (r *Request) writeDocuments(w encoder, result *Result) error {
	if r.Grouping == nil {
		return r.writeHits(w, "response", result.Hits, result)
	}
	w.open(object, "grouped")
	for i, f := range r.Grouping.Fields {
		w.open(object, f.Label)
		writeCount(w, "matches", result.Found)
		if r.Grouping.CountGroups {
			writeCount(w, "ngroups", result.Groupings[i].Count)
		}
		w.open(list, "groups")
		for _, g := range result.Groupings[i].List {
			w.open(object, unnamed)
			if g.Missing {
				w.value(null, "groupValue", "")
			} else {
				w.value(kindOf(f.Type), "groupValue", g.Value)
			}
			if err := r.writeHits(w, "doclist", g.Hits, result); err != nil {
				return err
			}
			w.close()
		}
		w.close()
		w.close()
	}
	w.close()
	return nil
}

func (r *Request) writeHits(w encoder, name string, hits Hits, result *Result) error {
	about := []attribute{{"numFound", strconv.Itoa(hits.Found)}, {"start", strconv.Itoa(hits.Start)}}
	if r.selection.score {
		about = append(about, attribute{"maxScore", schema.FormatFloat(float64(hits.MaxScore), 32)})
	}
	w.openHits(name, append(about, attribute{"numFoundExact", "true"}))
	var values []string
	for _, hit := range hits.List {
		doc, err := result.Load(hit)
		if err != nil {
			return err
		}
		w.open(document, unnamed)
		for _, c := range r.selection.columns {
			switch values = c.values(values[:0], doc, hit); {
			case c.isScore:
				w.value(float, c.name, values[0])
			case len(values) > 0:
				writeValues(w, kindOf(c.field.Type), c.name, values, c.field.Is(schema.Multi))
			}
		}
		w.close()
	}
	w.close()
	return nil
}
