package index

import (
	"encoding/binary"
	"errors"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// encode appends what results show of a document: for each value a field's ID, a length and the text.
func encode(data []byte, doc schema.Document) []byte {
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
