package index

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/store/postings"
)

// ranked is a hit with its value of each sort key.
type ranked struct {
	solr.Hit
	values []solr.SortValue
}

// page returns some of the matches in order, and the cursor that follows them.
func (s *search) page(found matches, keys []solr.SortKey, page solr.Page, cursor *solr.Cursor) (hits solr.Hits, next solr.Cursor) {
	hits = solr.Hits{Found: found.count(), Start: page.Start}
	if cursor != nil {
		next = *cursor
	}
	wanted := page.End(hits.Found)
	if wanted <= page.Start {
		wanted = 0
	}
	if s.listed += wanted; s.listed > solr.MaxDocuments {
		s.stop(dataone.InvalidRequest.Errorf("the request reaches more than %d documents into its result; ask for fewer rows, and page with cursorMark", solr.MaxDocuments))
		return hits, next
	}
	if hits.Found == 1 && cursor == nil { // which needs no ranking
		keys = nil
	}
	best, maxScore := s.best(found, keys, wanted, next.After)
	hits.MaxScore = maxScore
	for _, r := range best[min(page.Start, len(best)):] {
		hits.List, next.After = append(hits.List, r.Hit), r.values[:len(keys)]
	}
	return hits, next
}

// best returns the first matches in order, after a place if one is given. Ties go by arrival,
// so that every CN pages alike.
func (s *search) best(found matches, keys []solr.SortKey, wanted int, after []solr.SortValue) (best []ranked, maxScore float32) {
	if wanted == 0 && !s.request.WantsScore() {
		return nil, 0
	}
	keys = append(slices.Clip(keys), solr.SortKey{Field: schema.Arrival})
	for i, docs := range found {
		if docs.IsEmpty() || !s.goesOn() {
			continue
		}
		order := s.orderOf(s.segments[i], keys, docs)
		if s.err != nil {
			return nil, 0
		}
		if s.request.WantsScore() {
			for doc := range each(docs) {
				maxScore = max(maxScore, order.scores[doc])
			}
		}
		if wanted == 0 {
			continue
		}
		var before []solr.SortValue
		if len(best) == wanted {
			before = best[wanted-1].values
		}
		for _, doc := range order.first(docs, wanted, order.place(after), order.place(before)) {
			best = append(best, order.rank(s.segments[i], doc))
		}
		slices.SortFunc(best, func(a, b ranked) int { return compareValues(keys, a.values, b.values) })
		best = best[:min(wanted, len(best))]
	}
	return best, maxScore
}

func compareValues(keys []solr.SortKey, a, b []solr.SortValue) int {
	for i, key := range keys {
		order := cmp.Or(cmp.Compare(a[i].Number, b[i].Number), strings.Compare(a[i].Text, b[i].Text))
		switch {
		case a[i].Missing && !b[i].Missing:
			return 1
		case b[i].Missing && !a[i].Missing:
			return -1
		case order != 0 && key.Descending:
			return -order
		case order != 0:
			return order
		}
	}
	return 0
}

// ordering turns each sort key into a number for each of one segment's documents. Less comes first.
type ordering struct {
	keys   []sortColumn
	scores []float32
}

// sortColumn has one of numbers, terms and scores.
type sortColumn struct {
	numbers *postings.Rows[int64]
	terms   *postings.Terms
	ranks   *column // of those terms
	scores  []float32
	// flip has every bit set for a descending key.
	flip int64
}

func (s *search) orderOf(seg *segment, keys []solr.SortKey, docs *roaring.Bitmap) (o ordering) {
	if s.request.WantsScore() || slices.ContainsFunc(keys, func(key solr.SortKey) bool { return key.Field == nil }) {
		o.scores = s.scores(seg, docs)
	}
	o.keys = make([]sortColumn, len(keys))
	for i, key := range keys {
		c := &o.keys[i]
		switch {
		case key.Field == nil:
			c.scores = o.scores
		case key.Field.Type.IsNumber():
			c.numbers = seg.Numbers(key.Field.ID)
		default:
			c.terms, c.ranks = seg.Terms(key.Field.ID), seg.column(key.Field)
		}
		if key.Descending {
			c.flip = -1
		}
	}
	return o
}

// A missing text comes last either way, and a missing number counts as zero. A term's rank is
// doubled, which leaves a place between any two for a term of another segment.
const last = math.MaxInt64

func (c *sortColumn) of(doc uint32) int64 {
	switch {
	case c.numbers != nil:
		if values := c.numbers.Of(doc); len(values) > 0 {
			return values[0] ^ c.flip
		}
		return c.flip
	case c.terms != nil:
		if ranks := c.ranks.Of(doc); len(ranks) > 0 {
			return 2*int64(ranks[0]) ^ c.flip
		}
		return last
	}
	return schema.FromFloat(c.scores[doc]) ^ c.flip
}

// place returns the numbers that a document with these values would have, or nil for none.
func (o ordering) place(values []solr.SortValue) (place []int64) {
	for i, value := range values {
		switch c := o.keys[i]; {
		case c.terms == nil:
			place = append(place, value.Number^c.flip)
		case value.Missing:
			place = append(place, last)
		default:
			rank, exact := c.terms.Seek(value.Text)
			doubled := 2 * int64(rank)
			if !exact {
				doubled--
			}
			place = append(place, doubled^c.flip)
		}
	}
	return place
}

func (o ordering) rank(seg *segment, doc uint32) ranked {
	r := ranked{solr.Hit{Segment: seg.place, Number: doc}, make([]solr.SortValue, len(o.keys))}
	if o.scores != nil {
		r.Score = o.scores[doc]
	}
	for i, c := range o.keys {
		switch number := c.of(doc); {
		case c.terms == nil:
			r.values[i].Number = number ^ c.flip
		case number == last:
			r.values[i].Missing = true
		default:
			r.values[i].Text = c.terms.At(int(number^c.flip) / 2)
		}
	}
	return r
}

func (o ordering) compareTo(doc uint32, place []int64) int {
	for i, number := range place {
		if own := o.keys[i].of(doc); own != number {
			return cmp.Compare(own, number)
		}
	}
	return 0
}

func (o ordering) compare(a, b uint32) int {
	for i := range o.keys {
		if first, second := o.keys[i].of(a), o.keys[i].of(b); first != second {
			return cmp.Compare(first, second)
		}
	}
	return 0
}

// first returns the first documents between two places, either of which may be nil. It gathers
// twice as many as are wanted, keeps the better half, and lets only better ones in from then on.
func (o ordering) first(docs *roaring.Bitmap, wanted int, after, before []int64) (kept []uint32) {
	for doc := range each(docs) {
		if before != nil && o.compareTo(doc, before) >= 0 || after != nil && o.compareTo(doc, after) <= 0 {
			continue
		}
		if kept = append(kept, doc); len(kept) < 2*wanted {
			continue
		}
		slices.SortFunc(kept, o.compare)
		kept, before = kept[:wanted], before[:0]
		for i := range o.keys {
			before = append(before, o.keys[i].of(kept[wanted-1]))
		}
	}
	slices.SortFunc(kept, o.compare)
	return kept[:min(wanted, len(kept))]
}
