// Package sheet writes several tables as one CSV file that is safe to open in a spreadsheet.
package sheet

import (
	"encoding/csv"
	"io"
	"regexp"
	"slices"
	"strings"
)

// Table has a Name for programs and a Title for people.
type Table struct {
	Name, Title string
	Columns     []string
	Rows        [][]string
}

// Add appends a row, which has a cell for each column.
func (t *Table) Add(cells ...string) { t.Rows = append(t.Rows, cells) }

// WithHeading returns the rows under one of the columns' names, in capitals.
func (t *Table) WithHeading() [][]string {
	heading := make([]string, len(t.Columns))
	for i, column := range t.Columns {
		heading[i] = strings.ToUpper(column)
	}
	return append([][]string{heading}, t.Rows...)
}

// WriteCSV writes one heading with the columns of all the tables. Each row begins with its table's name.
func WriteCSV(w io.Writer, tables []Table) error {
	columns := []string{"table"}
	for _, t := range tables {
		for _, column := range t.Columns {
			if !slices.Contains(columns, column) {
				columns = append(columns, column)
			}
		}
	}
	records := [][]string{columns}
	for _, t := range tables {
		for _, row := range t.Rows {
			record := make([]string, len(columns))
			record[0] = t.Name
			for i, cell := range row {
				record[slices.Index(columns, t.Columns[i])] = inert(cell)
			}
			records = append(records, record)
		}
	}
	if _, err := io.WriteString(w, byteOrderMark); err != nil {
		return err
	}
	return csv.NewWriter(w).WriteAll(records)
}

// byteOrderMark says that the file is UTF-8. Without it Excel garbles every name that has an accent.
const byteOrderMark = "\uFEFF"

// formulaStart matches where a spreadsheet might begin a formula. In some locales it splits cells at semicolons too.
var formulaStart = regexp.MustCompile(`(^|[;\t\r\n])([\s\p{Z}"]*[=+\-@＝＋－＠])`)

// inert makes a cell text, by the apostrophe that spreadsheets use for that.
func inert(cell string) string { return formulaStart.ReplaceAllString(cell, "$1'$2") }
