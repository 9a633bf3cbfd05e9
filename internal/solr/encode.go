package solr

import (
	"bufio"
	"encoding/json"
	"encoding/xml"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// encoder writes a response's tree, whose root is open from the start. A bufio.Writer keeps its
// first error, so nothing here returns one.
type encoder interface {
	open(s shape, name string)
	// openHits opens a list of documents.
	openHits(name string, about []attribute)
	close()
	value(k kind, name, text string)
}

type attribute struct{ name, value string }

// unnamed is no valid text.
const unnamed = "\xff"

// shape is a kind of container.
type shape uint8

const (
	object shape = iota
	pairs        // in JSON, names and values by turns
	list
	document
	hitList
)

// kind is a kind of value, by its element in XML.
type kind string

const (
	text       kind = "str"
	date       kind = "date"
	boolean    kind = "bool"
	integer    kind = "int"
	long       kind = "long"
	float      kind = "float"
	double     kind = "double"
	null       kind = "null"
	notANumber kind = "NaN" // a double that JSON has to quote
)

func kindOf(t schema.Type) kind {
	switch t {
	case schema.Boolean:
		return boolean
	case schema.Int:
		return integer
	case schema.Long:
		return long
	case schema.Float:
		return float
	case schema.Date:
		return date
	}
	return text
}

type output struct{ *bufio.Writer }

func (o output) put(texts ...string) {
	for _, text := range texts {
		_, _ = o.WriteString(text)
	}
}

// needsNoEscape is true of most text, in XML and JSON alike.
func needsNoEscape(text string) bool {
	for i := range len(text) {
		if b := text[i]; b < ' ' || b > '~' || b == '"' || b == '&' || b == '<' || b == '>' || b == '\\' {
			return false
		}
	}
	return true
}

type xmlEncoder struct {
	output
	elements []string
}

func newXML(out *bufio.Writer) encoder {
	w := &xmlEncoder{output{out}, []string{"response"}}
	w.put(xml.Header, "<response>")
	return w
}

func (w *xmlEncoder) escape(text string) {
	if needsNoEscape(text) {
		w.put(text)
	} else {
		_ = xml.EscapeText(w, []byte(text))
	}
}

func (w *xmlEncoder) start(element, name string, about []attribute) {
	w.put("<", element)
	if name != unnamed {
		w.put(` name="`)
		w.escape(name)
		w.put(`"`)
	}
	for _, a := range about {
		w.put(" ", a.name, `="`, a.value, `"`)
	}
	w.put(">")
	w.elements = append(w.elements, element)
}

func (w *xmlEncoder) open(s shape, name string) {
	w.start([...]string{object: "lst", pairs: "lst", list: "arr", document: "doc"}[s], name, nil)
}

func (w *xmlEncoder) openHits(name string, about []attribute) { w.start("result", name, about) }

func (w *xmlEncoder) close() {
	last := len(w.elements) - 1
	w.put("</", w.elements[last], ">")
	w.elements = w.elements[:last]
}

func (w *xmlEncoder) value(k kind, name, text string) {
	if k == notANumber {
		k = double
	}
	w.start(string(k), name, nil)
	w.escape(text)
	w.close()
}

type jsonEncoder struct {
	output
	shapes []shape
	empty  bool // is the innermost container
}

func newJSON(out *bufio.Writer) encoder {
	w := &jsonEncoder{output{out}, []shape{object}, true}
	w.put("{")
	return w
}

func (w *jsonEncoder) quote(text string) {
	if needsNoEscape(text) {
		w.put(`"`, text, `"`)
		return
	}
	quoted, _ := json.Marshal(text) // a string always encodes
	_, _ = w.Write(quoted)
}

func (w *jsonEncoder) name(name string) {
	if !w.empty {
		w.put(",")
	}
	w.empty = false
	switch within := w.shapes[len(w.shapes)-1]; {
	case within == pairs && name == unnamed:
		w.put("null,")
	case within == pairs:
		w.quote(name)
		w.put(",")
	case within == object, within == document:
		w.quote(name)
		w.put(":")
	}
}

func (w *jsonEncoder) open(s shape, name string) {
	w.name(name)
	w.put([...]string{object: "{", pairs: "[", list: "[", document: "{", hitList: "{"}[s])
	w.shapes, w.empty = append(w.shapes, s), true
}

func (w *jsonEncoder) openHits(name string, about []attribute) {
	w.open(hitList, name)
	for _, a := range about {
		w.put(`"`, a.name, `":`, a.value, ",")
	}
	w.put(`"docs":[`)
}

func (w *jsonEncoder) close() {
	last := len(w.shapes) - 1
	w.put([...]string{object: "}", pairs: "]", list: "]", document: "}", hitList: "]}"}[w.shapes[last]])
	w.shapes, w.empty = w.shapes[:last], false
}

func (w *jsonEncoder) value(k kind, name, value string) {
	w.name(name)
	switch k {
	case text, date, notANumber:
		w.quote(value)
	case null:
		w.put("null")
	default:
		w.put(value)
	}
}
