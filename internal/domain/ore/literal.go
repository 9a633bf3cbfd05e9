package ore

import (
	"encoding/xml"
	"strconv"
	"strings"
)

// xmlLiteral reads an element that may hold any XML, and returns the text in it. An exact parser
// also returns the XML, in which each element declares its own namespaces.
func (p *parser) xmlLiteral() (text, markup string, err error) {
	var plain, marked strings.Builder
	mark := func(write func() string) {
		if p.exact && marked.Len() <= maxPiece {
			marked.WriteString(write())
		}
	}
	keep := func(piece string) {
		p.source.piece = 0
		plain.WriteString(piece[:min(len(piece), maxPiece-plain.Len())])
		mark(func() string { return escaped(piece) })
	}
	var descend func(xml.StartElement) error
	descend = func(start xml.StartElement) error {
		p.source.piece = 0
		size := tagSize(start)
		defer func() { p.open += allowance(size) }()
		if !p.open.take(size) {
			return errManyAttributes
		}
		mark(func() string { return startTag(start) })
		err := p.Mixed(descend, keep)
		mark(func() string { return "</" + start.Name.Local + ">" })
		return err
	}
	err = p.Mixed(descend, keep)
	if err == nil && marked.Len() > maxPiece {
		err = errLongPiece
	}
	return strings.ToValidUTF8(plain.String(), ""), marked.String(), err
}

// startTag stops writing attributes once the tag is too long to keep.
func startTag(start xml.StartElement) string {
	var tag strings.Builder
	tag.WriteString("<" + start.Name.Local + ` xmlns="` + escaped(start.Name.Space) + `"`)
	for i, a := range start.Attr {
		name := a.Name.Local
		switch space := a.Name.Space; {
		case space == "xmlns", space == "" && name == "xmlns", tag.Len() > maxPiece:
			continue
		case space == xmlNamespace:
			name = "xml:" + name
		case space != "":
			prefix := "a" + strconv.Itoa(i)
			tag.WriteString(" xmlns:" + prefix + `="` + escaped(space) + `"`)
			name = prefix + ":" + name
		}
		tag.WriteString(" " + name + `="` + escaped(a.Value) + `"`)
	}
	return tag.String() + ">"
}

func escaped(text string) string {
	var out strings.Builder
	_ = xml.EscapeText(&out, []byte(text)) // a Builder cannot fail
	return out.String()
}
