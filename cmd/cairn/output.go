package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/dustin/go-humanize"
	"github.com/dustin/go-humanize/english"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/cairn-federation/cairn/dataone"
)

// printable keeps other people's text from driving the terminal.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\n' {
			return ' '
		}
		return r
	}, text)
}

// show prints a value as JSON if that was asked for, and otherwise calls plain.
func show[T any](s *session, value T, plain func()) error {
	if !s.json {
		plain()
		return nil
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func tabbed(cells ...string) string {
	for i, cell := range cells {
		cells[i] = strings.ReplaceAll(printable(cell), "\n", " ")
	}
	return strings.Join(cells, "\t")
}

func printTable(rows [][]string) { fmt.Print(tableText(rows)) }

func tableText(rows [][]string) string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintln(w, tabbed(row...))
	}
	_ = w.Flush() // memory can be written
	return text.String()
}

func remark(format string, args ...any) {
	fmt.Fprintln(os.Stderr, printable(fmt.Sprintf(format, args...)))
}

func say(text string) { remark("%s", text) }

func size(bytes int64) string { return humanize.IBytes(uint64(bytes)) }

func count[Number int | int64](n Number, singular, plural string) string {
	return english.Plural(int(n), singular, plural)
}

func when(at dataone.Time) string {
	if at == 0 {
		return "never"
	}
	return at.Std().Format(time.RFC3339)
}

// newBar shows progress on a terminal, and is silent elsewhere.
func newBar(total int64, verb string) *progressbar.ProgressBar {
	return progressbar.NewOptions64(max(total, 1), progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetDescription(verb),
		progressbar.OptionSetVisibility(term.IsTerminal(int(os.Stderr.Fd()))), progressbar.OptionShowBytes(true), progressbar.OptionShowCount(),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
}
