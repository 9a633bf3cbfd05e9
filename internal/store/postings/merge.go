package postings

import (
	"cmp"
	"io"
	"math"

	"github.com/RoaringBitmap/roaring/v2"
	scorch "github.com/blevesearch/scorch_segment_api/v2"
)

// dropped is the new number of a document that a merge leaves out.
const dropped = math.MaxUint64

// merge writes the documents of some segments as one, in their order.
type merge struct {
	*writer
	sources []*Segment
	// renumbered has each source's documents' new numbers.
	renumbered [][]uint64
	count      int
	stop       <-chan struct{}
}

func newMerge(w *writer, sources []*Segment, drops []*roaring.Bitmap, stop <-chan struct{}) *merge {
	m := &merge{writer: w, sources: sources, stop: stop}
	for i, s := range sources {
		numbers := make([]uint64, s.Len())
		for doc := range numbers {
			if drops[i] != nil && drops[i].ContainsInt(doc) {
				numbers[doc] = dropped
				continue
			}
			numbers[doc] = uint64(m.count)
			m.count++
		}
		m.renumbered = append(m.renumbered, numbers)
	}
	return m
}

func (m *merge) run() error {
	m.mergeStored()
	for f := range 256 {
		select {
		case <-m.stop:
			return scorch.ErrClosed
		default:
		}
		m.mergeTerms(Field(f))
		m.mergeNumbers(Field(f))
	}
	return m.finish()
}

// mergeStored copies each run of documents that stay.
func (m *merge) mergeStored() {
	var allEnds []byte
	buffer := make([]byte, 1<<17)
	for i, s := range m.sources {
		for doc := 0; doc < s.Len() && m.err == nil; doc++ {
			from := s.storedFrom(doc)
			for ; doc < s.Len() && m.renumbered[i][doc] != dropped; doc++ {
				allEnds = appendOffset(allEnds, m.written+s.storedFrom(doc+1)-from)
			}
			_, err := io.CopyBuffer(m.writer, io.NewSectionReader(s.source, from, s.storedFrom(doc)-from), buffer)
			m.err = cmp.Or(m.err, err)
		}
	}
	m.end(stored, 0)
	m.region(storedEnds, 0, allEnds)
}

// head is the next term of one source.
type head struct {
	*Terms
	renumbered []uint64
	rank       int
	term       string
}

func (m *merge) mergeTerms(f Field) {
	var heads []head
	for i, s := range m.sources {
		if terms := s.Terms(f); terms.Len() > 0 {
			heads = append(heads, head{terms, m.renumbered[i], 0, terms.At(0)})
		}
	}
	var numbers, ranks []uint32
	if f == nameField {
		ranks = make([]uint32, m.count)
	}
	for rank := uint32(0); len(heads) > 0; {
		least := heads[0].term
		for i := range heads {
			least = min(least, heads[i].term)
		}
		if heads, numbers = m.takeTerm(heads, least, numbers[:0]); len(numbers) == 0 {
			continue
		}
		m.endTerm(least, numbers)
		if f == nameField {
			ranks[numbers[0]] = rank
		}
		rank++
	}
	m.endTerms(f)
	m.region(nameRanks, 0, asBytes(ranks))
}

// takeTerm writes a term's positions, lists its documents, and moves the heads past it.
func (m *merge) takeTerm(heads []head, term string, numbers []uint32) ([]head, []uint32) {
	left := heads[:0]
	for _, h := range heads {
		if h.term == term {
			numbers = m.copyPostings(h, numbers)
			if h.rank++; h.rank == h.Len() {
				continue
			}
			h.term = h.At(h.rank)
		}
		left = append(left, h)
	}
	return left, numbers
}

func (m *merge) copyPostings(h head, numbers []uint32) []uint32 {
	kept := len(numbers)
	numbers = h.AppendDocs(numbers, h.rank)
	unwritten := h.part(h.positions, inPositions, h.rank)
	passed := 0 // records at the start of unwritten that stay
	for _, doc := range numbers[kept:] {
		if number := h.renumbered[doc]; number != dropped {
			numbers[kept] = uint32(number)
			kept++
			passed++
		} else if len(unwritten) > 0 {
			rest := unwritten
			for ; passed > 0; passed-- {
				_, rest = cutRecord(rest)
			}
			m.put(unwritten[:len(unwritten)-len(rest)])
			_, unwritten = cutRecord(rest)
		}
	}
	m.put(unwritten)
	return numbers[:kept]
}

func (m *merge) mergeNumbers(f Field) {
	var owners []uint32
	var all []int64
	for i, s := range m.sources {
		rows := s.Numbers(f)
		if rows == noNumbers {
			continue
		}
		for doc, number := range m.renumbered[i] {
			if number == dropped {
				continue
			}
			for _, value := range rows.Of(uint32(doc)) {
				owners, all = append(owners, uint32(number)), append(all, value)
			}
		}
	}
	m.numbers(f, Arrange(m.count, owners, all))
}
