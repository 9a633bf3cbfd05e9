package prose

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/cairn-federation/cairn/internal/text/weburl"
)

const (
	// Past maxParts blocks and spans, the rest of the words run on in one paragraph.
	maxParts = 5000
	// A list that lies deeper than maxDepth becomes part of the list around it.
	maxDepth = 8
)

// Builder makes a Text of words and the boundaries between them. Its zero value is empty.
type Builder struct {
	blocks Text
	// lists are open, the innermost last. Within that one, flattened more are open that were not kept.
	lists     []Block
	flattened int

	// The open paragraph has spans, and then words, which link to url if that is set.
	spans     []Span
	words     strings.Builder
	url       string
	spaceDue  bool
	isHeading bool

	parts int
	// markdown counts the bytes that were read as Markdown.
	markdown int
}

func (b *Builder) isFull() bool { return b.parts >= maxParts }

// Write adds words to the open paragraph. Any run of white space becomes one space.
func (b *Builder) Write(text string) {
	for _, r := range text {
		if unicode.IsSpace(r) {
			b.spaceDue = true
			continue
		}
		if b.spaceDue {
			b.writeSpace()
		}
		b.words.WriteRune(r)
	}
}

// writeSpace writes none at the start of a paragraph, and keeps it out of the start of a link.
func (b *Builder) writeSpace() {
	b.spaceDue = false
	switch {
	case b.words.Len() == 0 && len(b.spans) == 0:
	case b.words.Len() == 0 && b.url != "":
		b.addSpan(Span{Text: " "})
	default:
		b.words.WriteByte(' ')
	}
}

// OpenLink makes the words until CloseLink a link, if the address is safe.
func (b *Builder) OpenLink(address string) {
	if address = weburl.Clean(strings.TrimSpace(address)); address != "" && !b.isFull() {
		b.endSpan()
		b.url = address
	}
}

// CloseLink ends a link. One without words shows its address.
func (b *Builder) CloseLink() {
	if b.url == "" {
		return
	}
	if b.words.Len() == 0 {
		b.Write(b.url)
	}
	b.endSpan()
	b.url = ""
}

func (b *Builder) addSpan(span Span) {
	switch last := len(b.spans) - 1; {
	case span.Text == "":
	case last >= 0 && span.URL == "" && b.spans[last].URL == "":
		b.spans[last].Text += span.Text
	default:
		b.spans = append(b.spans, span)
		b.parts++
	}
}

var bareAddress = regexp.MustCompile(`\b(?:https?|ftp)://[^\s<>"“”，。（）]+`)

// endSpan also makes links of the addresses that stand in plain words.
func (b *Builder) endSpan() {
	text := b.words.String()
	b.words.Reset()
	if b.url != "" || !strings.Contains(text, "://") {
		b.addSpan(Span{text, b.url})
		return
	}
	done := 0
	for _, at := range bareAddress.FindAllStringIndex(text, max(maxParts-b.parts, 0)/2) {
		written := withoutPunctuation(text[at[0]:at[1]])
		if address := weburl.Clean(written); address != "" {
			b.addSpan(Span{Text: text[done:at[0]]})
			b.addSpan(Span{written, address})
			done = at[0] + len(written)
		}
	}
	b.addSpan(Span{Text: text[done:]})
}

// withoutPunctuation leaves to the sentence what follows an address, such as a bracket that the address did not open.
func withoutPunctuation(address string) string {
	unopened := strings.Count(address, ")") - strings.Count(address, "(")
	for {
		address = strings.TrimRight(address, ".,;:!?'’]")
		if unopened <= 0 || !strings.HasSuffix(address, ")") {
			return address
		}
		address, unopened = address[:len(address)-1], unopened-1
	}
}

// Break ends the open paragraph.
func (b *Builder) Break() {
	if b.isFull() {
		b.spaceDue = true
		return
	}
	b.endParagraph()
}

func (b *Builder) endParagraph() {
	b.endSpan()
	if len(b.spans) > 0 {
		b.add(Block{Spans: b.spans, IsHeading: b.isHeading})
	}
	b.spans, b.isHeading, b.spaceDue = nil, false, false
}

// Heading begins a paragraph that is a heading.
func (b *Builder) Heading() {
	b.Break()
	b.isHeading = len(b.lists) == 0 && !b.isFull()
}

func (b *Builder) add(block Block) {
	b.parts++
	if len(b.lists) == 0 {
		b.blocks = append(b.blocks, block)
		return
	}
	items := b.lists[len(b.lists)-1].Items
	items[len(items)-1] = append(items[len(items)-1], block)
}

// OpenList begins a list, within the open item of another if there is one.
func (b *Builder) OpenList(isNumbered bool) {
	b.Break()
	if len(b.lists) == maxDepth || b.isFull() {
		b.flattened++
		return
	}
	b.lists = append(b.lists, Block{Items: []Text{nil}, IsNumbered: isNumbered})
}

// Item begins the next item of the open list.
func (b *Builder) Item() {
	b.Break()
	if len(b.lists) == 0 || b.isFull() {
		return
	}
	if list := &b.lists[len(b.lists)-1]; list.Items[len(list.Items)-1] != nil {
		list.Items = append(list.Items, nil)
	}
}

// CloseList ends the innermost list.
func (b *Builder) CloseList() {
	if b.flattened > 0 || len(b.lists) == 0 {
		b.flattened = max(b.flattened-1, 0)
		b.Break()
		return
	}
	b.endParagraph()
	list := b.lists[len(b.lists)-1]
	b.lists = b.lists[:len(b.lists)-1]
	if last := len(list.Items) - 1; list.Items[last] == nil {
		list.Items = list.Items[:last]
	}
	if len(list.Items) > 0 {
		b.add(list)
	}
}

// Text ends whatever is open, and returns all that was written.
func (b *Builder) Text() Text {
	b.endParagraph()
	for b.flattened = 0; len(b.lists) > 0; {
		b.CloseList()
	}
	return b.blocks
}
