package index

import (
	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/store/postings"
)

// maxColumn is the most values in one segment's column.
const maxColumn = 4 << 20

// column has for each document the ranks of its terms, for sorting and counting. It is made from
// the postings when first needed.
type column struct {
	postings.Rows[uint32]
	// tooLarge is set instead if it would pass maxColumn, as one with a value a document never does.
	tooLarge bool
}

func (c *column) GetSizeInBytes() uint64 { return uint64(c.Bytes()) }

func (s *segment) column(f *schema.Field) *column {
	if f == schema.ID {
		return &column{Rows: s.NameRanks()}
	}
	type columnOf *schema.Field
	return remember(s, columnOf(f), 0, func() *column {
		var docs, ranks []uint32
		for rank := range s.terms(f, startingWith("")) {
			if docs = s.Terms(f.ID).AppendDocs(docs, rank); len(docs) > maxColumn {
				return &column{tooLarge: true}
			}
			for len(ranks) < len(docs) {
				ranks = append(ranks, uint32(rank))
			}
		}
		return &column{Rows: postings.Arrange(s.Len(), docs, ranks)}
	})
}
