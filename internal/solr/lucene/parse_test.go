package lucene

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

func parse(text string) (Query, error) {
	return (&Parser{DefaultField: schema.Text, Now: time.Date(2024, 3, 31, 12, 0, 0, 0, time.UTC)}).Parse(text)
}

func written(q Query) string {
	switch q := q.(type) {
	case All:
		return "*"
	case Term:
		return q.Text
	case *Phrase:
		return fmt.Sprint(q.Terms)
	case NumberRange:
		return q.Field.Type.Format(q.Min) + ".." + q.Field.Type.Format(q.Max)
	case *Boolean:
		var parts []string
		for i, clauses := range [][]Query{q.Must, q.Should, q.MustNot} {
			for _, clause := range clauses {
				parts = append(parts, []string{"+", "", "-"}[i]+written(clause))
			}
		}
		return "(" + strings.Join(parts, " ") + ")"
	}
	return fmt.Sprintf("%T", q)
}

func TestQueriesMeanWhatTheyDoInLucene(t *testing.T) {
	for text, want := range map[string]string{
		"x OR y AND z":                    "(+y +z x)",
		"x AND y OR z":                    "(+x +y z)",
		"x OR -y":                         "(x -y)",
		"x and y":                         "(x y)",
		"-x":                              "(+* -x)",
		"x AND (-y)":                      "(+x +(-y))",
		"the AND x":                       "(+x)",
		"the":                             "()",
		"x - y":                           "(x y)",
		"sea-ice":                         "(sea ic)",
		"CO2":                             "co2",
		`\"sea ice\"`:                     "(sea ic)",
		`*"sea of ice"*`:                  "(* [{sea 0} {ic 2}] *)",
		`id:"doi\:10.5\/A\-1"`:            "doi:10.5/A-1",
		`id:a-b/c+\u00e9`:                 "a-b/c+é",
		"title:Salmon's":                  "salmon's",
		"size:{1 TO 5]":                   "2..5",
		"pubDate:2020-02":                 "2020-02-01T00:00:00Z..2020-02-29T23:59:59.999Z",
		"endDate:[NOW-1MONTH/DAY TO NOW]": "2024-02-29T00:00:00Z..2024-03-31T12:00:00Z",
	} {
		if q, err := parse(text); err != nil || written(q) != want {
			t.Errorf("%s: got %s, %v; want %s", text, written(q), err, want)
		}
	}
}

func TestAnErrorHasItsPosition(t *testing.T) {
	for text, want := range map[string]int{
		"é (x": 3, "x)": 2, "id:a:b": 5, `é "x`: 3, "x AND": 6, "OR x": 1, "x nosuch:y": 3, "size:[1 to 2]": 9, "size:[1 TO 2": 6,
		"endDate:[2020-01-01 TO *]": 10, `x\`: 2, "x^": 3, "é\xff": 2, "{!join from=id}x": 1, "{!join": 1, "{!words}" + strings.Repeat("x", maxTyped+1): 9, "()": 2,
	} {
		_, err := parse(text)
		if problem, is := errors.AsType[*Error](err); !is || problem.Position != want {
			t.Errorf("%s: got %v, want position %d", text, err, want)
		}
	}
}

func TestPatterns(t *testing.T) {
	for _, c := range []struct {
		word, term string
		want       bool
	}{{"a*b*c", "abxbc", true}, {"a*b", "abc", false}, {"?t?", "été", true}, {"??", "é", false}, {`a\*`, "ab", false}, {"a**", "a", true}, {"*", "", true}} {
		if got := patternOf(c.word, schema.String.Fold).Matches(c.term); got != c.want {
			t.Errorf("%s on %s: got %v", c.word, c.term, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{`a AND (title:"b c"~2^3 OR -size:[1 TO *})`, `{!join from=id to='id'}x* /* y */ filter(z)`, `endDate:"NOW/DAY-1YEAR" \u0041`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		_, err := parse(text)
		if problem, is := errors.AsType[*Error](err); err != nil && (!is || problem.Position < 1 || problem.Position > utf8.RuneCountInString(text)+1) {
			t.Errorf("%q: %v", text, err)
		}
		if !utf8.ValidString(text) || text == "" || len(text) > 4096 {
			return
		}
		for _, term := range []string{Escape(text), `"` + Escape(text) + `"`} {
			if q, err := parse("id:" + term); err != nil || q != (Term{schema.ID, text}) {
				t.Errorf("%q came back as %v, %v", text, q, err)
			}
		}
	})
}
