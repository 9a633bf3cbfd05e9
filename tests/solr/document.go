package solr

import (
	"encoding/json"
	"maps"
	"net/url"
)

// Document is a search document, as wt=json gives it.
type Document map[string]json.RawMessage

// UnmarshalJSON leaves out Cairn's own fields, which DataONE's schema lacks.
func (d *Document) UnmarshalJSON(text []byte) error {
	err := json.Unmarshal(text, (*map[string]json.RawMessage)(d))
	for _, name := range []string{"current", "datasetPath", "embargoUntil", "creatorORCID"} {
		delete(*d, name)
	}
	return err
}

// Everything asks an administrator's endpoint for every document, in pages for Walk.
func Everything() url.Values {
	return url.Values{"q": {"*:*"}, "fl": {"*"}, "archived": {"archived:*"}, "sort": {"id asc"}, "rows": {"1000"}}
}

// Values returns a field's values as text.
func (d Document) Values(field string) (values []string) {
	raw, present := d[field]
	if !present {
		return nil
	}
	var list []json.RawMessage
	if json.Unmarshal(raw, &list) != nil {
		list = []json.RawMessage{raw}
	}
	for _, item := range list {
		var text string
		if json.Unmarshal(item, &text) != nil {
			text = string(item)
		}
		values = append(values, text)
	}
	return values
}

// Batch encodes documents for Add, without the copies that Solr makes itself.
func Batch(fields []Field, docs []Document) ([]byte, error) {
	var batch []Document
	for _, doc := range docs {
		doc = maps.Clone(doc)
		for _, field := range fields {
			if field.CopyOf != "" {
				delete(doc, field.Name)
			}
		}
		batch = append(batch, doc)
	}
	return json.Marshal(batch)
}
