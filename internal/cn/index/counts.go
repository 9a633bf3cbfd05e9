package index

import (
	"iter"
	"runtime/debug"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// termCounts yields, in order, each term with a prefix that some matches have, and how many do.
func (s *search) termCounts(found matches, f *schema.Field, prefix string) iter.Seq[solr.Bucket] {
	if f.Type.IsNumber() {
		return s.numberCounts(found, f)
	}
	return func(yield func(solr.Bucket) bool) {
		var sources []source
		for i, docs := range found {
			if docs.IsEmpty() {
				continue
			}
			next := s.countInColumn(s.segments[i], docs, f, prefix)
			if next == nil {
				var stop func()
				next, stop = pull(s.countInPostings(s.segments[i], docs, f, prefix))
				defer stop()
			}
			sources = append(sources, next)
		}
		next := sum(sources)
		for b, more := next(); more && s.goesOn() && yield(b); {
			b, more = next()
		}
	}
}

// pull lets the sequence's own goroutine turn a bad page of a file into a panic, as its caller's does.
func pull(buckets iter.Seq[solr.Bucket]) (next source, stop func()) {
	return iter.Pull(func(yield func(solr.Bucket) bool) {
		debug.SetPanicOnFault(true)
		buckets(yield)
	})
}

// source gives buckets in the order of their terms.
type source = func() (solr.Bucket, bool)

func sum(sources []source) source {
	switch len(sources) {
	case 0:
		return func() (solr.Bucket, bool) { return solr.Bucket{}, false }
	case 1:
		return sources[0]
	}
	left, right := sum(sources[:len(sources)/2]), sum(sources[len(sources)/2:])
	a, moreLeft := left()
	b, moreRight := right()
	return func() (least solr.Bucket, more bool) {
		switch {
		case moreLeft && moreRight && a.Label == b.Label:
			least = solr.Bucket{Label: a.Label, Count: a.Count + b.Count}
			a, moreLeft = left()
			b, moreRight = right()
		case moreLeft && (!moreRight || a.Label < b.Label):
			least = a
			a, moreLeft = left()
		case moreRight:
			least = b
			b, moreRight = right()
		default:
			return least, false
		}
		return least, true
	}
}

// countInColumn returns nil if the field has no column.
func (s *search) countInColumn(seg *segment, docs *roaring.Bitmap, f *schema.Field, prefix string) source {
	if f.Is(schema.Relation) || f.TypicalLength > 0 {
		return nil
	}
	column := seg.column(f)
	if column.tooLarge {
		return nil
	}
	terms := seg.Terms(f.ID)
	counts := make([]uint32, terms.Len())
	for doc := range each(docs) {
		for _, rank := range column.Of(doc) {
			counts[rank]++
		}
	}
	rank, _ := terms.Seek(prefix)
	end, _ := terms.Seek(prefix + beyond)
	return func() (solr.Bucket, bool) {
		for ; rank < end; rank++ {
			if count := counts[rank]; count > 0 {
				rank++
				return solr.Bucket{Label: terms.At(rank - 1), Count: int(count)}, true
			}
		}
		return solr.Bucket{}, false
	}
}

// countInPostings counts a document once for a value that several maps give it.
func (s *search) countInPostings(seg *segment, docs *roaring.Bitmap, f *schema.Field, prefix string) iter.Seq[solr.Bucket] {
	return func(yield func(solr.Bucket) bool) {
		label, with := "", none
		finish := func() bool {
			return with.IsEmpty() || yield(solr.Bucket{Label: label, Count: int(with.GetCardinality())})
		}
		for rank, stored := range seg.terms(f, startingWith(prefix)) {
			matching := and(seg.Terms(f.ID).Docs(rank), docs)
			if matching.IsEmpty() {
				continue
			}
			switch text, may := s.shown(f, stored); {
			case !may || len(text) < len(prefix):
			case text == label:
				with = roaring.Or(with, matching)
			case !finish():
				return
			default:
				label, with = text, matching
			}
		}
		finish()
	}
}

func (s *search) numberCounts(found matches, f *schema.Field) iter.Seq[solr.Bucket] {
	return func(yield func(solr.Bucket) bool) {
		all := make([]int64, 0, found.count())
		s.eachNumbers(found, f, func(numbers []int64) {
			for i, number := range numbers {
				if i == 0 || number != numbers[i-1] {
					all = append(all, number)
				}
			}
		})
		slices.Sort(all)
		for len(all) > 0 && s.goesOn() {
			n := 1
			for n < len(all) && all[n] == all[0] {
				n++
			}
			if !yield(solr.Bucket{Label: f.Type.Format(all[0]), Count: n}) {
				return
			}
			all = all[n:]
		}
	}
}
