package compat

import (
	"encoding/json"
	"testing"
)

// addJSON adds the path and JSON type of every value in a document.
func (s surface) addJSON(name string, text []byte) error {
	var value any
	if err := json.Unmarshal(text, &value); err != nil {
		return err
	}
	s.addValue(name+" $", value)
	return nil
}

// addValue gives all of an array's elements one path, so a field that only some have still counts.
func (s surface) addValue(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		s.offers[path] = "an object"
		for name, field := range value {
			s.addValue(path+"."+name, field)
		}
	case []any:
		s.offers[path] = "an array"
		for _, element := range value {
			s.addValue(path+"[]", element)
		}
	case string:
		s.offers[path] = "a string"
	case float64:
		s.offers[path] = "a number"
	case bool:
		s.offers[path] = "a boolean"
	default:
		s.offers[path] = "null"
	}
}

func TestChangesToJSON(t *testing.T) {
	const sample = `{"next": "7", "lost": [], "nodes": [{"id": "a", "zone": "z"}, {"id": "b", "up": true}]}`
	read := func(t *testing.T, text string) surface {
		s := newSurface()
		must(t, s.addJSON("GET /a", []byte(text)))
		return s
	}
	checkEdits(t, sample, read, []edit{
		{"field renamed", `"next"`, `"Next"`, "GET /a $.next is gone"},
		{"field retyped", `"7"`, `7`, "GET /a $.next was a string and is now a number"},
		{"empty list made null", `[]`, `null`, "GET /a $.lost was an array and is now null"},
		{"field of the first element removed", `, "zone": "z"`, ``, "GET /a $.nodes[].zone is gone"},
		{"field of the last element retyped", `true`, `{}`, "GET /a $.nodes[].up was a boolean and is now an object"},

		{"value changed", `"7"`, `"8"`, ""},
		{"field added", `"id": "a"`, `"id": "a", "free": 1`, ""},
	})
}
