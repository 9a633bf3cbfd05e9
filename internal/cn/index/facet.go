package index

import (
	"cmp"
	"iter"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/solr"
	"github.com/cairn-federation/cairn/internal/solr/lucene"
	"github.com/cairn-federation/cairn/internal/solr/schema"
)

func (s *search) facets(found matches, result *solr.Result) {
	facets := s.request.Facets
	for _, f := range facets.Queries {
		result.QueryCounts = append(result.QueryCounts, s.narrow(found, f.Query).count())
	}
	for _, f := range facets.Ranges {
		result.RangeCounts = append(result.RangeCounts, s.rangeCounts(found, f))
		s.buckets += len(f.Edges) - 1
	}
	for _, f := range facets.Fields {
		counts := solr.TermCounts{Buckets: s.fieldBuckets(found, f)}
		if f.Missing {
			counts.Missing = s.countMissing(found, f.Indexed())
		}
		result.FieldCounts = append(result.FieldCounts, counts)
	}
}

func (s *search) fieldBuckets(found matches, f solr.FieldFacet) []solr.Bucket {
	if f.Rows == 0 {
		return nil
	}
	room := solr.MaxBuckets - s.buckets
	wanted := f.End(room + 1)
	counts := s.termCounts(found, f.Indexed(), f.Prefix)
	buckets := choose(counts, f, wanted)
	if f.MinCount <= 0 && (!f.ByCount || len(buckets) < wanted) {
		buckets = choose(withZeros(counts, s.termCounts(s.find(lucene.All{}), f.Indexed(), f.Prefix)), f, wanted)
	}
	if s.buckets += len(buckets); len(buckets) > room {
		s.stop(dataone.InvalidRequest.Errorf("the facets have more than %d buckets; lower facet.limit, or use facet.mincount or facet.prefix", solr.MaxBuckets))
	}
	return buckets[min(f.Start, len(buckets)):]
}

// choose returns a facet's first buckets, from counts in the order of their terms.
func choose(counts iter.Seq[solr.Bucket], f solr.FieldFacet, wanted int) (kept []solr.Bucket) {
	least := f.MinCount
	keepBest := func() {
		slices.SortStableFunc(kept, func(a, b solr.Bucket) int { return cmp.Compare(b.Count, a.Count) })
		kept = kept[:min(wanted, len(kept))]
	}
	for b := range counts {
		if b.Count < least {
			continue
		}
		if kept = append(kept, b); !f.ByCount && len(kept) == wanted {
			break
		}
		if len(kept) == 2*wanted {
			keepBest()
			least = kept[wanted-1].Count + 1
		}
	}
	if f.ByCount {
		keepBest()
	}
	return kept
}

// withZeros adds the terms that no match has. They come from all that the caller may find, and
// never from the segments' dictionaries, which also have private ones.
func withZeros(counts, all iter.Seq[solr.Bucket]) iter.Seq[solr.Bucket] {
	return func(yield func(solr.Bucket) bool) {
		next, stop := pull(counts)
		defer stop()
		counted, more := next()
		for b := range all {
			if b.Count = 0; more && counted.Label == b.Label {
				b = counted
				counted, more = next()
			}
			if !yield(b) {
				return
			}
		}
	}
}

func (s *search) rangeCounts(found matches, f solr.RangeFacet) []int {
	counts := make([]int, len(f.Edges)-1)
	least, greatest := f.Bounds(0, len(counts)-1)
	s.eachNumbers(found, f.Indexed(), func(numbers []int64) {
		counted := -1 // a document counts once in a bucket
		count := func(bucket int, number int64) {
			if bucket <= counted || bucket >= len(counts) {
				return
			}
			if least, greatest := f.Bounds(bucket, bucket); number >= least && number <= greatest {
				counts[bucket]++
				counted = bucket
			}
		}
		for _, number := range numbers {
			if len(counts) == 0 || number < least || number > greatest {
				continue
			}
			bucket := bucketOf(f.Edges, number)
			if number == f.Edges[bucket] {
				count(bucket-1, number)
			}
			count(bucket, number)
		}
	})
	for _, other := range f.Others {
		counts = append(counts, s.narrow(found, other.Query).count())
	}
	return counts
}

// bucketOf returns the last edge up to a number. It guesses first, since edges are about evenly spaced.
func bucketOf(edges []int64, number int64) int {
	n := len(edges) - 1
	share := (float64(number) - float64(edges[0])) / (float64(edges[n]) - float64(edges[0]))
	if guess := int(share * float64(n)); guess >= 0 && guess < n && edges[guess] <= number && number < edges[guess+1] {
		return guess
	}
	bucket, exact := slices.BinarySearch(edges, number)
	if exact {
		return bucket
	}
	return bucket - 1
}

func (s *search) summary(found matches, f *schema.Field) (summary solr.Summary) {
	s.eachNumbers(found, f, func(numbers []int64) {
		if len(numbers) == 0 {
			summary.Missing++
		}
		for _, number := range numbers {
			summary.Add(f.Type, number)
		}
	})
	return summary
}

// eachNumbers calls use with each match's values, in ascending order.
func (s *search) eachNumbers(found matches, f *schema.Field, use func([]int64)) {
	for i, docs := range found {
		if docs.IsEmpty() || !s.goesOn() {
			continue
		}
		column := s.segments[i].Numbers(f.ID)
		for doc := range each(docs) {
			use(column.Of(doc))
		}
	}
}
