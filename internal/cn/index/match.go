package index

import (
	"math"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// match returns those of some documents that match, or of all if within is nil.
func (s *search) match(seg *segment, q lucene.Query, within *roaring.Bitmap) *roaring.Bitmap {
	if within != nil && within.IsEmpty() || !s.goesOn() {
		return none
	}
	switch q := q.(type) {
	case lucene.All:
		if within == nil {
			return seg.everything()
		}
		return within
	case lucene.Boost:
		return s.match(seg, q.Query, within)
	case *lucene.Boolean:
		return s.matchBoolean(seg, q, within)
	case *lucene.Phrase:
		return seg.matchPhrase(q, within)
	}
	docs := s.matchLeaf(seg, q)
	if retired := s.matchRetired(seg, q); !retired.IsEmpty() {
		docs = roaring.Or(docs, retired)
	}
	if within == nil {
		return docs
	}
	return and(docs, within)
}

func (s *search) matchBoolean(seg *segment, q *lucene.Boolean, within *roaring.Bitmap) *roaring.Bitmap {
	docs := within
	for _, phrases := range []bool{false, true} { // which cost less among fewer documents
		for _, clause := range q.Must {
			if _, isPhrase := clause.(*lucene.Phrase); isPhrase == phrases {
				docs = s.match(seg, clause, docs)
			}
		}
	}
	if len(q.Must) == 0 {
		docs = s.matchAny(seg, q.Should, within)
	}
	for _, clause := range q.MustNot {
		docs = andNot(docs, s.match(seg, clause, docs))
	}
	return docs
}

func (s *search) matchAny(seg *segment, clauses []lucene.Query, within *roaring.Bitmap) *roaring.Bitmap {
	const atOnce = 32
	var parts []*roaring.Bitmap
	for _, clause := range clauses {
		if docs := s.match(seg, clause, within); !docs.IsEmpty() {
			parts = append(parts, docs)
		}
		if len(parts) == atOnce {
			parts = append(parts[:0], roaring.FastOr(parts...))
		}
	}
	switch len(parts) {
	case 0:
		return none
	case 1:
		return parts[0]
	}
	return roaring.FastOr(parts...)
}

func (s *search) matchLeaf(seg *segment, q lucene.Query) *roaring.Bitmap {
	switch q := q.(type) {
	case lucene.Term:
		return s.withTerm(seg, q.Field, q.Text)
	case lucene.Exists:
		return s.withValue(seg, q.Field)
	case lucene.NumberRange:
		return remember(seg, q, 0, func() *roaring.Bitmap { return seg.withNumbers(q) })
	case lucene.Wildcard:
		return s.expand(seg, q, q.Field, startingWith(q.Pattern.Prefix()), len(q.Pattern), q.Pattern.Matches)
	case lucene.Folded:
		return s.expand(seg, q, q.Field, startingWith(q.After), len(q.Pattern), q.Matcher())
	case lucene.TermRange:
		q.From, q.Until = strings.Clone(q.From), strings.Clone(q.Until) // or the cache would keep the whole request
		within := spanOf(q)
		return s.expand(seg, q, q.Field, within, len(within.from)+len(within.until), within.has)
	case *lucene.Join:
		joined := union{size: seg.Len()}
		for _, term := range s.joinTerms(q) {
			joined.addAll(s.withTerm(seg, q.To, term))
		}
		return joined.bitmap()
	}
	return none
}

func spanOf(q lucene.TermRange) span {
	if q.Bounded {
		return span{q.From, q.Until}
	}
	return span{q.From, beyond}
}

func (s *search) withTerm(seg *segment, f *schema.Field, text string) *roaring.Bitmap {
	if !f.Is(schema.Relation) {
		return seg.docs(f, text)
	}
	return s.withTerms(seg, f, span{text, text + schema.JustAfter}, func(term string) bool { return term == text })
}

func (s *search) withTerms(seg *segment, f *schema.Field, within span, fits func(string) bool) *roaring.Bitmap {
	found := union{size: seg.Len()}
	for rank, stored := range seg.terms(f, within) {
		text := stored
		if f.Is(schema.Relation) {
			text, _ = schema.Unguard(stored)
		}
		if !fits(text) {
			continue
		}
		if _, may := s.shown(f, stored); may {
			found.addTerm(seg.Terms(f.ID), rank)
		}
	}
	if f == schema.Documents {
		found.addAll(s.withEarlierFiles(seg, within, fits))
	}
	return found.bitmap()
}

// expand is withTerms for a query that may stand for very many. Their number has no limit of its
// own, since a refusal would tell of private ones.
func (s *search) expand(seg *segment, q lucene.Query, f *schema.Field, within span, queryBytes int, fits func(string) bool) *roaring.Bitmap {
	work := func() *roaring.Bitmap { return s.withTerms(seg, f, within, fits) }
	if f.Is(schema.Relation) { // whose matches depend on the caller
		return work()
	}
	return remember(seg, q, queryBytes, work)
}

func (s *search) withValue(seg *segment, f *schema.Field) *roaring.Bitmap {
	switch {
	case f == schema.ID:
		return seg.everything()
	case f.Type.IsNumber():
		return s.matchLeaf(seg, lucene.NumberRange{Field: f, Min: math.MinInt64, Max: math.MaxInt64})
	case f.Is(schema.Relation):
		return s.withRelation(seg, f)
	}
	return remember(seg, lucene.Exists{Field: f}, 0, func() *roaring.Bitmap {
		return s.withTerms(seg, f, startingWith(""), func(string) bool { return true })
	})
}

func (s *search) withRelation(seg *segment, f *schema.Field) *roaring.Bitmap {
	prefix := RelatedTerm(f, "")
	mayRead := func(term string) bool { return term == prefix || s.mayReadMap(term[len(prefix):]) }
	return s.withTerms(seg, schema.Related, startingWith(prefix), mayRead)
}

func (seg *segment) withNumbers(q lucene.NumberRange) *roaring.Bitmap {
	column, found := seg.Numbers(q.Field.ID), union{size: seg.Len()}
	for doc := range uint32(seg.Len()) {
		for _, number := range column.Of(doc) {
			if number >= q.Min && number <= q.Max {
				found.add(doc)
			}
		}
	}
	return found.bitmap()
}

// joinTerms returns the terms that a join's inner query leads to, among what the caller may find.
func (s *search) joinTerms(q *lucene.Join) []string {
	terms, known := s.joins[q]
	if known {
		return terms
	}
	for bucket := range s.termCounts(s.find(q.Query), q.From, "") {
		terms = append(terms, bucket.Label)
		if s.joined++; s.joined > solr.MaxBuckets {
			s.stop(dataone.InvalidRequest.Errorf("the joins pass on more than %d values; narrow their queries", solr.MaxBuckets))
			break
		}
	}
	s.joins[q] = terms
	return terms
}
