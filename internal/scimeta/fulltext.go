package scimeta

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/cairn-federation/cairn/internal/text/prose"
)

// fullText gathers a document's words as they are read, up to maxText. A nil one gathers nothing.
type fullText struct {
	words strings.Builder
	// unsearched are the elements or keys to leave out, and hidden counts those that are open.
	unsearched []string
	hidden     int
	parted     bool // a space is due before the next word
}

func (t *fullText) enter(name string) { t.cross(name, 1) }
func (t *fullText) leave(name string) { t.cross(name, -1) }

// cross passes a tag. Raised and lowered text stays in its word, since people type CO2.
func (t *fullText) cross(name string, depth int) {
	if t == nil {
		return
	}
	if slices.Contains(t.unsearched, name) {
		t.hidden += depth
	}
	t.parted = t.parted || !slices.Contains(inline, name) && !prose.IsScript(name)
}

// add writes text that is no part of the word before it.
func (t *fullText) add(text string) {
	t.write(" ")
	t.write(text)
}

func (t *fullText) write(text string) {
	if t == nil || t.hidden > 0 {
		return
	}
	for text != "" && t.words.Len() < maxText-utf8.UTFMax {
		rest := strings.TrimLeftFunc(text, unicode.IsSpace)
		t.parted = t.parted || len(rest) < len(text)
		end := strings.IndexFunc(rest, unicode.IsSpace)
		if end < 0 {
			end = len(rest)
		}
		t.writeWord(rest[:end])
		text = rest[end:]
	}
}

func (t *fullText) writeWord(word string) {
	if word == "" {
		return
	}
	if t.parted && t.words.Len() > 0 {
		t.words.WriteByte(' ')
	}
	t.words.WriteString(clip(word, maxText-t.words.Len()))
	t.parted = false
}
