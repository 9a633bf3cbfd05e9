// Package schema has the fields of DataONE's search index: their types, and how their values
// are written and split into terms.
package schema

import (
	"crypto/sha256"
	"fmt"
	"slices"
)

// Type says how a field's values are indexed and compared.
type Type uint8

// The types. Those from Letters to Code are folded, and those from Int on are indexed as numbers.
const (
	String  Type = iota // the whole value, as it is
	Boolean             // true or false
	Letters             // one term, of the letters a to z alone
	Spaced              // split at spaces, in lower case
	Words               // Unicode's words, in lower case
	English             // stems of words and of their parts, without stop words
	Code                // runs of letters, and of digits
	Int
	Long
	Float
	Date
	DateRange // a date that a year or a month also finds
)

// String returns the type's name in DataONE's Solr schema.
func (t Type) String() string {
	return [...]string{"string", "boolean", "alphaOnlySort", "text_case_insensitive", "text_general", "text_en_splitting",
		"text_en_splitting_tight", "int", "long", "float", "date", "date_range"}[t]
}

// IsNumber reports whether values are indexed as numbers, as dates are.
func (t Type) IsNumber() bool { return t >= Int }

// IsSplit reports whether a value may have several terms.
func (t Type) IsSplit() bool { return t >= Spaced && t <= Code }

// Trait is a way in which a field departs from the usual.
type Trait uint8

// The traits.
const (
	Multi      Trait = 1 << iota // may have several values
	Unreturned                   // is left out of results
	Unsearched                   // has no terms
	Content                      // comes from the object's bytes
	Relation                     // may come from a resource map, and is then for the map's readers alone
	Private                      // is the index's own, and unknown to callers
)

// Field is one field of the index.
type Field struct {
	Name   string
	Type   Type
	traits Trait
	// ID stands for the field in the index's files.
	ID byte
	// Source is the field whose values this one has, or the field itself. Copies is the way back.
	Source *Field
	Copies []*Field
	// TypicalLength, in terms, is set where a shorter value should rank higher.
	TypicalLength int
}

// Is reports whether the field has any of the traits.
func (f *Field) Is(t Trait) bool { return f.traits&t != 0 }

// Indexed returns the field whose terms are searched for this one.
func (f *Field) Indexed() *Field {
	if f.Source.Type == f.Type {
		return f.Source
	}
	return f
}

// SortedBy returns the field that orders results for this one, or nil.
func (f *Field) SortedBy() *Field {
	if f.Is(Multi|Unsearched) || f.Type == DateRange {
		return nil
	}
	if !f.Type.IsSplit() {
		return f.Indexed()
	}
	for _, whole := range slices.Concat([]*Field{f.Source}, f.Copies) {
		if whole.Type == String {
			return whole
		}
	}
	return nil
}

var (
	all    []*Field
	byName = map[string]*Field{}
)

func define(name string, kind Type, traits Trait) *Field {
	f := &Field{Name: name, Type: kind, traits: traits, ID: byte(len(all))}
	f.Source = f
	all = append(all, f)
	if !f.Is(Private) {
		byName[name] = f
	}
	return f
}

func defineAll(kind Type, traits Trait, names ...string) {
	for _, name := range names {
		define(name, kind, traits)
	}
}

func defineCopy(name, source string, kind Type, traits Trait) {
	from := byName[source]
	f := define(name, kind, traits|from.traits&Multi)
	f.Source, from.Copies = from, append(from.Copies, f)
}

// Named returns the field that callers know by a name, or nil.
func Named(name string) *Field { return byName[name] }

// ByID returns the field with an ID, or nil.
func ByID(id byte) *Field {
	if int(id) >= len(all) {
		return nil
	}
	return all[id]
}

// Fields returns those that callers know.
func Fields() []*Field {
	return slices.DeleteFunc(slices.Clone(all), func(f *Field) bool { return f.Is(Private) })
}

// Version changes whenever the fields do.
func Version() string {
	sum := sha256.New()
	for _, f := range all {
		_, _ = fmt.Fprintln(sum, f.Name, f.Type, f.traits, f.Source.Name, f.TypicalLength > 0) // a hash takes every write
	}
	return fmt.Sprintf("%.4x", sum.Sum(nil))
}
