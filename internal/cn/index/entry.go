package index

import (
	"encoding/binary"
	"errors"

	bleve "github.com/blevesearch/bleve_index_api"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// entry is a document as bleve takes it, already analysed.
type entry struct {
	name   string
	fields [len(bleveFields)]entryField
}

type entryField struct {
	name   string
	stored []byte
	terms  bleve.TokenFrequencies
	length int
}

func newEntry(name string, doc schema.Document) *entry {
	e := &entry{name: name}
	for i, name := range bleveFields {
		e.fields[i].name = name
	}
	e.fields[0].stored, e.fields[1].stored = []byte(name), encode(doc)
	return e
}

// field returns the one that takes a field's terms, with room for about so many.
func (e *entry) field(f *schema.Field, room int) *entryField {
	into := &e.fields[storedIn[f.ID]]
	if into.terms == nil {
		into.terms = make(bleve.TokenFrequencies, room)
	}
	return into
}

func (e *entry) VisitFields(visit bleve.FieldVisitor) {
	for i := range e.fields {
		visit(&e.fields[i])
	}
}

func (e *entry) ID() string                               { return e.name }
func (*entry) Size() int                                  { return 0 }
func (*entry) VisitComposite(bleve.CompositeFieldVisitor) {}
func (*entry) HasComposite() bool                         { return false }
func (*entry) NumPlainTextBytes() uint64                  { return 0 }
func (*entry) AddIDField()                                {}
func (*entry) StoredFieldsBytes() uint64                  { return 0 }
func (*entry) Indexed() bool                              { return true }

func (f *entryField) Options() bleve.FieldIndexingOptions {
	if f.stored != nil {
		return bleve.IndexField | bleve.IncludeTermVectors | bleve.StoreField
	}
	return bleve.IndexField | bleve.IncludeTermVectors
}

func (f *entryField) Name() string                                     { return f.name }
func (f *entryField) Value() []byte                                    { return f.stored }
func (f *entryField) AnalyzedLength() int                              { return max(f.length, 1) }
func (f *entryField) AnalyzedTokenFrequencies() bleve.TokenFrequencies { return f.terms }
func (*entryField) ArrayPositions() []uint64                           { return nil }
func (*entryField) EncodedFieldType() byte                             { return 't' }
func (*entryField) Analyze()                                           {}
func (*entryField) NumPlainTextBytes() uint64                          { return 0 }

// encode writes what results show of a document: for each value a field's ID, a length and the text.
func encode(doc schema.Document) []byte {
	data := make([]byte, 0, doc.Size()-20*len(doc))
	for _, v := range doc {
		if !v.Field.Is(schema.Unreturned) {
			data = append(data, v.Field.ID)
			data = binary.AppendUvarint(data, uint64(len(v.Text)))
			data = append(data, v.Text...)
		}
	}
	return data
}

func decode(data []byte) (schema.Document, error) {
	doc, text := make(schema.Document, 0, min(len(data)/16, 128)), string(data)
	for at := 0; at < len(data); {
		f := schema.ByID(data[at])
		length, width := binary.Uvarint(data[at+1:])
		if at += 1 + width; f == nil || width <= 0 || length > uint64(len(data)-at) {
			return nil, errors.New("a stored document is malformed")
		}
		doc = append(doc, schema.Value{Field: f, Text: text[at : at+int(length)]})
		at += int(length)
	}
	return doc, nil
}
