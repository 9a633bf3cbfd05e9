package index

import (
	"time"

	bleve "github.com/blevesearch/bleve_index_api"

	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/store/postings"
)

// fullBatch is the bytes at which a batch should be applied.
const fullBatch = 12 << 20

// Batch is changes that take effect together. It is for one goroutine.
type Batch struct {
	changes  *bleve.Batch
	builder  *postings.Builder
	analyzer schema.Analyzer
	encoded  []byte
	erases   bool
}

// NewBatch returns an empty batch.
func NewBatch() *Batch { return &Batch{changes: bleve.NewBatch(), builder: new(postings.Builder)} }

// Reset empties a batch that has been applied.
func (b *Batch) Reset() {
	if !b.IsEmpty() {
		b.changes, b.builder, b.encoded, b.erases = bleve.NewBatch(), new(postings.Builder), nil, false
	}
}

// IsEmpty reports whether the batch changes nothing.
func (b *Batch) IsEmpty() bool { return len(b.changes.IndexOps) == 0 }

func (b *Batch) bytes() int { return b.builder.Bytes() + 100*len(b.changes.IndexOps) }

// IsFull reports whether the batch has grown as large as it should.
func (b *Batch) IsFull() bool { return b.bytes() >= fullBatch }

// Delete removes the document with a name, if there is one.
func (b *Batch) Delete(name string) { b.changes.Delete(name) }

// Erase is Delete for an object, whose text must also leave the files.
func (b *Batch) Erase(name string) {
	b.Delete(name)
	b.erases = true
}

// Put adds or replaces a document. One that callers may find has its id as its name.
func (b *Batch) Put(name string, doc schema.Document) {
	b.encoded = encode(b.encoded[:0], doc)
	b.changes.Update(b.builder.Begin(name, b.encoded))
	var next [256]int // each field's next position
	for _, v := range doc {
		if v.Field != schema.ID && !v.Field.Is(schema.Unsearched) {
			b.add(v.Field, v.Text, &next[v.Field.ID])
		}
		for _, copied := range v.Field.Copies {
			if copied.Indexed() == copied {
				b.add(copied, v.Text, &next[copied.ID])
			}
		}
	}
}

// add indexes a value. A field that ranks by its length has that as its number.
func (b *Batch) add(f *schema.Field, text string, next *int) {
	switch {
	case f.Type.IsNumber():
		if number, err := f.Type.Number(text, time.Time{}); err == nil {
			b.builder.AddNumber(f.ID, number)
		}
	case f.Is(schema.Relation | schema.Private):
		b.builder.Add(f.ID, text)
	case !f.Type.IsSplit():
		b.builder.Add(f.ID, b.analyzer.ForIndex(f.Type, text)[0].Text)
	default:
		terms, first := b.analyzer.ForIndex(f.Type, text), *next
		for _, term := range terms {
			b.builder.AddAt(f.ID, term.Text, uint32(first+term.Position))
			*next = first + term.Position + 1 + schema.ValueGap
		}
		if f.TypicalLength > 0 {
			b.builder.AddNumber(f.ID, int64(len(terms)))
		}
	}
}
