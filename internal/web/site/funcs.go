package site

import (
	"html/template"
	"strings"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"

	"github.com/cairn-federation/cairn/dataone"
)

// funcs are for the templates of every section.
var funcs = template.FuncMap{
	"size": func(bytes int64) string { return humanize.IBytes(uint64(bytes)) },
	"day":  func(at dataone.Time) string { return at.Std().Format("2 Jan 2006") },
	"moment": func(at dataone.Time) string {
		return strings.TrimSuffix(at.Std().Format("2 Jan 2006, 15:04 UTC"), ", 00:00 UTC")
	},
	"number": humanize.Comma,
	"count": func(n int, noun string) string {
		return humanize.Comma(int64(n)) + " " + english.PluralWord(n, noun, "")
	},
	"join":     strings.Join,
	"sentence": sentence,
}

// sentence makes one of an error's text. It leaves alone a first word that is a host's name.
func sentence(text string) string {
	first, _, _ := strings.Cut(text, " ")
	if first != "" && !strings.ContainsFunc(first, func(r rune) bool { return !unicode.IsLower(r) || r > unicode.MaxASCII }) {
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	return text + "."
}
