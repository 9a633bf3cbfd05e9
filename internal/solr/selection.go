package solr

import (
	"path"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// maxColumns bounds the names in fl.
const maxColumns = 1024

// selection is what fl asks for.
type selection struct {
	columns []column
	score   bool
}

// column is a field under the name asked for. The field is nil for the score, and for a name
// that no field has, which only CSV shows.
type column struct {
	name    string
	field   *schema.Field
	isScore bool
}

var returned = slices.DeleteFunc(schema.Fields(), func(f *schema.Field) bool { return f.Is(schema.Unreturned) })

func (p *parameters) selection() (s selection) {
	names := strings.FieldsFunc(strings.Join(p.values["fl"], ","), func(r rune) bool { return r == ',' || r <= ' ' })
	if len(names) == 0 {
		names = []string{"*"}
	}
	if len(names) > maxColumns {
		p.fail("fl has more than %d names; use *", maxColumns)
		return s
	}
	taken := map[string]bool{}
	for _, name := range names {
		if strings.ContainsAny(name, `([{'"`) {
			p.fail("fl: functions and transformers, such as %.60s, are not supported; name fields", name)
		}
		for _, c := range columnsNamed(name) {
			if !taken[c.name] {
				taken[c.name] = true
				s.columns, s.score = append(s.columns, c), s.score || c.isScore
			}
		}
	}
	return s
}

// columnsNamed reads a field's name, a pattern, or an alias and a name.
func columnsNamed(text string) (columns []column) {
	if strings.ContainsAny(text, "*?") {
		for _, f := range returned {
			if fits, _ := path.Match(text, f.Name); fits { // a bad pattern fits nothing
				columns = append(columns, column{name: f.Name, field: f})
			}
		}
		return columns
	}
	alias, name, aliased := strings.Cut(text, ":")
	if !aliased {
		name = alias
	}
	c := column{name: alias, isScore: name == "score"}
	if f := schema.Named(name); f != nil && !f.Is(schema.Unreturned) {
		c.field = f
	}
	return []column{c}
}

// values appends a column's values in a document.
func (c column) values(into []string, doc schema.Document, hit Hit) []string {
	if c.isScore {
		return append(into, schema.FormatFloat(float64(hit.Score), 32))
	}
	if c.field == nil {
		return into
	}
	for _, v := range doc {
		if v.Field == c.field.Source {
			into = append(into, v.Text)
		}
	}
	return into
}
