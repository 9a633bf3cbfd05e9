package postings

import (
	"encoding/binary"
	"io"

	"github.com/golang/snappy"
)

// Segment is safe for concurrent use. What it returns may point into its file, and is then valid
// only while scorch has the segment in a snapshot. It trusts its file: damage may make it panic.
type Segment struct {
	data []byte
	// source has the same bytes. Stored ones are read from it, and so are never mapped in.
	source     io.ReaderAt
	storedAt   int64
	storedEnds []byte
	nameRanks  []uint32
	terms      [256]*Terms
	numbers    [256]*Rows[int64]
}

var (
	noTerms   = &Terms{}
	noNumbers = &Rows[int64]{}
)

func load(data []byte, source io.ReaderAt) (*Segment, error) {
	end := len(data) - footerBytes
	if end < 0 || int(binary.LittleEndian.Uint32(data[end:])) > end {
		return nil, errMalformed
	}
	s := &Segment{data: data, source: source}
	for f := range s.terms {
		s.terms[f], s.numbers[f] = noTerms, noNumbers
	}
	for table := data[end-int(binary.LittleEndian.Uint32(data[end:])) : end]; len(table) > 0; {
		var entry [4]uint64
		for i := range entry {
			var width int
			if entry[i], width = binary.Uvarint(table); width <= 0 || entry[i] > uint64(len(data))+256 {
				return nil, errMalformed
			}
			table = table[width:]
		}
		if entry[2]+entry[3] > uint64(end) {
			return nil, errMalformed
		}
		s.setRegion(kind(entry[0]), Field(entry[1]), int64(entry[2]), data[entry[2]:][:entry[3]])
	}
	return s, nil
}

func (s *Segment) setRegion(k kind, f Field, at int64, region []byte) {
	if k >= positions && k <= ends && s.terms[f] == noTerms {
		s.terms[f] = &Terms{}
	}
	if k >= starts && s.numbers[f] == noNumbers {
		s.numbers[f] = &Rows[int64]{}
	}
	switch k {
	case stored:
		s.storedAt = at
	case storedEnds:
		s.storedEnds = region
	case nameRanks:
		s.nameRanks = asNumbers[uint32](region)
	case positions:
		s.terms[f].positions = region
	case docs:
		s.terms[f].docs = region
	case text:
		s.terms[f].text = region
	case ends:
		s.terms[f].ends = region
	case starts:
		s.numbers[f].starts = asNumbers[uint32](region)
	case values:
		s.numbers[f].values = asNumbers[int64](region)
	}
}

// Len returns the number of documents.
func (s *Segment) Len() int { return len(s.nameRanks) }

// Terms returns a field's.
func (s *Segment) Terms(f Field) *Terms { return s.terms[f] }

// Numbers returns a field's.
func (s *Segment) Numbers(f Field) *Rows[int64] { return s.numbers[f] }

// NameRanks returns the rank of each document's name.
func (s *Segment) NameRanks() Rows[uint32] { return Rows[uint32]{values: s.nameRanks} }

// Name returns a document's.
func (s *Segment) Name(doc uint32) string { return s.terms[nameField].At(int(s.nameRanks[doc])) }

// storedFrom returns where a document's stored bytes begin, and so where the one before ends.
func (s *Segment) storedFrom(doc int) int64 {
	if doc == 0 {
		return s.storedAt
	}
	return s.storedAt + int64(offsetAt(s.storedEnds, doc-1))
}

// Stored returns a copy of a document's stored bytes.
func (s *Segment) Stored(doc uint32) ([]byte, error) {
	from, to := s.storedFrom(int(doc)), s.storedFrom(int(doc)+1)
	if to < from || to > int64(len(s.data)) {
		return nil, errMalformed
	}
	compressed := make([]byte, to-from)
	if _, err := s.source.ReadAt(compressed, from); err != nil {
		return nil, err
	}
	return snappy.Decode(nil, compressed)
}
