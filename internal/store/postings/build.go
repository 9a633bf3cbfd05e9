package postings

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/golang/snappy"
)

// Builder gathers documents for one segment. The zero value is ready, for one goroutine.
type Builder struct {
	fields     [256]*gathered
	stored     []byte
	storedEnds []byte
	count      uint32
	bytes      int
	scratch    []byte
}

// gathered is what one field has been given, in the order of the documents.
type gathered struct {
	ids         map[string]uint32
	terms       []string // by ID
	occurrences []occurrence
	numberDocs  []uint32
	numbers     []int64
}

type occurrence struct{ term, doc, position uint32 }

const noPosition = math.MaxUint32

// Bytes returns about how much memory the builder holds.
func (b *Builder) Bytes() int { return b.bytes }

// begin starts a document. What is added next is its.
func (b *Builder) begin(name string, toStore []byte) (doc uint32) {
	b.scratch = snappy.Encode(b.scratch[:cap(b.scratch)], toStore)
	b.stored = append(b.stored, b.scratch...)
	b.storedEnds = appendOffset(b.storedEnds, int64(len(b.stored)))
	b.bytes += len(b.scratch)
	b.count++
	b.Add(nameField, name)
	return b.count - 1
}

func (b *Builder) field(f Field) *gathered {
	if b.fields[f] == nil {
		b.fields[f] = &gathered{ids: map[string]uint32{}}
	}
	return b.fields[f]
}

// Add gives the last document a term. A field's terms either all have positions, or none has.
func (b *Builder) Add(f Field, term string) { b.AddAt(f, term, noPosition) }

// AddAt is Add with a position, which is no less than the term's last.
func (b *Builder) AddAt(f Field, term string, position uint32) {
	g := b.field(f)
	id, known := g.ids[term]
	if !known {
		id, term = uint32(len(g.terms)), strings.Clone(term)
		g.ids[term], g.terms = id, append(g.terms, term)
		b.bytes += len(term) + 64
	}
	g.occurrences = append(g.occurrences, occurrence{id, b.count - 1, position})
	b.bytes += 12
}

// AddNumber gives the last document a number. Its numbers are kept in ascending order.
func (b *Builder) AddNumber(f Field, number int64) {
	g := b.field(f)
	g.numberDocs, g.numbers = append(g.numberDocs, b.count-1), append(g.numbers, number)
	b.bytes += 12
}

func (b *Builder) build() (*Segment, error) {
	out := bytes.NewBuffer(make([]byte, 0, len(b.stored)+(b.bytes-len(b.stored))/2))
	w := newWriter(out, "")
	w.region(stored, 0, b.stored)
	w.region(storedEnds, 0, b.storedEnds)
	for f, g := range b.fields {
		if g == nil {
			continue
		}
		ranks := g.writeTerms(w, Field(f))
		if Field(f) == nameField {
			var ofDocs []uint32
			for _, o := range g.occurrences {
				ofDocs = append(ofDocs, ranks[o.term])
			}
			w.region(nameRanks, 0, asBytes(ofDocs))
		}
		rows := Arrange(int(b.count), g.numberDocs, g.numbers)
		for doc := range uint32(max(len(rows.starts)-1, 0)) {
			slices.Sort(rows.Of(doc))
		}
		w.numbers(Field(f), rows)
	}
	if err := w.finish(); err != nil {
		return nil, err
	}
	return load(out.Bytes(), bytes.NewReader(out.Bytes()))
}

// writeTerms returns each term's rank, by its ID.
func (g *gathered) writeTerms(w *writer, f Field) (ranks []uint32) {
	sorted := slices.Sorted(slices.Values(g.terms))
	ranks = make([]uint32, len(sorted))
	for rank, term := range sorted {
		ranks[g.ids[term]] = uint32(rank)
	}
	byRank, places := make([]uint32, len(g.occurrences)), make([]int64, len(g.occurrences))
	for i, o := range g.occurrences {
		byRank[i], places[i] = ranks[o.term], int64(o.doc)<<32|int64(o.position)
	}
	all := Arrange(len(sorted), byRank, places)
	var numbers []uint32
	var steps, record []byte
	for rank, term := range sorted {
		numbers, record = numbers[:0], record[:0]
		for rest := all.Of(uint32(rank)); len(rest) > 0; {
			doc, last := uint32(rest[0]>>32), uint32(0)
			for steps = steps[:0]; len(rest) > 0 && uint32(rest[0]>>32) == doc; rest = rest[1:] {
				steps, last = binary.AppendUvarint(steps, uint64(uint32(rest[0])-last)), uint32(rest[0])
			}
			if numbers = append(numbers, doc); last != noPosition {
				record = append(binary.AppendUvarint(record, uint64(len(steps))), steps...)
			}
		}
		w.put(record)
		w.endTerm(term, numbers)
	}
	w.endTerms(f)
	return ranks
}
