package schema

import "strings"

// Value is one value of a field, as Solr writes it.
type Value struct {
	Field *Field
	Text  string
}

// Document is what the index has under one name.
type Document []Value

// Add appends the values that are not empty.
func (d *Document) Add(f *Field, texts ...string) {
	for _, text := range texts {
		if text != "" {
			*d = append(*d, Value{f, text})
		}
	}
}

// First returns a field's first value, or "".
func (d Document) First(f *Field) string {
	for _, v := range d {
		if v.Field == f {
			return v.Text
		}
	}
	return ""
}

// Size returns about how much memory the document takes.
func (d Document) Size() (bytes int) {
	for _, v := range d {
		bytes += len(v.Text) + 24
	}
	return bytes
}

// GuardMark parts a Relation's value from the map that gives it. No text has it.
const GuardMark = "\x00"

// JustAfter follows a value in the least text that comes after it, guarded or not.
const JustAfter = "\x01"

// Guard marks a Relation's value as given by a resource map.
func Guard(text, resourceMap string) string {
	if text == resourceMap {
		return text + GuardMark
	}
	return text + GuardMark + resourceMap
}

// Unguard undoes Guard. The map is "" for a value that the object gives itself.
func Unguard(guarded string) (text, resourceMap string) {
	text, resourceMap, found := strings.Cut(guarded, GuardMark)
	if found && resourceMap == "" {
		return text, text
	}
	return text, resourceMap
}
