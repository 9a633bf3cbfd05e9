package dataone

import (
	"reflect"
	"strings"
	"sync"
)

// A shape is what a struct's xml tags say, worked out once per type. The
// encoder and decoder walk shapes instead of using encoding/xml's reflection,
// which is several times slower and drops misspelt elements in silence.
type shape struct {
	attrs    []field
	elements []field
	text     *field
}

type field struct {
	name      string
	index     []int
	omitEmpty bool
}

var (
	shapes   sync.Map // reflect.Type to *shape
	timeType = reflect.TypeFor[Time]()
)

func shapeOf(t reflect.Type) *shape {
	if s, ok := shapes.Load(t); ok {
		return s.(*shape)
	}
	s := new(shape)
	for _, f := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(f.Tag.Get("xml"), ",")
		if f.Anonymous || name == "-" {
			continue
		}
		entry := field{name, f.Index, strings.Contains(options, "omitempty")}
		switch {
		case strings.Contains(options, "attr"):
			s.attrs = append(s.attrs, entry)
		case strings.Contains(options, "chardata"):
			s.text = &entry
		default:
			s.elements = append(s.elements, entry)
		}
	}
	shapes.Store(t, s)
	return s
}
