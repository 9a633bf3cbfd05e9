package solr

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// writer makes up queries from the documents' own values, so that most find something.
type writer struct {
	dice
	// values has every value of each field. filled has the searchable fields with any, by type.
	values map[string][]string
	filled map[string][]string
	fields []Field
}

func newWriter(d dice, fields []Field, docs []Document) *writer {
	w := &writer{dice: d, values: map[string][]string{}, filled: map[string][]string{}, fields: fields}
	for _, f := range fields {
		source := f.Name
		if f.CopyOf != "" {
			source = f.CopyOf
		}
		for _, doc := range docs {
			w.values[f.Name] = append(w.values[f.Name], doc.Values(source)...)
		}
		if f.Searchable && len(w.values[f.Name]) > 0 {
			w.filled[f.Type] = append(w.filled[f.Type], f.Name)
		}
	}
	return w
}

func (w *writer) field(types ...string) string { return pick(w.dice, w.filled[pick(w.dice, types)]) }

func (w *writer) value(field string) string {
	if len(w.values[field]) == 0 {
		return "nothing"
	}
	return pick(w.dice, w.values[field])
}

func escape(text string) string {
	var escaped strings.Builder
	if slices.Contains([]string{"AND", "OR", "NOT"}, text) {
		escaped.WriteByte('\\')
	}
	for _, r := range text {
		if strings.ContainsRune(`\+-!():^[]"{}~*?|&/`, r) || unicode.IsSpace(r) {
			escaped.WriteByte('\\')
		}
		escaped.WriteRune(r)
	}
	return escaped.String()
}

var innerSign = regexp.MustCompile(`(.)\\([-/+])`)

// literal writes a value in one of the ways that clients do.
func (w *writer) literal(text string) string {
	if text == "" {
		return `""`
	}
	bare := escape(text)
	if !strings.Contains(text, `\`) && w.percent(50) {
		bare = innerSign.ReplaceAllString(bare, "$1$2")
	}
	return w.oneOf(bare, bare, Quote(text), `"`+escape(text)+`"`)
}

func (w *writer) recase(text string) string {
	return w.oneOf(text, text, text, text, text, text, strings.ToLower(text), strings.ToUpper(text))
}

// Solr indexes CO2 whole in text but looks for co and 2, and so misses it.
// Cairn finds it, so such words stay out of queries on that field. So does
// Chinese, which Cairn splits into characters there and Solr does not.
var foundOnlyByCairn = regexp.MustCompile(`\pL\pN|\pN\pL|\p{Han}`)

// words returns up to so many neighbouring words of a field.
func (w *writer) words(field string, most int) []string {
	for {
		all := strings.Fields(w.value(field))
		if len(all) == 0 {
			continue
		}
		from := w.IntN(len(all))
		run := all[from:min(from+most, len(all))]
		if field != "text" || !slices.ContainsFunc(run, foundOnlyByCairn.MatchString) {
			return run
		}
	}
}

var letters = regexp.MustCompile(`\pL+`)

// token returns a word as it is written, a part of one, or another form of it.
func (w *writer) token(field string) string {
	word := w.words(field, 1)[0]
	if parts := letters.FindAllString(word, -1); len(parts) > 0 && w.percent(30) {
		part := pick(w.dice, parts)
		word = w.oneOf(part, part, strings.Join(parts, ""), part+"s", strings.TrimSuffix(part, "ed")+"ing", part+"'s")
	}
	return w.recase(word)
}

func (w *writer) phrase(field string) string {
	words := w.words(field, w.between(2, 4))
	if w.percent(60) {
		return Quote(w.recase(strings.Join(words, " ")))
	}
	i, j := w.IntN(len(words)), w.IntN(len(words))
	if len(words) > 2 && w.percent(50) {
		words = slices.Delete(words, i, i+1)
	} else {
		words[i], words[j] = words[j], words[i]
	}
	return Quote(strings.Join(words, " ")) + w.maybe(85, fmt.Sprint("~", w.IntN(6)))
}

func (w *writer) wildcard(text string) string {
	runes := []rune(text)
	if len(runes) < 3 {
		return escape(text) + "*"
	}
	i := w.between(1, len(runes)-2)
	head, middle, tail := escape(string(runes[:i])), escape(string(runes[i])), escape(string(runes[i+1:]))
	return w.oneOf(head+middle+"*", head+middle+"*", "*"+middle+tail, "*"+head+middle+"*", "*"+head+middle+tail+"*",
		head+"*"+tail, head+"?"+tail, head+"?*", "?"+escape(string(runes[1:])))
}

// span writes a range, which may be open at either end.
func (w *writer) span(low, high string) string {
	switch w.IntN(6) {
	case 0:
		low = "*"
	case 1:
		high = "*"
	}
	return w.oneOf("[", "[", "{") + low + " TO " + high + w.oneOf("]", "]", "}")
}

func (w *writer) textSpan(a, b string) string { return w.span(Quote(min(a, b)), Quote(max(a, b))) }

func (w *writer) stringTerm(field string) string {
	switch value := w.value(field); w.IntN(8) {
	case 0, 1:
		return w.wildcard(value)
	case 2:
		return w.textSpan(value, w.value(field))
	default:
		return w.literal(w.recase(value))
	}
}

func (w *writer) textTerm(field string) string {
	switch w.IntN(20) {
	case 0, 1, 2, 3, 4:
		return w.phrase(field)
	case 5, 6, 7:
		return w.wildcard(w.token(field))
	default:
		return w.literal(w.token(field))
	}
}

func (w *writer) wordSpan() string {
	return w.textSpan(w.word("bears ice Kelp"), w.word("lakes River snow"))
}

func (w *writer) numberTerm(field string) string {
	a, b := w.value(field), w.value(field)
	if w.percent(25) {
		return w.oneOf(escape(a), Quote(a))
	}
	x, _ := strconv.ParseFloat(a, 64) // Solr has taken both as numbers
	y, _ := strconv.ParseFloat(b, 64)
	if x > y && w.percent(95) {
		a, b = b, a
	}
	return w.span(a, b)
}

// dateMath rounds the present only to years, lest the two servers straddle a boundary.
func (w *writer) dateMath(date string) string {
	if w.percent(15) {
		return w.word("NOW NOW/YEAR NOW-1DAY NOW+1HOUR NOW-10YEARS NOW/YEAR-20YEARS NOW-60MONTHS/YEAR")
	}
	return date + w.maybe(40, w.word("/YEAR /MONTH /DAY /HOUR +1YEAR -6MONTHS +1MONTH/DAY /YEAR+1YEAR-1MILLI -36HOURS +90MINUTES -1SECOND +10DAYS"))
}

func (w *writer) dateTerm(field string) string {
	a, b := w.value(field), w.value(field)
	switch w.IntN(8) {
	case 0:
		return w.oneOf(escape(a), Quote(a))
	case 1:
		return w.span(escape(min(a, b)), Quote(max(a, b)))
	default:
		return w.span(w.dateMath(min(a, b)), w.dateMath(max(a, b)))
	}
}

// periodTerm is for pubDate, which also takes a year, a month or a day.
func (w *writer) periodTerm(field string) string {
	a, b := w.value(field), w.value(field)
	length := len(w.oneOf("2006", "2006-01", time.DateOnly))
	switch w.IntN(5) {
	case 0:
		return a[:length]
	case 1:
		return "[" + min(a, b)[:length] + " TO " + max(a, b)[:length] + "]"
	default:
		return w.span(min(a, b), max(a, b))
	}
}

// target picks a field, and returns a way to write terms for it.
func (w *writer) target() (field string, term func(field string) string) {
	switch n := w.IntN(100); {
	case n < 22:
		return "text", w.textTerm
	case n < 34:
		return w.word("title abstract attribute"), w.textTerm
	case n < 44:
		return w.field("text_general"), w.textTerm
	case n < 54:
		return w.word("id keywords origin formatId formatType rightsHolder"), w.stringTerm
	case n < 68:
		return w.field("string"), w.stringTerm
	case n < 78:
		return w.field("long", "float", "float", "int"), w.numberTerm
	case n < 88:
		return w.field("date"), w.dateTerm
	case n < 91:
		return w.field("date_range"), w.periodTerm
	case n < 94:
		return w.field("boolean"), func(string) string { return w.word(`true false true false "true" T 1 0`) }
	case n < 96:
		return w.field("alphaOnlySort", "alphaOnlySort", "text_en_splitting_tight"), func(field string) string { return Quote(w.recase(w.value(field))) }
	case n < 97:
		return w.word("title abstract"), func(string) string { return w.wordSpan() }
	default:
		return w.searchable(), func(string) string { return w.oneOf("*", "*", "[* TO *]") }
	}
}

// searchable may name a field that no document has.
func (w *writer) searchable() string {
	for {
		if f := pick(w.dice, w.fields); f.Searchable {
			return f.Name
		}
	}
}
