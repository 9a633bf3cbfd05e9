// Package lucene reads queries in the syntax of Solr's standard parser.
package lucene

import "github.com/cairn-federation/cairn/internal/solr/schema"

// Query is one of the types below. Its fields are those that hold the terms, and its
// terms are as they are indexed.
type Query interface{ isQuery() }

// All matches every document.
type All struct{}

// Exists matches the documents with a value.
type Exists struct{ Field *schema.Field }

// Term matches the documents with a term.
type Term struct {
	Field *schema.Field
	Text  string
}

// Phrase matches terms in their places, give or take Slop moves.
type Phrase struct {
	Field *schema.Field
	Terms []schema.Term
	Slop  int
}

// Wildcard matches the terms that fit a pattern.
type Wildcard struct {
	Field   *schema.Field
	Pattern Pattern
}

// Folded matches the whole values that begin with After, and whose rest fits a pattern once it is
// folded and in lower case. So an exact field needs no second copy in the index to be searched loosely.
type Folded struct {
	Field   *schema.Field
	After   string
	Pattern Pattern
}

// TermRange matches the terms from From on, and before Until if it is Bounded.
type TermRange struct {
	Field       *schema.Field
	From, Until string
	Bounded     bool
}

// NumberRange matches the numbers from Min to Max.
type NumberRange struct {
	Field    *schema.Field
	Min, Max int64
}

// Boolean matches what all of Must do and none of MustNot. Should only ranks, unless Must is
// empty: then one of them has to match.
type Boolean struct{ Must, Should, MustNot []Query }

// Boost multiplies a query's score by Factor, or replaces it if Constant.
type Boost struct {
	Query
	Factor   float32
	Constant bool
}

// Join matches the documents that have in To a term that the matches of Query have in From.
type Join struct {
	From, To *schema.Field
	Query    Query
}

func (All) isQuery()         {}
func (Exists) isQuery()      {}
func (Term) isQuery()        {}
func (*Phrase) isQuery()     {}
func (Wildcard) isQuery()    {}
func (Folded) isQuery()      {}
func (TermRange) isQuery()   {}
func (NumberRange) isQuery() {}
func (*Boolean) isQuery()    {}
func (*Join) isQuery()       {}
