package landing

import (
	"bytes"
	"encoding/csv"
	"errors"
	"html/template"
	"io"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/domain/dataset"
	"github.com/cairn-federation/cairn/internal/text/decode"
)

// The bounds of a preview.
const (
	// HeadBytes is how much of a text or a table is read, a README too.
	HeadBytes = 64 << 10
	// MaxImageBytes is the size of the largest image that a page shows.
	MaxImageBytes = 8 << 20

	maxRows, maxColumns, maxCell = 100, 50, 200
)

type previewKind int

const (
	noPreview previewKind = iota
	textPreview
	markdownPreview
	tablePreview
	imagePreview
)

// A browser runs no script in an SVG that it shows as an image, and loads nothing for it.
var kindsByExtension = map[previewKind]string{
	markdownPreview: ".md .markdown",
	tablePreview:    ".csv .tsv .tab",
	imagePreview:    ".png .jpg .jpeg .gif .webp .avif .svg",
	textPreview: ".txt .log .json .jsonl .geojson .xml .yaml .yml .toml .ini .cfg .r .rmd .qmd .py .m .jl .sh .sql .do .sas " +
		".tex .bib .cff .rst .html .fasta .fa .fastq .gff .vcf .asc .prj .zarray .zattrs .zgroup",
}

func kindOf(file dataset.File) previewKind {
	name := strings.ToLower(path.Base(file.Path))
	for kind, extensions := range kindsByExtension {
		if slices.Contains(strings.Fields(extensions), path.Ext(name)) {
			return kind
		}
	}
	switch format := file.Meta.FormatID; {
	case format == "text/csv", format == "text/tsv":
		return tablePreview
	case strings.HasPrefix(format, "text/"), name == "readme", name == "license", name == "licence":
		return textPreview
	}
	return noPreview
}

// HasPreview reports whether the page of a file that is present shows what is in it.
func HasPreview(file dataset.File) bool {
	kind := kindOf(file)
	return kind != noPreview && !file.OutOfReach && file.Meta.Size > 0 && (kind != imagePreview || file.Meta.Size <= MaxImageBytes)
}

// Preview is the start of a file. It has one of its first five fields at most.
type Preview struct {
	Unread, IsImage bool
	Rows            [][]string
	Markdown        template.HTML
	Text            string
	// Note says what is left out.
	Note string
}

// NewPreview returns nil for a file without one. ReadHead gives up to HeadBytes of the file.
func NewPreview(file dataset.File, readHead func() ([]byte, error)) *Preview {
	if !HasPreview(file) {
		return nil
	}
	kind := kindOf(file)
	if kind == imagePreview {
		return &Preview{IsImage: true}
	}
	head, err := readHead()
	if err != nil {
		return &Preview{Unread: true}
	}
	text, note := textOf(head, file.Meta.Size)
	p := &Preview{Note: note}
	switch kind {
	case tablePreview:
		p.fillTable(text)
	case markdownPreview:
		p.Markdown = renderMarkdown(text, "")
	}
	if p.Rows == nil && p.Markdown == "" {
		p.Text = text
	}
	return p
}

// textOf decodes the head of a file of some size, up to its last whole line. The note says why anything is left out.
func textOf(head []byte, size int64) (text, note string) {
	decoded, err := decode.Bytes(head)
	isCut := int64(len(head)) < size
	switch {
	case bytes.IndexByte(decoded, 0) >= 0:
		return "", "This file is not text, so it has no preview."
	case err != nil && (!isCut || !decodesWithoutItsEnd(head)):
		note = "The rest is not shown, because it is not in UTF-8 or UTF-16. The download is not affected."
	case isCut:
		note = "This is only the start. Download the file for the rest."
	}
	if end := bytes.LastIndexByte(decoded, '\n'); note != "" && end > 0 {
		decoded = decoded[:end+1]
	}
	return string(decoded), note
}

// decodesWithoutItsEnd reports whether the only fault is a character that was cut in two.
func decodesWithoutItsEnd(head []byte) bool {
	for less := 1; less < utf8.UTFMax && less < len(head); less++ {
		if _, err := decode.Bytes(head[:len(head)-less]); err == nil {
			return true
		}
	}
	return false
}

// fillTable leaves the preview empty if the text has no rows.
func (p *Preview) fillTable(text string) {
	if !strings.Contains(text, "\n") { // as old spreadsheets on a Mac save it
		text = strings.ReplaceAll(text, "\r", "\n")
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = separatorOf(text), true, -1
	const partOnly = "This is only part of the table. Download the file for the rest."
	for {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			return
		}
		if err != nil || len(p.Rows) > maxRows {
			p.Note = partOnly
			return
		}
		if len(row) > maxColumns {
			row, p.Note = row[:maxColumns], partOnly
		}
		for i, cell := range row {
			if letters := []rune(cell); len(letters) > maxCell {
				row[i] = string(letters[:maxCell]) + "…"
			}
		}
		p.Rows = append(p.Rows, row)
	}
}

// separatorOf takes the one that parts the first line into the most cells. Spreadsheets in much of Europe write semicolons.
func separatorOf(text string) rune {
	cells := func(separator rune) int {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.LazyQuotes = separator, true
		row, _ := reader.Read() // or none
		return len(row)
	}
	return slices.MaxFunc([]rune{'\t', ';', ','}, func(a, b rune) int { return cells(a) - cells(b) })
}
