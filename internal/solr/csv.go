package solr

import (
	"bufio"
	"strings"

	"github.com/cairn-federation/cairn/internal/solr/schema"
)

// writeCSV holds one cell in memory at a time. It joins a field's values with commas, and a comma
// within one gets a backslash.
func (r *Request) writeCSV(out *bufio.Writer, result *Result) error {
	r.writeRow(output{out}, func(c column) string { return asText(c.name) })
	for _, hit := range result.List {
		doc, err := result.Load(hit)
		if err != nil {
			return err
		}
		r.writeRow(output{out}, func(c column) string { return c.cell(c.values(nil, doc, hit)) })
	}
	return nil
}

func (r *Request) writeRow(out output, cellOf func(column) string) {
	for i, c := range r.selection.columns {
		if i > 0 {
			out.put(",")
		}
		cell := cellOf(c)
		isWholeRow := cell == "" && len(r.selection.columns) == 1
		if isWholeRow || strings.ContainsAny(cell, ",\"\r\n") || strings.TrimSpace(cell) != cell {
			out.put(`"`, strings.ReplaceAll(cell, `"`, `""`), `"`)
		} else {
			out.put(cell)
		}
	}
	out.put("\n")
}

var amongCommas = strings.NewReplacer(`\`, `\\`, `,`, `\,`)

func (c column) cell(values []string) string {
	if c.field != nil && c.field.Is(schema.Multi) {
		for i, value := range values {
			values[i] = amongCommas.Replace(value)
		}
	}
	if c.field == nil || c.field.Type.IsNumber() {
		return strings.Join(values, ",")
	}
	return asText(strings.Join(values, ","))
}

// asText keeps a spreadsheet from running a cell as a formula.
func asText(cell string) string {
	if cell != "" && strings.Contains("=+-@\t\r", cell[:1]) {
		return "'" + cell
	}
	return cell
}
