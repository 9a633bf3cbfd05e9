package index

import (
	"sort"
	"strings"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// Columns give each document's values, for sorting and counting. They are made from the postings
// when first needed.

// maxColumn is the most bytes of one segment's column of terms.
const maxColumn = 32 << 20

// rows holds each document's values.
type rows[T int64 | uint32] struct {
	// starts is nil if every document has one value.
	starts []uint32
	values []T
}

func (r *rows[T]) of(doc uint32) []T {
	if r.starts == nil {
		return r.values[doc : doc+1]
	}
	return r.values[r.starts[doc]:r.starts[doc+1]]
}

// arrange sorts values by their documents, and otherwise keeps their order.
func arrange[T int64 | uint32](size int, docs []uint32, values []T) rows[T] {
	starts, single := make([]uint32, size+2), len(docs) == size
	for _, doc := range docs {
		starts[doc+2]++
		single = single && starts[doc+2] == 1
	}
	for i := 2; i < len(starts); i++ {
		starts[i] += starts[i-1]
	}
	r := rows[T]{starts: starts[:size+1], values: make([]T, len(values))}
	for i, doc := range docs {
		r.values[starts[doc+1]] = values[i]
		starts[doc+1]++
	}
	if single {
		r.starts = nil
	}
	return r
}

type numberColumn struct{ rows[int64] }

func (c *numberColumn) GetSizeInBytes() uint64 { return uint64(4*len(c.starts) + 8*len(c.values)) }

func (s *segment) numberColumn(f *schema.Field) *numberColumn {
	type numbersOf *schema.Field
	return remember(s, numbersOf(f), 0, func() *numberColumn {
		docs, values := make([]uint32, 0, s.size()), make([]int64, 0, s.size())
		for doc, value := range s.numbers(f) {
			docs, values = append(docs, doc), append(values, value)
		}
		return &numberColumn{arrange(s.size(), docs, values)}
	})
}

// termColumn has for each document the ranks of its terms.
type termColumn struct {
	rows[uint32]
	text string   // all terms, in order
	ends []uint32 // of each
	// tooLarge is set instead if the column would pass maxColumn.
	tooLarge bool
}

func (c *termColumn) GetSizeInBytes() uint64 {
	return uint64(len(c.text) + 4*(len(c.starts)+len(c.values)+len(c.ends)))
}

func (c *termColumn) term(rank int) string {
	if rank == 0 {
		return c.text[:c.ends[0]]
	}
	return c.text[c.ends[rank-1]:c.ends[rank]]
}

// seek returns the rank of the first term from this one on.
func (c *termColumn) seek(term string) (rank int, exact bool) {
	return sort.Find(len(c.ends), func(i int) int { return strings.Compare(term, c.term(i)) })
}

func (s *segment) termColumn(f *schema.Field) *termColumn {
	type termsOf *schema.Field
	return remember(s, termsOf(f), 0, func() *termColumn {
		var text []byte
		var ends, docs, ranks []uint32
		for term := range s.terms(f, startingWith("")) {
			for doc := range each(s.docs(f, term)) {
				docs, ranks = append(docs, doc), append(ranks, uint32(len(ends)))
			}
			text = append(text, term...)
			ends = append(ends, uint32(len(text)))
			if len(text)+4*len(ends)+8*len(ranks) > maxColumn {
				return &termColumn{tooLarge: true}
			}
		}
		return &termColumn{rows: arrange(s.size(), docs, ranks), text: string(text), ends: ends}
	})
}
