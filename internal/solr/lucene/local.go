package lucene

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// parameter is one of those in {!join from=a to=b}. A lone word is the type.
type parameter struct {
	name, value string
	at          int
}

// localParameters reads any that begin the text.
func (s *scanner) localParameters() (all []parameter) {
	opening := s.at
	if !strings.HasPrefix(s.rest(), "{!") {
		return nil
	}
	for s.at += 2; !s.take("}") && s.err == nil; {
		p := parameter{at: s.at, name: "type", value: s.upTo(spaces + "=}")}
		s.at += len(p.value)
		if s.take("=") {
			p.name, p.value = p.value, s.parameterValue()
		}
		if all = append(all, p); s.rest() == "" {
			s.failAt(opening, "this {! is never closed; end the local parameters with }")
		}
	}
	return all
}

func (s *scanner) parameterValue() string {
	for _, quote := range []string{`"`, `'`} {
		if s.take(quote) {
			start, raw := s.at, s.upTo(quote)
			s.at += len(raw)
			s.take(quote)
			return s.unescape(raw, start)
		}
	}
	value := s.upTo(spaces + "}")
	if strings.HasPrefix(value, "$") {
		s.fail("references to other parameters with $ are not supported; write the value here")
		return ""
	}
	s.at += len(value)
	return value
}

// withLocalParameters reads the rest of the text as its local parameters say.
func (r *reading) withLocalParameters() Query {
	opening := r.at
	var join *Join
	var from, to *schema.Field
	var readTyped func(string) Query
	for _, p := range r.localParameters() {
		switch {
		case p.name == "type" && p.value == "join":
			join = &Join{}
		case p.name == "type" && p.value == "words":
			readTyped = r.words
		case p.name == "type" && p.value == "creator":
			readTyped = r.creators
		case p.name == "from":
			from = r.joinable(p)
		case p.name == "to":
			to = r.joinable(p)
		case p.name == "df":
			r.defaultField = r.searchable(p.value, p.at)
		case p.name == "q.op" && (p.value == "AND" || p.value == "OR"):
			r.allRequired = p.value == "AND"
		case p.name == "type" && p.value == "lucene", p.name == "key", p.name == "tag", p.name == "cache", p.name == "cost":
		case p.name == "type":
			r.failAt(p.at, fmt.Sprintf("the query parser %.60q is not supported; lucene, join, words and creator are", p.value))
		default:
			r.failAt(p.at, fmt.Sprintf("the local parameter %.60s=%.60s is not supported", p.name, p.value))
		}
	}
	if readTyped != nil && len(r.rest()) > maxTyped {
		r.fail(fmt.Sprintf("the words come to more than %d KiB; search for fewer", maxTyped>>10))
		return nil
	}
	if readTyped != nil {
		return standingAlone(readTyped(r.rest()))
	}
	if join == nil {
		return r.whole()
	}
	if from == nil || to == nil {
		r.failAt(opening, "a join needs both fields, as in {!join from=resourceMap to=resourceMap}")
	}
	if r.depth++; r.depth > MaxNesting {
		r.failAt(opening, fmt.Sprintf("joins are nested more than %d deep", MaxNesting))
	}
	join.From, join.To, join.Query = from, to, standingAlone(r.withLocalParameters())
	return join
}

func (r *reading) joinable(p parameter) *schema.Field {
	f, err := Searchable(p.value)
	if err == nil && f.Type.IsNumber() {
		err = fmt.Errorf("a join on %s, which holds numbers or dates, is not supported", f.Name)
	}
	if err != nil {
		r.failAt(p.at, err.Error())
		return nil
	}
	return f.Indexed()
}

// Label returns the key that a facet's local parameters give it, or else all of its text.
func Label(text string) string {
	s := scanner{text: text}
	for _, p := range s.localParameters() {
		if p.name == "key" {
			return p.value
		}
	}
	return text
}

// LabelledField reads a field's name, which may have a key before it.
func LabelledField(text string) (f *schema.Field, label string, err error) {
	s := scanner{text: text}
	for _, p := range s.localParameters() {
		if p.name != "key" {
			s.failAt(p.at, fmt.Sprintf("the local parameter %.60s=%.60s is not supported", p.name, p.value))
		}
		label = p.value
	}
	name := strings.TrimSpace(s.rest())
	f, err = Searchable(name)
	return f, cmp.Or(label, name), cmp.Or(s.err, err)
}
