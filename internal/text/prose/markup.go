package prose

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/yuin/goldmark"
	markdownhtml "github.com/yuin/goldmark/renderer/html"
	"golang.org/x/net/html"
)

// maxMarkdown is as much as one text has read as Markdown, whose worst case is quadratic. The rest is read as plain.
const maxMarkdown = 16 << 10

var (
	usualTag = regexp.MustCompile(`(?i)</(p|li|ul|ol|a|div|b|i|em|strong|h[1-6]|span|sub|sup)>|<(br ?/?|p)>`)
	firstTag = regexp.MustCompile(`(?i)^\s*<(p|div|ul|ol|h[1-6])[ >]`)
)

// BeginsAsHTML reports whether text opens with the tag of a paragraph, a list or a heading.
func BeginsAsHTML(text string) bool { return firstTag.MatchString(text) }

// FromPlainOrHTML is for the standards that call a text plain, though repositories put HTML in it, some escaped twice.
func FromPlainOrHTML(text string) Text {
	if strings.HasPrefix(text, "&lt;") && BeginsAsHTML(html.UnescapeString(text)) {
		text = html.UnescapeString(text)
	}
	if !strings.Contains(text, "<") || !usualTag.MatchString(text) {
		return FromPlain(text)
	}
	var b Builder
	b.HTML(text)
	return b.Text()
}

// Markdown adds CommonMark.
func (b *Builder) Markdown(text string) {
	if b.markdown += len(text); b.markdown > maxMarkdown {
		b.Plain(text)
		return
	}
	var rendered bytes.Buffer
	converter := goldmark.New(goldmark.WithRendererOptions(markdownhtml.WithUnsafe())) // HTML takes only the words
	_ = converter.Convert([]byte(strings.Join(dedented(text), "\n")), &rendered)       // a buffer takes all
	b.HTML(rendered.String())
}

var (
	headingTags = strings.Fields("h1 h2 h3 h4 h5 h6")
	blockTags   = strings.Fields("p div br hr tr table blockquote pre section article dl dt dd figure figcaption")
)

// HTML adds the words, paragraphs, lists and links of a fragment of HTML.
func (b *Builder) HTML(text string) {
	b.Break()
	tokens := html.NewTokenizer(strings.NewReader(text))
	within := "" // the element, if any, whose text is not to be written as it is
	for tokens.Next() != html.ErrorToken {
		written := string(tokens.Raw())
		switch token := tokens.Token(); {
		case token.Type == html.TextToken && IsScript(within):
			b.Write(Scripted(within, token.Data))
		case token.Type == html.TextToken && within == "":
			b.Write(token.Data)
		case token.Type == html.TextToken || token.Type == html.CommentToken || token.Type == html.DoctypeToken:
		case token.DataAtom == 0 && !strings.Contains(token.Data, ":") || token.Data == "script": // words such as <species>
			b.Write(written)
		case IsScript(token.Data) || token.Data == "style":
			if within = ""; token.Type == html.StartTagToken {
				within = token.Data
			}
		default:
			b.tag(token)
		}
	}
	b.CloseLink()
	b.Break()
}

func (b *Builder) tag(token html.Token) {
	opens := token.Type != html.EndTagToken
	switch name := token.Data; {
	case name == "a":
		b.CloseLink()
		if i := slices.IndexFunc(token.Attr, func(a html.Attribute) bool { return a.Key == "href" }); i >= 0 {
			b.OpenLink(token.Attr[i].Val)
		}
	case (name == "ul" || name == "ol") && opens:
		b.OpenList(name == "ol")
	case name == "ul" || name == "ol":
		b.CloseList()
	case name == "li" && opens:
		b.Item()
	case slices.Contains(headingTags, name) && opens:
		b.Heading()
	case slices.Contains(headingTags, name) || slices.Contains(blockTags, name):
		b.Break()
	case name == "td" || name == "th":
		b.Write(" ")
	}
}
