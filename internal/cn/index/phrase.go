package index

import (
	"iter"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/store/postings"
)

func (s *segment) matchPhrase(q *lucene.Phrase, within *roaring.Bitmap) *roaring.Bitmap {
	found := union{size: s.Len()}
	for doc := range s.phrases(q, within) {
		found.add(doc)
	}
	return found.bitmap()
}

// phrases yields the documents with a phrase, in order, and how often each has it.
func (s *segment) phrases(q *lucene.Phrase, within *roaring.Bitmap) iter.Seq2[uint32, float32] {
	return func(yield func(uint32, float32) bool) {
		candidates := within
		for _, term := range q.Terms {
			if docs := s.docs(q.Field, term.Text); candidates == nil {
				candidates = docs
			} else {
				candidates = and(candidates, docs)
			}
		}
		if candidates.IsEmpty() {
			return
		}
		w := newWindow(q)
		cursors := make([]postings.Cursor, len(q.Terms))
		for i, term := range q.Terms {
			if w.twin[i] < 0 {
				cursors[i] = s.cursor(q.Field, term.Text)
			}
		}
		for doc := range each(candidates) {
			if s.snapshot.err != nil {
				return
			}
			for i := range q.Terms {
				if w.twin[i] >= 0 {
					w.positions[i] = w.positions[w.twin[i]]
				} else {
					w.positions[i] = cursors[i].AppendPositions(w.positions[i][:0], doc)
				}
			}
			if times := w.slide(s.snapshot.goesOn); times > 0 && !yield(doc, times) {
				return
			}
		}
	}
}

// window looks for a phrase among the positions of its terms in one document.
type window struct {
	*lucene.Phrase
	positions [][]int
	at        []int
	// twin is the nearest earlier term with the same text, or -1.
	twin []int
}

func newWindow(q *lucene.Phrase) *window {
	n := len(q.Terms)
	w, last := &window{q, make([][]int, n), make([]int, n), make([]int, n)}, map[string]int{}
	for i, term := range q.Terms {
		w.twin[i], last[term.Text] = last[term.Text]-1, i+1
	}
	return w
}

// slide counts the matches, a looser one for less. Each term says where the phrase would begin,
// and the earliest gives way until they agree within the slop.
func (w *window) slide(goesOn func() bool) (times float32) {
	clear(w.at)
	starts := make([]int, 0, 8)
	for goesOn() {
		starts = starts[:0]
		for i, term := range w.Terms {
			if w.twin[i] >= 0 { // one word cannot stand for both
				w.at[i] = max(w.at[i], w.at[w.twin[i]]+1)
			}
			if w.at[i] >= len(w.positions[i]) {
				return times
			}
			starts = append(starts, w.positions[i][w.at[i]]-term.Position)
		}
		earliest := slices.Min(starts)
		if moves := slices.Max(starts) - earliest; moves <= w.Slop {
			times += 1 / float32(1+moves)
		}
		w.at[slices.Index(starts, earliest)]++
	}
	return times
}
