package landing

import (
	"bytes"
	"crypto/sha256"
	"html/template"
	"net/url"
	"path"
	"regexp"
	"strings"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/microcosm-cc/bluemonday"
	"github.com/yuin/goldmark"
	"github.com/yuin/goldmark/ast"
	"github.com/yuin/goldmark/extension"
	"github.com/yuin/goldmark/parser"
	markdownhtml "github.com/yuin/goldmark/renderer/html"
	"github.com/yuin/goldmark/text"
	"github.com/yuin/goldmark/util"
	"golang.org/x/net/html"
	"golang.org/x/net/html/atom"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/web/site"
)

// Readme is the file that introduces a dataset.
type Readme struct {
	Path string
	Preview
}

// NewReadme takes up to HeadBytes of a version's README, or the failure to read them.
func NewReadme(frame site.Frame, versionID, name string, m *dataone.SystemMetadata, head []byte, err error) *Readme {
	r := &Readme{Path: name}
	if err != nil {
		r.Unread = true
		return r
	}
	r.Text, r.Note = textOf(head, m.Size)
	if extension := strings.ToLower(path.Ext(name)); extension == ".md" || extension == ".markdown" {
		r.Markdown = renderMarkdown(r.Text, frame.Root+filesPath(versionID))
	}
	return r
}

// maxRendered bounds the HTML, which a little Markdown can make very long.
const maxRendered = 512 << 10

// rendered has the HTML of the texts that were shown last, by the hash of each with its folder.
var rendered, _ = lru.New[[sha256.Size]byte, template.HTML](32) // which fails only for a size below one

// renderMarkdown returns inert HTML, or nothing for a text that is too costly. Relative addresses lead into the folder,
// if one is given. Only images from there are shown, and any other becomes a link.
func renderMarkdown(source, folder string) template.HTML {
	key := sha256.Sum256([]byte(folder + "\x00" + source))
	safe, known := rendered.Get(key)
	if !known {
		safe = template.HTML(sanitiser.Sanitize(fitted(toHTML([]byte(source)), folder)))
		if len(safe) > maxRendered {
			safe = ""
		}
		rendered.Add(key, safe)
	}
	return safe
}

var converter = goldmark.New(
	goldmark.WithExtensions(extension.Linkify, extension.Strikethrough,
		extension.NewTable(extension.WithTableCellAlignMethod(extension.TableCellAlignAttribute))),
	goldmark.WithParserOptions(parser.WithAutoHeadingID()),
	goldmark.WithRendererOptions(markdownhtml.WithUnsafe()), // the sanitiser comes last
)

// tooDeep matches a line within 100 quotes or lists.
var tooDeep = regexp.MustCompile(`(?m)^(?:[ \t]*(?:>|[-*+][ \t]|\d{1,9}[.)][ \t])){100}`)

// maxCells bounds the cells of all a text's tables.
const maxCells = 50_000

// mostCells returns how many cells a text's tables can have. The parser fills up each short row, as far as a blank line.
func mostCells(source []byte) (cells int) {
	width := 0
	for line := range bytes.Lines(source) {
		if util.IsBlank(line) {
			width = 0
		}
		width = max(width, bytes.Count(line, []byte("|")))
		cells += width
	}
	return cells
}

func toHTML(source []byte) []byte {
	if tooDeep.Match(source) || mostCells(source) > maxCells {
		return nil
	}
	document, length := converter.Parser().Parse(text.NewReader(source)), 0
	_ = ast.Walk(document, func(n ast.Node, entering bool) (ast.WalkStatus, error) { // which returns no error
		length += 4
		switch n := n.(type) { // one long reference can be used many times
		case *ast.Link:
			length += (len(n.Destination) + len(n.Title)) / 2
		case *ast.Image:
			length += (len(n.Destination) + len(n.Title)) / 2
		}
		return ast.WalkContinue, nil
	})
	var out bytes.Buffer
	if length > maxRendered || converter.Renderer().Render(&out, source, document) != nil {
		return nil
	}
	return out.Bytes()
}

// anchorPrefix keeps a README's anchors apart from the page's own.
const anchorPrefix = "readme-"

// lowered puts a README's headings under the page's.
var lowered = map[atom.Atom]atom.Atom{atom.H1: atom.H3, atom.H2: atom.H4, atom.H3: atom.H5, atom.H4: atom.H6, atom.H5: atom.H6}

// An HTML parser copies each formatting element that was left open into every later paragraph, so that a short text
// can fill the memory. It does not do so with elements that it does not know. These therefore go through it in disguise.
var formattingTag = regexp.MustCompile(`(?i)(</?)((?:a|b|big|code|em|font|i|nobr|s|small|strike|strong|tt|u)[\s/>])`)

const disguise = "cairn-"

// fitted closes every element, so that none reaches into the page, and makes headings, links and images fit there.
func fitted(loose []byte, folder string) string {
	loose = formattingTag.ReplaceAll(loose, []byte("${1}"+disguise+"${2}"))
	nodes, err := html.ParseFragment(bytes.NewReader(loose), &html.Node{Type: html.ElementNode, Data: "div", DataAtom: atom.Div})
	if err != nil {
		return ""
	}
	var out strings.Builder
	for _, top := range nodes {
		fit(top, folder)
		for n := range top.Descendants() {
			fit(n, folder)
		}
		_ = html.Render(&out, top) // a Builder takes anything
	}
	return out.String()
}

func fit(n *html.Node, folder string) {
	if n.Type != html.ElementNode {
		return
	}
	if name, isDisguised := strings.CutPrefix(n.Data, disguise); isDisguised {
		n.DataAtom, n.Data = atom.Lookup([]byte(name)), name
	}
	given := map[string]string{}
	for _, a := range n.Attr {
		given[a.Key] = a.Val
	}
	become := func(tag atom.Atom, attributes ...html.Attribute) {
		n.DataAtom, n.Data, n.Attr = tag, tag.String(), attributes
	}
	switch lower, isHeading := lowered[n.DataAtom]; {
	case isHeading:
		become(lower, html.Attribute{Key: "id", Val: anchorPrefix + given["id"]})
	case n.DataAtom == atom.A:
		address, _ := resolve(given["href"], folder)
		become(atom.A, html.Attribute{Key: "href", Val: address})
	case n.DataAtom == atom.Table:
		become(atom.Table, html.Attribute{Key: "tabindex", Val: "0"}) // since it may scroll
	case n.DataAtom == atom.Img:
		address, isOwn := resolve(given["src"], folder)
		if isOwn {
			become(atom.Img, html.Attribute{Key: "src", Val: address + "?direct=true"}, html.Attribute{Key: "alt", Val: given["alt"]},
				html.Attribute{Key: "loading", Val: "lazy"})
			return
		}
		become(atom.A, html.Attribute{Key: "href", Val: address})
		if n.Parent != nil && n.Parent.DataAtom == atom.A { // a badge
			become(atom.Span)
		}
		n.AppendChild(&html.Node{Type: html.TextNode, Data: "[" + strings.TrimSpace("image "+given["alt"]) + "]"})
	}
}

// resolve returns where an address in a README leads, or nothing, and whether that is in the folder.
func resolve(address, folder string) (resolved string, isOwn bool) {
	u, err := url.Parse(strings.TrimSpace(address))
	switch {
	case err != nil:
		return "", false
	case u.Scheme != "":
		return u.String(), false
	case u.Host != "":
		return "https:" + u.String(), false
	case u.Path == "" && u.Fragment != "":
		return "#" + anchorPrefix + u.EscapedFragment(), false
	case u.Path == "" || folder == "":
		return "", false
	}
	inside := url.URL{Path: path.Clean("/" + strings.ReplaceAll(u.Path, `\`, "/"))}
	return folder + inside.EscapedPath()[1:], true
}

var sanitiser = func() *bluemonday.Policy {
	p := bluemonday.NewPolicy()
	p.AllowElements("p", "br", "hr", "h3", "h4", "h5", "h6", "ul", "ol", "li", "dl", "dt", "dd", "blockquote", "pre", "code", "kbd",
		"em", "i", "strong", "b", "del", "sub", "sup", "table", "caption", "thead", "tbody", "tr", "th", "td", "details", "summary")
	p.AllowAttrs("id").Matching(regexp.MustCompile(`^`+anchorPrefix+`[\pL\pN_-]+$`)).OnElements("h3", "h4", "h5", "h6")
	p.AllowAttrs("start").Matching(bluemonday.Integer).OnElements("ol")
	p.AllowAttrs("align").Matching(bluemonday.CellAlign).OnElements("th", "td")
	p.AllowAttrs("tabindex").OnElements("table")
	p.AllowAttrs("href").OnElements("a")
	p.AllowAttrs("src", "alt", "loading").OnElements("img")
	p.AllowURLSchemes("http", "https", "ftp", "mailto")
	p.AllowRelativeURLs(true)
	p.RequireNoFollowOnLinks(true)
	p.RequireNoReferrerOnLinks(true)
	return p
}()
