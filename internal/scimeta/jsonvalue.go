package scimeta

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// value is any JSON-LD value as a list, since each may be one thing or several.
type value []item

// item is text, or an object whose keys have lost their vocabulary's prefix.
type item struct {
	text string
	// lines is the text with its line ends, if it has any.
	lines  string
	fields map[string]value
}

func localName(term string) string { return term[strings.LastIndexAny(term, ":/#")+1:] }

// dataset returns the first Dataset among some things or in their graphs.
func (v value) dataset() value {
	for _, candidate := range slices.Concat(v, v.get("@graph"), v.get("mainEntity")) {
		if candidate.is("Dataset") {
			return value{candidate}
		}
	}
	return nil
}

func (v value) get(key string) (found value) {
	for _, i := range v {
		found = append(found, i.fields[key]...)
	}
	return found
}

// addsTo reports whether an item has a key that another lacks.
func (i item) addsTo(other item) bool {
	for key := range i.fields {
		if other.fields[key] == nil {
			return true
		}
	}
	return false
}

// with returns an object that also has those of another's keys that it lacked.
func (i item) with(other item) item {
	fields := map[string]value{}
	maps.Copy(fields, other.fields)
	maps.Copy(fields, i.fields)
	return item{fields: fields}
}

func (i item) is(kind string) bool {
	return slices.ContainsFunc(i.fields["@type"], func(t item) bool { return localName(t.text) == kind })
}

// literal returns the first text under some keys. Of a text in several languages that is the first.
func (i item) literal(keys ...string) string {
	for _, key := range keys {
		for _, found := range i.fields[key] {
			if text := cmp.Or(found.text, found.literal("@value")); text != "" {
				return text
			}
		}
	}
	return ""
}

// name returns the words that stand for an item.
func (i item) name() string {
	return cmp.Or(i.text, i.literal("@value", "name", "legalName"), tidy(i.literal("givenName")+" "+i.literal("familyName")))
}

// label is an item's name, or else its URL.
func (i item) label() string { return cmp.Or(i.name(), i.address()) }

// address returns the URL that an item is or has.
func (i item) address() string {
	return cmp.Or(webAddress(cmp.Or(i.text, i.literal("@value"))), webAddress(i.literal("url")), webAddress(i.literal("@id")))
}

// linesUnder is literal, with the text's line ends.
func (i item) linesUnder(keys ...string) string {
	for _, key := range keys {
		for _, found := range i.fields[key] {
			if text := cmp.Or(found.lines, found.text, found.linesUnder("@value")); text != "" {
				return text
			}
		}
	}
	return ""
}
