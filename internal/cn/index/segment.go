package index

import (
	"iter"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"
	zap "github.com/blevesearch/scorch_segment_api/v2"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// segment is some of a snapshot's documents, numbered from zero.
type segment struct {
	snapshot *Snapshot
	place    uint32
	id       uint64
	file     zap.Segment
	deleted  *roaring.Bitmap // or nil

	dictionaries [len(bleveFields)]zap.TermDictionary
}

func (s *segment) size() int { return int(s.file.Count()) }

func (s *segment) isDeleted(doc uint32) bool { return s.deleted != nil && s.deleted.Contains(doc) }

func (s *segment) live(docs *roaring.Bitmap) *roaring.Bitmap {
	if s.deleted == nil {
		return docs
	}
	return andNot(docs, s.deleted)
}

func (s *segment) everything() *roaring.Bitmap {
	all := roaring.New()
	all.AddRange(0, s.file.Count())
	return all
}

// dictionary returns nil after an error.
func (s *segment) dictionary(f *schema.Field) zap.TermDictionary {
	if !s.snapshot.goesOn() {
		return nil
	}
	i := storedIn[f.ID]
	if s.dictionaries[i] == nil {
		if d, err := s.file.Dictionary(bleveFields[i]); s.snapshot.check(err) {
			s.dictionaries[i] = d
		}
	}
	return s.dictionaries[i]
}

// detail is how much of a posting is read.
type detail uint8

const (
	numberOnly detail = iota
	withFrequency
	withPositions
)

// postings returns nil if no document has the term.
func (s *segment) postings(f *schema.Field, term string, d detail) zap.PostingsIterator {
	dictionary := s.dictionary(f)
	if dictionary == nil {
		return nil
	}
	var buffer [128]byte
	list, err := dictionary.PostingsList(append(append(buffer[:0], prefixes[f.ID]...), term...), nil, nil)
	if !s.snapshot.check(err) || list.Count() == 0 {
		return nil
	}
	return list.Iterator(d >= withFrequency, d >= withFrequency, d == withPositions, nil)
}

// docs returns the documents with a term, deleted ones too. The bitmap points into the file.
func (s *segment) docs(f *schema.Field, term string) *roaring.Bitmap {
	postings, found := s.postings(f, term, numberOnly).(zap.OptimizablePostingsIterator)
	if !found {
		return none
	}
	if doc, alone := postings.DocNum1Hit(); alone {
		return roaring.BitmapOf(uint32(doc))
	}
	return postings.ActualBitmap()
}

// advance returns the first posting from a document on, or nil.
func (s *segment) advance(postings zap.PostingsIterator, doc uint32) zap.Posting {
	if postings == nil || !s.snapshot.goesOn() {
		return nil
	}
	posting, err := postings.Advance(uint64(doc))
	if !s.snapshot.check(err) {
		return nil
	}
	return posting
}

func appendPositions(positions []int, posting zap.Posting) []int {
	for _, location := range posting.Locations() {
		positions = append(positions, int(location.Pos()))
		for _, position := range location.ArrayPositions() {
			positions = append(positions, int(position))
		}
	}
	return positions
}

// numbers yields each value of a field of numbers, in the order of the documents.
func (s *segment) numbers(f *schema.Field) iter.Seq2[uint32, int64] {
	return func(yield func(uint32, int64) bool) {
		var values []int
		postings := s.postings(f, "", withPositions)
		for p := s.advance(postings, 0); p != nil; p = s.advance(postings, uint32(p.Number())+1) {
			values = appendPositions(values[:0], p)
			slices.Sort(values)
			for _, value := range values {
				if !yield(uint32(p.Number()), int64(value)) {
					return
				}
			}
		}
	}
}

// span is the terms from one on, and before another.
type span struct{ from, until string }

// beyond is a byte that no text has.
const beyond = "\xff"

func startingWith(prefix string) span { return span{prefix, prefix + beyond} }

// terms yields in order.
func (s *segment) terms(f *schema.Field, within span) iter.Seq[string] {
	return func(yield func(string) bool) {
		dictionary, prefix := s.dictionary(f), prefixes[f.ID]
		if dictionary == nil || within.from >= within.until {
			return
		}
		entries := withoutCounts(dictionary)(nil, []byte(prefix+within.from), []byte(prefix+within.until))
		for s.snapshot.goesOn() {
			entry, err := entries.Next()
			if !s.snapshot.check(err) || entry == nil || !yield(entry.Term[len(prefix):]) {
				return
			}
		}
	}
}

type lister = func(a zap.Automaton, from, until []byte) zap.DictionaryIterator

// withoutCounts spares reading each term's postings.
func withoutCounts(d zap.TermDictionary) lister {
	type quick interface {
		AutomatonIteratorOmitCount(a zap.Automaton, from, until []byte) zap.DictionaryIterator
	}
	if q, can := d.(quick); can {
		return q.AutomatonIteratorOmitCount
	}
	return d.AutomatonIterator
}

// union gathers documents into a bitmap of its own.
type union struct {
	size  int
	words []uint64
}

func (u *union) add(doc uint32) {
	if u.words == nil {
		u.words = make([]uint64, u.size/64+1)
	}
	u.words[doc/64] |= 1 << (doc % 64)
}

func (u *union) addAll(docs *roaring.Bitmap) {
	for doc := range each(docs) {
		u.add(doc)
	}
}

func (u *union) bitmap() *roaring.Bitmap {
	if u.words == nil {
		return none
	}
	return roaring.FromDense(u.words, true)
}
