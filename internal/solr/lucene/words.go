package lucene

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/cairn-federation/cairn/internal/domain/pasted"
	"github.com/cairn-federation/cairn/internal/solr/schema"
	"github.com/cairn-federation/cairn/internal/text/doi"
	"github.com/cairn-federation/cairn/internal/text/fold"
)

// The parser {!words} reads what a person types into a search box. Only quotation marks and * mean anything in it,
// so no text is a syntax error.

var (
	title      = schema.Named("title")
	textFields = []*schema.Field{schema.Text, schema.Named("abstract"), schema.Named("identifier")}
	keywords   = schema.Named("keywordsText")

	typedWord = regexp.MustCompile(`["“„«]([^"“”«»]*)["“”»]|[^\s\pZ]+`)
)

// maxTyped is the most bytes that {!words} and {!creator} read.
const maxTyped = 16 << 10

// How much a match counts, beside one in the text.
const (
	inTitle          = 2
	wholeIdentifier  = 10
	partOfIdentifier = 0.1
)

// words requires every word or phrase. It passes over those such as "the", by which no text is indexed, unless
// there are no others.
func (r *reading) words(text string) Query {
	var all, telling []Query
	for _, word := range splitTyped(text) {
		if r.err != nil {
			return nil
		}
		clause := r.anywhere(word)
		all = append(all, clause)
		if strings.Contains(word, "*") || len(r.analyzer.ForQuery(schema.English, word)) > 0 {
			telling = append(telling, clause)
		}
	}
	if len(telling) == 0 {
		return allOf(all...)
	}
	return allOf(telling...)
}

// splitTyped returns the words, and the phrases without their quotation marks. A DOI stays with its label.
func splitTyped(text string) (words []string) {
	for _, found := range typedWord.FindAllStringSubmatch(text, -1) {
		word, last := strings.TrimSpace(found[1]), len(words)-1
		if found[1] == "" {
			word = found[0]
		}
		if last >= 0 && pasted.FirstIn(words[last]+" "+word) == words[last]+" "+word {
			words[last] += " " + word
		} else if word != "" {
			words = append(words, word)
		}
	}
	return words
}

// anywhere looks for a word in metadata, in files' paths and in identifiers.
func (r *reading) anywhere(word string) Query {
	places := []Query{boost(r.typed(title, word), inTitle), r.inPaths(word), r.inIdentifiers(word)}
	for _, f := range textFields {
		places = append(places, r.typed(f, word))
	}
	if strings.Contains(word, "*") { // the text has only stems, such as "tawni"
		places = append(places, r.typed(keywords, word), r.typed(creatorNames, word), r.typed(schema.Text, strings.Trim(word, "*")))
	}
	if strings.Contains(word, ", ") || orcidIn(word) != "" {
		places = append(places, r.creators(word))
	}
	return anyOf(places...)
}

// typed is a phrase or, if it has a wildcard, all its words in any order.
func (r *reading) typed(f *schema.Field, text string) Query {
	if !strings.Contains(text, "*") {
		return r.phrase(f, text, 0)
	}
	var parts []Query
	for _, word := range wordsIn(text) {
		if strings.Contains(word, "*") {
			parts = append(parts, r.wildcard(f, typedPattern(word, "*")))
		} else {
			parts = append(parts, r.phrase(f, word, 0))
		}
	}
	return allOf(parts...)
}

// wordsIn folds a text, and splits it at the punctuation that no term has.
func wordsIn(text string) (words []string) {
	const inner = "'._"
	separates := func(c rune) bool {
		return !unicode.In(c, unicode.L, unicode.M, unicode.N) && !strings.ContainsRune(inner+"*", c)
	}
	for _, word := range strings.FieldsFunc(fold.Text(text), separates) {
		if word = strings.Trim(word, inner); word != "" {
			words = append(words, word)
		}
	}
	return words
}

// typedPattern makes a folded pattern, in which only some signs are wildcards.
func typedPattern(text, wildcards string) Pattern {
	escaped := Escape(text)
	for _, sign := range wildcards {
		escaped = strings.ReplaceAll(escaped, `\`+string(sign), string(sign))
	}
	return patternOf(escaped, schema.Words.Fold)
}

// inPaths takes a path as any system writes it. A file outside datasets has its path in its media type.
func (r *reading) inPaths(word string) Query {
	path := strings.ReplaceAll(strings.TrimPrefix(strings.TrimPrefix(word, "./"), `.\`), `\`, "?")
	if strings.Trim(word, `?\./`) == "" { // which would otherwise fit every path
		return nil
	}
	pattern := typedPattern("*"+path+"*", "*?")
	outsideDatasets := &Boolean{
		Must:    []Query{r.folded(schema.MediaTypeProperty, "path ", pattern)},
		MustNot: []Query{Exists{schema.DatasetPath}},
	}
	return anyOf(r.folded(schema.FileName, "", pattern), r.folded(schema.DatasetPath, "", pattern), outsideDatasets)
}

// inIdentifiers takes a word as a pasted identifier and, unless many would have it by chance, as part of one.
func (r *reading) inIdentifiers(word string) Query {
	const shortestPart = 4
	var places []Query
	readings := pasted.Readings(word)
	for _, f := range []*schema.Field{schema.ID, schema.SeriesID} {
		if len(word) >= shortestPart {
			places = append(places, boost(r.folded(f, "", typedPattern("*"+word+"*", "*")), partOfIdentifier))
		}
		for _, id := range readings {
			places = append(places, boost(r.phrase(f, id, 0), wholeIdentifier))
		}
	}
	for _, id := range readings {
		if d, isDOI := doi.Parse(id); isDOI {
			places = append(places, r.withDOI(d))
		}
	}
	return anyOf(places...)
}

// withDOI finds what has a DOI as its identifier, in any spelling, and after that what mentions it.
func (r *reading) withDOI(d doi.DOI) Query {
	ending := Pattern([]byte{anyText}) + typedPattern(string(d), "")
	named := anyOf(r.folded(schema.ID, "", ending), r.folded(schema.SeriesID, "", ending))
	return anyOf(Boost{Query: named, Factor: wholeIdentifier * wholeIdentifier, Constant: true}, r.phrase(schema.Text, string(d), 0))
}

func (r *reading) phrase(f *schema.Field, text string, slop int) Query {
	r.count(1)
	return r.value(f.Indexed(), text, r.at, &slop)
}

func (r *reading) folded(f *schema.Field, after string, pattern Pattern) Query {
	r.count(1)
	r.countWildcard()
	return Folded{f, after, pattern}
}
