package scimeta

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/text/prose"
)

// setAbstract takes the first of some texts that the standard calls plain.
func (d *Dataset) setAbstract(texts ...*element) {
	for _, e := range texts {
		if d.abstractAsWritten = e.String(); d.abstractAsWritten != "" {
			d.Abstract = prose.FromPlainOrHTML(e.lines())
			return
		}
	}
}

// setEMLAbstract takes the first of some texts in EML's markup.
func (d *Dataset) setEMLAbstract(texts []*element) {
	if d.setAbstract(texts...); d.Abstract == nil || prose.BeginsAsHTML(d.abstractAsWritten) {
		return
	}
	var b prose.Builder
	texts[slices.IndexFunc(texts, func(e *element) bool { return e.String() != "" })].writeBlock(&b)
	d.Abstract = b.Text()
}

// lines returns an element's text with the ends of its lines.
func (e *element) lines() string { return e.text.String()[e.from:e.to] }

// writeBlock reads an element without markup as plain text, since many paste all of an abstract into one.
func (e *element) writeBlock(b *prose.Builder) {
	b.Break()
	if len(e.children) == 0 {
		b.Plain(e.lines())
	} else {
		e.writeContent(b)
	}
	b.Break()
}

func (e *element) writeContent(b *prose.Builder) {
	all, at := e.text.String(), e.from
	for _, child := range e.children {
		b.Write(all[at:child.from])
		child.writeMarkup(b)
		at = child.to
	}
	b.Write(all[at:e.to])
}

func (e *element) writeMarkup(b *prose.Builder) {
	switch e.name {
	case "para", "section", "literalLayout":
		e.writeBlock(b)
	case "markdown":
		b.Markdown(e.lines())
	case "title":
		b.Heading()
		e.writeContent(b)
		b.Break()
	case "itemizedlist", "orderedlist":
		b.OpenList(e.name == "orderedlist")
		e.writeContent(b)
		b.CloseList()
	case "listitem":
		b.Item()
		e.writeContent(b)
	case "ulink":
		b.OpenLink(e.attribute("url"))
		e.writeContent(b)
		b.CloseLink()
	default:
		e.writeContent(b)
	}
}
