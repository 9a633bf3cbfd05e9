package lucene

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// leaf reads a term, a phrase or a range.
func (r *reading) leaf(named *schema.Field) Query {
	f := cmp.Or(named, r.defaultField).Indexed()
	r.count(1)
	word := r.peekWord()
	start := r.at
	switch {
	case r.atLoneSign():
		r.at++
		return r.value(f, r.text[start:r.at], start, nil)
	case r.take(`"`):
		text := r.quoted()
		return r.value(f, text, start, new(r.slop()))
	case r.take("{!"):
		r.failAt(start, "local parameters such as {!join} are supported only at the start of a query")
	case r.take("["), r.take("{"):
		return r.between(f, start)
	case r.take("/"):
		r.failAt(start, `regular expressions are not supported; use * and ?, or write \/ for a slash`)
	case word == "" || slices.Contains([]string{"AND", "&&", "OR", "||", "NOT"}, word):
		r.failUnexpected(word)
	}
	r.at += len(word)
	switch {
	case r.err != nil:
		return nil
	case r.take("~"):
		r.failAt(r.at-1, `fuzzy terms are not supported; use * and ?, or write \~ for the character`)
		return nil
	case word == "*" && named == nil:
		return All{}
	case word == "*":
		return Exists{f}
	case !hasWildcard(word):
		return r.value(f, r.unescape(word, start), start, nil)
	case f.Type.IsNumber():
		r.failAt(start, fmt.Sprintf("wildcards do not work on %s; use a range, as in [a TO b]", f.Name))
	}
	return r.wildcard(f, patternOf(word, f.Type.Fold))
}

func (r *reading) failUnexpected(word string) {
	switch rest := r.rest(); {
	case rest == "":
		r.fail("the query ends where a term should be")
	case word != "":
		r.fail(word + " stands where a term should be; put it in quotes to search for it")
	default:
		r.fail(rest[:1] + " stands where a term should be; put a backslash before it, or the whole value in quotes")
	}
}

func (r *reading) slop() int {
	if !r.take("~") {
		return 0
	}
	moves, _ := r.number()
	return int(max(0, min(moves, math.MaxInt32)))
}

// value makes the query for some text. It is a phrase if it has a slop.
func (r *reading) value(f *schema.Field, text string, start int, slop *int) Query {
	if f.Type.IsNumber() {
		first, last := r.numbers(f, text, start)
		return NumberRange{f, first, last}
	}
	terms := r.analyzer.ForQuery(f.Type, text)
	if len(terms) == 0 {
		return nil
	}
	r.count(len(terms) - 1)
	if len(terms) > 1 && slop != nil {
		return &Phrase{f, slices.Clone(terms), *slop}
	}
	var parts []Query
	for len(terms) > 0 {
		n := lengthOfWord(terms)
		if n == 1 {
			parts = append(parts, Term{f, terms[0].Text})
		} else {
			parts = append(parts, &Phrase{Field: f, Terms: slices.Clone(terms[:n])})
		}
		terms = terms[n:]
	}
	switch {
	case len(parts) == 1:
		return parts[0]
	case r.allRequired:
		return &Boolean{Must: parts}
	}
	return &Boolean{Should: parts}
}

// lengthOfWord returns how many terms the first word has: one, unless its script has a term for each character.
func lengthOfWord(terms []schema.Term) int {
	n := 1
	for n < len(terms) && terms[n].Position == terms[n-1].Position+1 &&
		schema.IsUnspaced(terms[n-1].Text) && schema.IsUnspaced(terms[n].Text) {
		n++
	}
	return n
}

// numbers returns the least and greatest number that a value stands for.
func (r *reading) numbers(f *schema.Field, text string, start int) (first, last int64) {
	var err error
	if f.Type == schema.DateRange {
		first, last, err = schema.Period(text, r.Now)
	} else {
		first, err = f.Type.Number(text, r.Now)
		last = first
	}
	if err != nil {
		r.failAt(start, fmt.Sprintf("in %s, %v", f.Name, err))
	}
	return first, last
}

// bound is one end of a range.
type bound struct {
	text           string
	at             int
	open, included bool
}

// between reads a range, whose first bracket is at start.
func (r *reading) between(f *schema.Field, start int) Query {
	from := r.bound()
	if to := r.bound(); to.text != "TO" {
		r.failAt(to.at, "a range needs TO, in capitals, between its ends, as in [a TO b]")
	}
	to := r.bound()
	from.included, to.included = r.text[start] == '[', r.take("]")
	if !to.included && !r.take("}") {
		r.failAt(start, "this range is never closed; end it with ] or }, and put an end with spaces in quotes")
	}
	switch {
	case r.err != nil:
		return nil
	case from.open && to.open:
		return Exists{f}
	case f.Type.IsNumber():
		return r.numberRange(f, from, to)
	}
	r.countWildcard()
	return termRange(f, from, to)
}

func (r *reading) bound() bound {
	r.skipSpaces()
	b, rest := bound{at: r.at}, r.rest()
	if strings.HasPrefix(rest, `"`) {
		r.at++
		b.text = r.quoted()
		return b
	}
	if end := strings.IndexAny(rest, spaces+"]}"); end >= 0 {
		rest = rest[:end]
	}
	if rest == "" {
		r.fail("a range needs two ends, as in [a TO b]; write * for an open one")
	}
	r.at += len(rest)
	b.text, b.open = r.unescape(rest, b.at), rest == "*"
	return b
}

func (r *reading) numberRange(f *schema.Field, from, to bound) Query {
	q := NumberRange{f, math.MinInt64, math.MaxInt64}
	if !from.open {
		first, last := r.numbers(f, from.text, from.at)
		if q.Min = first; !from.included {
			q.Min = max(last, last+1)
		}
	}
	if !to.open {
		first, last := r.numbers(f, to.text, to.at)
		if q.Max = last; !to.included {
			q.Max = min(first, first-1)
		}
	}
	return q
}

func termRange(f *schema.Field, from, to bound) Query {
	q := TermRange{Field: f, Bounded: !to.open}
	if !from.open {
		if q.From = f.Type.Fold(from.text); !from.included {
			q.From += schema.JustAfter
		}
	}
	if !to.open {
		if q.Until = f.Type.Fold(to.text); to.included {
			q.Until += schema.JustAfter
		}
	}
	return q
}
