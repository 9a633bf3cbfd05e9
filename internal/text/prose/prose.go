// Package prose holds text that has paragraphs, headings, lists and links, and reads it from plain text,
// Markdown and HTML. It keeps nothing else of their markup, so whatever it holds is safe to show.
package prose

import (
	"fmt"
	"strings"
)

// Text is a sequence of blocks.
type Text []Block

// Block is a paragraph or a heading, which has Spans, or a list, which has Items.
type Block struct {
	Spans      []Span
	IsHeading  bool
	Items      []Text
	IsNumbered bool
}

// Span is a run of words. If it is a link, its URL has passed weburl.Clean.
type Span struct{ Text, URL string }

// String returns plain text, with lists, headings and links as Markdown writes them. FromPlain reads it back.
func (t Text) String() string { return t.join("\n\n") }

func (t Text) join(gap string) string {
	blocks := make([]string, len(t))
	for i, block := range t {
		blocks[i] = block.String()
	}
	return strings.Join(blocks, gap)
}

// String is Text.String for one block.
func (b Block) String() string {
	var out strings.Builder
	if b.IsHeading {
		out.WriteString("## ")
	}
	for _, span := range b.Spans {
		if span.URL == "" || span.URL == span.Text {
			out.WriteString(span.Text)
		} else {
			out.WriteString("[" + span.Text + "](" + span.URL + ")")
		}
	}
	for i, item := range b.Items {
		marker := "- "
		if b.IsNumbered {
			marker = fmt.Sprint(i+1, ". ")
		}
		if i > 0 {
			out.WriteByte('\n')
		}
		out.WriteString(marker + strings.ReplaceAll(item.join("\n"), "\n", "\n"+strings.Repeat(" ", len(marker))))
	}
	return out.String()
}

// MarshalText makes a Text one string in JSON.
func (t Text) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads what MarshalText writes.
func (t *Text) UnmarshalText(text []byte) error {
	*t = FromPlain(string(text))
	return nil
}

// Size returns about how much memory the text takes.
func (t Text) Size() (bytes int) {
	const overhead = 64
	for _, block := range t {
		bytes += overhead
		for _, span := range block.Spans {
			bytes += len(span.Text) + len(span.URL) + overhead
		}
		for _, item := range block.Items {
			bytes += item.Size()
		}
	}
	return bytes
}
