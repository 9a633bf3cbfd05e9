package postings

import (
	"encoding/binary"
	"unsafe"

	"github.com/RoaringBitmap/roaring/v2"
)

// Terms are one field's in one segment. A term's rank is its place in their order.
type Terms struct{ text, docs, positions, ends []byte }

// The three ends of a term.
const (
	inText = iota
	inDocs
	inPositions
	endsOfATerm
)

func (t *Terms) part(region []byte, which, rank int) []byte {
	from := 0
	if rank > 0 {
		from = offsetAt(t.ends, (rank-1)*endsOfATerm+which)
	}
	return region[from:offsetAt(t.ends, rank*endsOfATerm+which)]
}

// Len returns how many there are.
func (t *Terms) Len() int { return len(t.ends) / (endsOfATerm * offsetBytes) }

// At returns the term with a rank.
func (t *Terms) At(rank int) string {
	term := t.part(t.text, inText, rank)
	return unsafe.String(unsafe.SliceData(term), len(term))
}

// Seek returns the rank of the first term from this one on.
func (t *Terms) Seek(term string) (rank int, exact bool) {
	end := t.Len()
	if end == 0 || t.At(end-1) < term { // as is common while an index is built in order
		return end, false
	}
	for rank < end {
		if middle := (rank + end) / 2; t.At(middle) < term {
			rank = middle + 1
		} else {
			end = middle
		}
	}
	return rank, t.At(rank) == term
}

// Docs returns the documents with a term. The bitmap must not be changed.
func (t *Terms) Docs(rank int) *roaring.Bitmap {
	data, bitmap := t.part(t.docs, inDocs, rank), roaring.New()
	if data[0] == asList {
		var list [longestList]uint32
		bitmap.AddMany(t.AppendDocs(list[:0], rank))
	} else if _, err := bitmap.FromBuffer(data[1:]); err != nil {
		panic(errMalformed)
	}
	return bitmap
}

// AppendDocs is Docs as an ascending list.
func (t *Terms) AppendDocs(list []uint32, rank int) []uint32 {
	data := t.part(t.docs, inDocs, rank)
	if data[0] != asList {
		return append(list, t.Docs(rank).ToArray()...)
	}
	for data = data[1:]; len(data) > 0; data = data[4:] {
		list = append(list, binary.LittleEndian.Uint32(data))
	}
	return list
}

// Cursor goes through a term's positions, document by document.
type Cursor struct {
	docs    []uint32
	records []byte
}

// Cursor is for a field with positions.
func (t *Terms) Cursor(rank int) Cursor {
	return Cursor{t.AppendDocs(nil, rank), t.part(t.positions, inPositions, rank)}
}

// cutRecord parts one document's length and steps from the rest.
func cutRecord(records []byte) (steps, rest []byte) {
	length, width := uint64(records[0]), 1
	if length >= 0x80 {
		length, width = binary.Uvarint(records)
	}
	return records[width:][:length], records[width+int(length):]
}

// AppendPositions appends the term's in a document that comes after the last one asked about.
func (c *Cursor) AppendPositions(list []int, doc uint32) []int {
	for len(c.docs) > 0 && c.docs[0] <= doc {
		steps, rest := cutRecord(c.records)
		for position := 0; c.docs[0] == doc && len(steps) > 0; {
			step, width := binary.Uvarint(steps)
			if width <= 0 {
				panic(errMalformed)
			}
			position, steps = position+int(step), steps[width:]
			list = append(list, position)
		}
		c.docs, c.records = c.docs[1:], rest
	}
	return list
}
