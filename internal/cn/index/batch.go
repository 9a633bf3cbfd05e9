package index

import (
	"slices"
	"time"

	bleve "github.com/blevesearch/bleve_index_api"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// Most fields share one of bleve's, where each term begins with its field's ID. That keeps a
// segment of one document cheap, and lets segments merge by copying. A field that ranks by
// its length has one to itself.
const (
	nameField   = "_id"
	sharedField = "shared"
	// valueGap keeps a phrase from running from one value into the next.
	valueGap = 100
	// fullBatch is the postings at which a batch should be applied. Each takes 250 bytes until then.
	fullBatch = 150_000
)

// bleveFields are those that every document has.
var bleveFields = [...]string{nameField, sharedField, "abstract", "text", "title"}

// By a field's ID: its place in bleveFields, and what begins each of its terms.
var storedIn, prefixes = placeFields()

func placeFields() (places [256]int, starts [256]string) {
	for id := range places {
		switch f := schema.ByID(byte(id)); {
		case f == nil, f == schema.ID:
		case f.TypicalLength > 0:
			places[id] = slices.Index(bleveFields[:], f.Name)
		default:
			places[id], starts[id] = 1, string([]byte{f.ID})
		}
	}
	return places, starts
}

// Batch is changes that take effect together. It is for one goroutine.
type Batch struct {
	changes  *bleve.Batch
	postings int
	analyzer *schema.Analyzer
	// Postings are allocated in blocks.
	spareTerms  []bleve.TokenFreq
	sparePlaces []place
}

type place struct {
	bleve.TokenLocation
	list [1]*bleve.TokenLocation
}

func take[T any](spare *[]T) *T {
	if len(*spare) == 0 {
		*spare = make([]T, 64)
	}
	first := &(*spare)[0]
	*spare = (*spare)[1:]
	return first
}

// NewBatch returns an empty batch.
func NewBatch() *Batch { return &Batch{changes: bleve.NewBatch(), analyzer: new(schema.Analyzer)} }

// Reset empties a batch that has been applied.
func (b *Batch) Reset() { *b = Batch{changes: bleve.NewBatch(), analyzer: b.analyzer} }

// IsEmpty reports whether the batch changes nothing.
func (b *Batch) IsEmpty() bool { return len(b.changes.IndexOps) == 0 }

// IsFull reports whether the batch has grown as large as it should.
func (b *Batch) IsFull() bool { return b.postings >= fullBatch }

// Delete removes the document with a name, if there is one.
func (b *Batch) Delete(name string) { b.changes.Delete(name) }

// Put adds or replaces a document. One that callers may find has its id as its name.
func (b *Batch) Put(name string, doc schema.Document) {
	e := newEntry(name, doc)
	b.post(e.field(schema.ID, 1), name)
	e.field(schema.Marks, 2*len(doc))
	var next [256]int // each field's next position
	for _, v := range doc {
		if v.Field != schema.ID && !v.Field.Is(schema.Unsearched) {
			b.add(e, v.Field, v.Text, &next[v.Field.ID])
		}
		for _, copied := range v.Field.Copies {
			if copied.Indexed() == copied {
				b.add(e, copied, v.Text, &next[copied.ID])
			}
		}
	}
	b.changes.Update(e)
}

// add indexes a value. A field of numbers has one term, whose positions are the numbers.
func (b *Batch) add(e *entry, f *schema.Field, text string, next *int) {
	into, prefix := e.field(f, len(text)/8), prefixes[f.ID]
	switch {
	case f.Type.IsNumber():
		if number, err := f.Type.Number(text, time.Time{}); err == nil {
			b.addPosition(b.post(into, prefix), int(number))
		}
	case f.Is(schema.Relation | schema.Private):
		b.post(into, prefix+text)
	default:
		terms, first := b.analyzer.ForIndex(f.Type, text), *next
		for _, term := range terms {
			if p := b.post(into, prefix+term.Text); f.Type.IsSplit() {
				b.addPosition(p, first+term.Position)
				*next = first + term.Position + 1 + valueGap
			}
		}
		if f.TypicalLength > 0 {
			into.length += len(terms)
		}
	}
}

func (b *Batch) post(into *entryField, term string) *bleve.TokenFreq {
	posting := into.terms[term]
	if posting == nil {
		posting = take(&b.spareTerms)
		posting.SetFrequency(1)
		into.terms[term] = posting
		b.postings++
	}
	return posting
}

// addPosition uses one of bleve's locations for all, which is a fraction of the size.
func (b *Batch) addPosition(posting *bleve.TokenFreq, position int) {
	if posting.Locations == nil {
		p := take(&b.sparePlaces)
		p.Position, p.list[0] = position, &p.TokenLocation
		posting.Locations = p.list[:]
		return
	}
	first := posting.Locations[0]
	first.ArrayPositions = append(first.ArrayPositions, uint64(position))
	posting.SetFrequency(posting.Frequency() + 1)
}
