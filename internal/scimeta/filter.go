package scimeta

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

const (
	// currentMetadata is what every collection is drawn from.
	currentMetadata = "(-obsoletedBy:* AND formatType:METADATA)"
	nothing         = "(-*:* AND *:*)"
)

var (
	filterKinds = []string{"filter", "booleanFilter", "dateFilter", "numericFilter", "filterGroup"}
	idFields    = []string{"id", "identifier", "seriesId"}
	fieldName   = regexp.MustCompile(`^\w+$`)
	// plainBound is a number, a date or a sum of dates, which a range takes without quotes.
	plainBound = regexp.MustCompile(`^(\*|[-+]?[\d.][\w.:+/-]*|NOW[\w+/-]*)$`)
)

// collectionQuery writes a collection's filters as a Solr query. One that would be
// longer than maxText is left out, since a part of it would select other datasets.
func collectionQuery(root *element) string {
	w := new(queryWriter)
	query := "id:*"
	if definition := root.find("definition"); definition != nil {
		query = cmp.Or(w.group(definition[0]), query)
	}
	if w.size > maxText {
		return ""
	}
	return query + " AND " + currentMetadata
}

// queryWriter counts what it writes, since each of a filter's fields repeats all of its values.
type queryWriter struct{ size int }

// group adds the datasets that are named to those that the other filters select. Those that
// say they are part of the collection are in it even if the group excludes.
func (w *queryWriter) group(e *element) string {
	var selecting, named, parts []string
	for _, child := range e.children {
		fields := child.texts("field")
		switch {
		case !slices.Contains(filterKinds, child.name):
		case child.name == "filterGroup":
			selecting = append(selecting, w.group(child))
		case child.isTrue("exclude"):
			selecting = append(selecting, w.filter(child))
		case slices.Contains(fields, "isPartOf"):
			parts = append(parts, w.filter(child))
		case slices.ContainsFunc(fields, func(name string) bool { return slices.Contains(idFields, name) }):
			named = append(named, w.filter(child))
		default:
			selecting = append(selecting, w.filter(child))
		}
	}
	query := combine("OR", slices.Insert(named, 0, combine(e.operator("operator", "AND"), selecting)))
	return combine("OR", slices.Insert(parts, 0, e.excluding(query)))
}

func (w *queryWriter) filter(e *element) string {
	terms := filterTerms(e)
	var byField []string
	for _, field := range e.texts("field") {
		var clauses []string
		for _, term := range terms {
			if w.size += len(field) + len(term) + len(" AND :"); w.size > maxText {
				return ""
			}
			clauses = append(clauses, clause(field, term))
		}
		byField = append(byField, combine(e.operator("operator", "AND"), clauses))
	}
	return e.excluding(combine(e.operator("fieldsOperator", "OR"), byField))
}

func clause(field, term string) string {
	if !fieldName.MatchString(field) {
		return nothing
	}
	return field + ":" + term
}

func filterTerms(e *element) (terms []string) {
	substring := e.isTrue("matchSubstring")
	for _, value := range distinct(e.texts("value")) {
		if substring && value != "*" {
			value = "*" + value + "*"
		}
		terms = append(terms, escapeTerm(value))
	}
	if terms == nil && (e.name == "dateFilter" || e.name == "numericFilter") {
		return []string{"[" + bound(e.first("min")) + " TO " + bound(e.first("max")) + "]"}
	}
	return terms
}

func bound(value string) string {
	if value = cmp.Or(value, "*"); plainBound.MatchString(value) {
		return value
	}
	return quote(value)
}

// escapeTerm leaves only * its meaning, since filters are written with it.
func escapeTerm(value string) string {
	if strings.Contains(value, " ") || slices.Contains([]string{"AND", "OR", "NOT"}, value) {
		return quote(value)
	}
	return escape(value, `\+-!():^[]"{}~?|&/`)
}

func quote(value string) string { return `"` + escape(value, `\"`) + `"` }

func escape(value, special string) string {
	var out strings.Builder
	for _, r := range value {
		if strings.ContainsRune(special, r) {
			out.WriteByte('\\')
		}
		out.WriteRune(r)
	}
	return out.String()
}

func combine(operator string, clauses []string) string {
	if clauses = distinct(clauses); len(clauses) <= 1 {
		return cmp.Or(clauses...)
	}
	return "(" + strings.Join(clauses, " "+operator+" ") + ")"
}

// excluding negates a query if its filter asks. In brackets, a negation alone would match nothing.
func (e *element) excluding(query string) string {
	if query == "" || !e.isTrue("exclude") {
		return query
	}
	return "(-" + query + " AND *:*)"
}

func (e *element) operator(path, usual string) string {
	if operator := strings.ToUpper(e.first(path)); operator == "AND" || operator == "OR" {
		return operator
	}
	return usual
}

func (e *element) isTrue(path string) bool {
	text := e.first(path)
	return strings.EqualFold(text, "true") || text == "1"
}
