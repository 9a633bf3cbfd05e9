package index

import (
	"math"
	"sync"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// BM25's parameters, as in Solr. Its statistics are of the documents that the caller may read.
const (
	saturation   = 1.2
	lengthWeight = 0.75
)

// scoreRooms spare each search an array as long as a segment.
var scoreRooms = sync.Pool{New: func() any { return new([]float32) }}

// borrowScoreRoom returns the function that gives it back.
func (s *search) borrowScoreRoom() (giveBack func()) {
	room := scoreRooms.Get().(*[]float32)
	s.scoreRoom = *room
	return func() {
		*room, s.scoreRoom = s.scoreRoom, nil
		scoreRooms.Put(room)
	}
}

// scores returns those of a segment's matches, by the documents' numbers.
func (s *search) scores(seg *segment, docs *roaring.Bitmap) []float32 {
	if len(s.scoreRoom) < seg.Len() {
		s.scoreRoom = make([]float32, seg.Len())
	}
	for doc := range each(docs) {
		s.scoreRoom[doc] = 0
	}
	s.score(seg, s.request.Query, docs, 1)
	return s.scoreRoom
}

// score adds a query's part to documents that all match it.
func (s *search) score(seg *segment, q lucene.Query, docs *roaring.Bitmap, factor float32) {
	if docs.IsEmpty() || !s.goesOn() {
		return
	}
	switch q := q.(type) {
	case *lucene.Boolean:
		for _, clause := range q.Must {
			s.score(seg, clause, docs, factor)
		}
		for _, clause := range q.Should {
			s.score(seg, clause, s.match(seg, clause, docs), factor)
		}
	case lucene.Boost:
		if q.Constant {
			s.addToAll(docs, factor*q.Factor)
		} else {
			s.score(seg, q.Query, docs, factor*q.Factor)
		}
	case lucene.Term:
		s.scoreTerm(seg, q, docs, factor*s.rarityOf(q))
	case *lucene.Phrase:
		var rarity float32
		for _, term := range q.Terms {
			rarity += s.rarityOf(lucene.Term{Field: q.Field, Text: term.Text})
		}
		for doc, times := range seg.phrases(q, docs) {
			s.scoreRoom[doc] += factor * rarity * seg.weigh(q.Field, doc, times)
		}
	default:
		s.addToAll(docs, factor)
	}
}

func (s *search) addToAll(docs *roaring.Bitmap, score float32) {
	for doc := range each(docs) {
		s.scoreRoom[doc] += score
	}
}

func (s *search) scoreTerm(seg *segment, q lucene.Term, docs *roaring.Bitmap, factor float32) {
	if !q.Field.Type.IsSplit() {
		s.addToAll(docs, factor/(1+saturation))
		return
	}
	var positions []int
	cursor := seg.cursor(q.Field, q.Text)
	for doc := range each(docs) {
		positions = cursor.AppendPositions(positions[:0], doc)
		s.scoreRoom[doc] += factor * seg.weigh(q.Field, doc, float32(len(positions)))
	}
}

func (s *segment) weigh(f *schema.Field, doc uint32, times float32) float32 {
	length := float32(1)
	for _, terms := range s.Numbers(f.ID).Of(doc) {
		length = float32(terms) / float32(f.TypicalLength)
	}
	return times / (times + saturation*(1-lengthWeight+lengthWeight*length))
}

// rarityOf is the inverse document frequency.
func (s *search) rarityOf(q lucene.Term) float32 {
	rarity, known := s.rarity[q]
	if known {
		return rarity
	}
	population := s.objects
	if q.Field.Source.Is(schema.Content) {
		population = s.datasets
	}
	with := float64(s.find(q).count())
	without := max(0, float64(population())-with)
	s.rarity[q] = float32(math.Log(1 + (without+0.5)/(with+0.5)))
	return s.rarity[q]
}
