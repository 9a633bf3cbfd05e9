package lucene

import (
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

const (
	// MaxClauses bounds the terms, phrases' words and ranges in all that one Parser reads.
	MaxClauses = 4096
	// MaxWildcards bounds those of them that stand for any number of terms: patterns, and ranges of text.
	MaxWildcards = 1024
	// MaxNesting bounds brackets within brackets.
	MaxNesting = 64
)

// Parser reads the queries of one request.
type Parser struct {
	// DefaultField is where a term without a field is looked for.
	DefaultField *schema.Field
	// AllRequired makes AND the operator between terms that have none.
	AllRequired bool
	Now         time.Time

	clauses, wildcards int
	analyzer           schema.Analyzer
}

// reading is the state of reading one query.
type reading struct {
	scanner
	*Parser
	defaultField *schema.Field
	allRequired  bool
	depth        int
}

// Parse reads a query, with any local parameters before it. A blank one gives nil.
func (p *Parser) Parse(text string) (Query, error) {
	r := &reading{scanner: scanner{text: text}, Parser: p, defaultField: p.DefaultField, allRequired: p.AllRequired}
	if valid := strings.ToValidUTF8(text, ""); valid != text {
		r.failAt(strings.IndexRune(text, utf8.RuneError), "the text is not UTF-8")
	}
	q := r.withLocalParameters()
	return q, r.err
}

// AsFilter returns a query whose score is of no account. Solr then looks through its boost, so
// that (-a)^2 is everything else.
func AsFilter(q Query) Query {
	if boosted, is := q.(Boost); is {
		return AsFilter(standingAlone(boosted.Query))
	}
	return q
}

// whole reads to the end of the text.
func (r *reading) whole() Query {
	if r.skipSpaces(); r.rest() == "" {
		return nil
	}
	q := r.list(nil)
	if r.rest() != "" {
		r.fail(`this ) closes nothing; remove it, or write \) for a bracket`)
	}
	return standingAlone(q)
}

// standingAlone gives a query that only forbids its meaning: everything else.
func standingAlone(q Query) Query {
	switch q := q.(type) {
	case nil:
		return &Boolean{}
	case *Boolean:
		if len(q.Must)+len(q.Should) == 0 && len(q.MustNot) > 0 {
			return &Boolean{Must: []Query{All{}}, MustNot: q.MustNot}
		}
	}
	return q
}

// need is what a list asks of one of its clauses.
type need uint8

const (
	optional need = iota
	required
	forbidden
)

type clause struct {
	Query
	need need
}

// list reads clauses up to a closing bracket. Operators have no precedence: each only
// changes what is asked of its two neighbours. The field is nil unless one was named.
func (r *reading) list(field *schema.Field) Query {
	var clauses []clause
	for first := true; first || r.rest() != "" && r.rest()[0] != ')'; first = false {
		and := !first && r.takeWord("AND", "&&")
		or := !first && !and && r.takeWord("OR", "||")
		if n := len(clauses); n > 0 && clauses[n-1].need != forbidden {
			if and {
				clauses[n-1].need = required
			} else if or && r.allRequired {
				clauses[n-1].need = optional
			}
		}
		need := r.need(and, or)
		if q := r.clause(field); q != nil { // a stop word leaves nothing
			clauses = append(clauses, clause{q, need})
		}
		r.skip()
	}
	return combine(clauses)
}

// need reads a clause's sign.
func (r *reading) need(afterAnd, afterOr bool) need {
	signed := !r.atLoneSign()
	if signed && (r.take("-") || r.take("!") || r.takeWord("NOT", "NOT")) {
		return forbidden
	}
	plus := signed && r.take("+")
	if r.allRequired && !afterOr || !r.allRequired && (plus || afterAnd) {
		return required
	}
	return optional
}

func combine(clauses []clause) Query {
	if len(clauses) == 0 {
		return nil
	}
	if len(clauses) == 1 && clauses[0].need == optional {
		return clauses[0].Query
	}
	b := &Boolean{}
	for _, c := range clauses {
		list := [...]*[]Query{optional: &b.Should, required: &b.Must, forbidden: &b.MustNot}[c.need]
		*list = append(*list, c.Query)
	}
	return b
}

func (r *reading) clause(field *schema.Field) Query {
	word := r.peekWord()
	start := r.at
	r.at += len(word)
	switch {
	case word == "filter" && strings.HasPrefix(r.rest(), "("):
		r.at++
		return r.boosted(Boost{Query: standingAlone(r.group(field)), Constant: true})
	case word == "" || !r.take(":"):
		r.at = start
	case word == "*" && r.takeWord("*", "*"):
		r.count(1)
		return r.boosted(All{})
	default:
		field = r.searchable(r.unescape(word, start), start)
	}
	if r.take("(") {
		return r.boosted(r.group(field))
	}
	return r.boosted(r.leaf(field))
}

// group reads what follows an opening bracket.
func (r *reading) group(field *schema.Field) Query {
	opening := r.at - 1
	if r.depth++; r.depth > MaxNesting {
		r.failAt(opening, fmt.Sprintf("brackets are nested more than %d deep; flatten the query", MaxNesting))
		return nil
	}
	q := r.list(field)
	r.depth--
	if !r.take(")") {
		r.failAt(opening, `this ( is never closed; add a ), or write \( for a bracket`)
	}
	return q
}

func (r *reading) boosted(q Query) Query {
	if !r.take("^") {
		return q
	}
	constant := strings.HasPrefix(r.rest(), "=")
	if constant {
		r.at++
	}
	factor, given := r.number()
	if !given || factor < 0 {
		r.fail(`^ needs a number from 0 up after it; write \^ for the character`)
	}
	if q == nil {
		return nil
	}
	return Boost{Query: q, Factor: float32(factor), Constant: constant}
}

func (r *reading) searchable(name string, at int) *schema.Field {
	f, err := Searchable(name)
	if err != nil {
		r.failAt(at, err.Error()+"; if the colon is part of a value, put the value in quotes")
		return r.defaultField
	}
	return f
}

// Searchable returns the field with a name, if it has terms.
func Searchable(name string) (*schema.Field, error) {
	f := schema.Named(name)
	if f != nil && f.Is(schema.Unsearched) {
		return nil, fmt.Errorf("the field %s is only returned, and cannot be searched", name)
	}
	if f != nil {
		return f, nil
	}
	for _, other := range schema.Fields() {
		if strings.EqualFold(other.Name, name) {
			return nil, fmt.Errorf("there is no field %s, but there is %s", name, other.Name)
		}
	}
	return nil, fmt.Errorf("there is no field %.60q (GET query/solr lists them)", name)
}

func (r *reading) count(clauses int) {
	if r.clauses += clauses; r.clauses > MaxClauses {
		r.fail(fmt.Sprintf("the request has more than %d clauses; split it", MaxClauses))
	}
}

func (r *reading) countWildcard() {
	if r.wildcards++; r.wildcards > MaxWildcards {
		r.fail(fmt.Sprintf("the request has more than %d wildcards and ranges of text; split it", MaxWildcards))
	}
}
