package index

import (
	"iter"

	"github.com/RoaringBitmap/roaring/v2"

	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/store/postings"
)

// segment is some of a snapshot's documents, numbered from zero. Its terms and bitmaps point
// into its file, and take no account of deletions.
type segment struct {
	*postings.Segment
	snapshot *Snapshot
	place    uint32
	id       uint64
	deleted  *roaring.Bitmap // or nil
	// path is empty until it is saved.
	path string
}

func (s *segment) isDeleted(doc uint32) bool { return s.deleted != nil && s.deleted.Contains(doc) }

func (s *segment) live(docs *roaring.Bitmap) *roaring.Bitmap {
	if s.deleted == nil {
		return docs
	}
	return andNot(docs, s.deleted)
}

func (s *segment) countLive(docs *roaring.Bitmap) int {
	if s.deleted == nil {
		return int(docs.GetCardinality())
	}
	return int(docs.GetCardinality() - docs.AndCardinality(s.deleted))
}

func (s *segment) everything() *roaring.Bitmap {
	all := roaring.New()
	all.AddRange(0, s.Count())
	return all
}

// docs returns the documents with a term.
func (s *segment) docs(f *schema.Field, term string) *roaring.Bitmap {
	terms := s.Terms(f.ID)
	if rank, found := terms.Seek(term); found && s.snapshot.goesOn() {
		return terms.Docs(rank)
	}
	return none
}

func (s *segment) cursor(f *schema.Field, term string) postings.Cursor {
	terms := s.Terms(f.ID)
	if rank, found := terms.Seek(term); found {
		return terms.Cursor(rank)
	}
	return postings.Cursor{}
}

// span is the terms from one on, and before another.
type span struct{ from, until string }

// beyond is a byte that no text has.
const beyond = "\xff"

func startingWith(prefix string) span { return span{prefix, prefix + beyond} }

func (within span) has(term string) bool { return term >= within.from && term < within.until }

// terms yields in order, with their ranks.
func (s *segment) terms(f *schema.Field, within span) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		terms := s.Terms(f.ID)
		for rank, _ := terms.Seek(within.from); rank < terms.Len() && s.snapshot.goesOn(); rank++ {
			if term := terms.At(rank); term >= within.until || !yield(rank, term) {
				return
			}
		}
	}
}

// union gathers documents into a bitmap of its own. A few stay in a list.
type union struct {
	size  int
	list  []uint32
	words []uint64
}

const shortList = 256

func (u *union) add(doc uint32) {
	u.list = append(u.list, doc)
	u.settle(shortList)
}

func (u *union) addTerm(terms *postings.Terms, rank int) {
	u.list = terms.AppendDocs(u.list, rank)
	u.settle(shortList)
}

func (u *union) addAll(docs *roaring.Bitmap) {
	for doc := range each(docs) {
		u.add(doc)
	}
}

func (u *union) settle(longest int) {
	if len(u.list) <= longest {
		return
	}
	if u.words == nil {
		u.words = make([]uint64, u.size/64+1)
	}
	for _, doc := range u.list {
		u.words[doc/64] |= 1 << (doc % 64)
	}
	u.list = u.list[:0]
}

func (u *union) bitmap() *roaring.Bitmap {
	switch {
	case u.words != nil:
		u.settle(0)
		return roaring.FromDense(u.words, true)
	case len(u.list) > 0:
		return roaring.BitmapOf(u.list...)
	}
	return none
}
