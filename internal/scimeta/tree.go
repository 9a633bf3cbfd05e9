package scimeta

import (
	"encoding/xml"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/text/prose"
	"github.com/cairn-federation/cairn/internal/text/xmltext"
)

// element is one that a path leads to, through or into, and that says something. It keeps
// its text, its children's included, as a span of the tree's.
type element struct {
	name       string
	text       *strings.Builder
	from, to   int
	attributes []attribute
	children   []*element
}

type attribute struct{ name, value string }

func (e *element) String() string { return tidy(e.text.String()[e.from:e.to]) }

func (e *element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.name == name {
			return a.value
		}
	}
	return ""
}

var (
	// Inline markup does not part words; every other element does.
	inline = []string{"emphasis", "ulink", "citetitle", "i", "b", "em"}
	// A translation follows the text that it translates, in EML and in ISO.
	translations = []string{"value", "PT_FreeText", "textGroup"}
	// Some attributes are a value in themselves, and others only qualify their element's text.
	valueAttributes = []string{"codeListValue", "rightsURI", "rightsIdentifier", "awardURI", "href", "url"}
	qualifiers      = strings.Fields(`id function dateType nameType titleType descriptionType directory nameIdentifierScheme
		contributorType affiliationIdentifier relationType relatedIdentifierType relatedItemIdentifierType label`)
)

// position is how far a path has been followed. Those of one path are chained.
type position struct {
	step string // what is wanted next, or nothing at the path's end
	next *position
	// found counts, at the end, the elements that were kept.
	found int
	// isExtra marks a path that gives way to the Dataset's own when room runs short.
	isExtra bool
}

func chain(path string, isExtra bool) *position {
	positions := make([]position, strings.Count(path, "/")+2)
	for i := range len(positions) - 1 {
		positions[i] = position{next: &positions[i+1], isExtra: isExtra}
		positions[i].step, path, _ = strings.Cut(path, "/")
	}
	return &positions[0]
}

// pruner reads a stream into a tree of only what some paths can find.
type pruner struct {
	reader        *xmltext.Reader
	all           *fullText // nil for a view
	text          strings.Builder
	words         int // where the text last had more than spaces
	values        int // the elements and attributes that are kept
	attributeText int
	clipped       bool // some of what the paths lead to may not have been kept
	// positions is a stack: those of each open element follow its parent's.
	positions []*position
}

func (p *pruner) follow(paths []string, isExtra bool) {
	for _, path := range paths {
		p.reach(0, chain(path, isExtra))
	}
}

func (p *pruner) readTree(root string) (*element, error) {
	e := &element{name: root, text: &p.text}
	return e, p.fill(e, 0, false)
}

// mixed reads the open element. For the index, its words are gathered on the way.
func (p *pruner) mixed(child func(xml.StartElement) error, text func(string)) error {
	return p.reader.Mixed(func(start xml.StartElement) error {
		p.all.enter(start.Name.Local)
		defer p.all.leave(start.Name.Local)
		return child(start)
	}, func(data string) {
		p.all.write(data)
		text(data)
	})
}

func (p *pruner) skip() error {
	return p.mixed(func(xml.StartElement) error { return p.skip() }, func(string) {})
}

func (p *pruner) reach(from int, at *position) {
	if !slices.Contains(p.positions[from:], at) {
		p.positions = append(p.positions, at)
	}
	if at.step == "**" {
		p.reach(from, at.next)
	}
}

func (p *pruner) write(text string) {
	hasWords := strings.TrimSpace(text) != ""
	if !hasWords && p.text.Len() > p.words {
		return
	}
	if !hasWords && text != "" {
		text = " "
	}
	p.text.WriteString(clip(text, maxText-p.text.Len()))
	if hasWords {
		p.words = p.text.Len()
	}
}

// fill reads the open element, whose positions begin at mine. Within a match all is kept.
func (p *pruner) fill(e *element, mine int, inMatch bool) error {
	e.from = p.text.Len()
	translated := false // a translation came first, and stands for the element's text
	err := p.mixed(func(start xml.StartElement) error {
		if !inMatch {
			return p.readChild(e, start, mine, false)
		}
		if translated {
			return p.skip()
		}
		if slices.Contains(translations, start.Name.Local) {
			if p.words > e.from {
				return p.skip()
			}
			defer func() { translated = p.words > e.from }()
		}
		if start.Name.Local == "br" && p.text.Len() < maxText-1 { // which is all that DataCite has to part paragraphs
			p.text.WriteString("\n\n")
			return p.skip()
		}
		if prose.IsScript(start.Name.Local) {
			text, err := p.plainText()
			p.write(prose.Scripted(start.Name.Local, text))
			return err
		}
		return p.readChild(e, start, mine, inMatch)
	}, func(data string) {
		if inMatch && !translated {
			p.write(data)
		}
	})
	e.to = p.text.Len()
	return err
}

// plainText reads the open element as text alone.
func (p *pruner) plainText() (string, error) {
	var all strings.Builder
	keep := func(text string) { all.WriteString(clip(text, maxText-all.Len())) }
	var descend func(xml.StartElement) error
	descend = func(xml.StartElement) error { return p.mixed(descend, keep) }
	err := p.mixed(descend, keep)
	return all.String(), err
}

func holdsValue(a xml.Attr) bool { return slices.Contains(valueAttributes, a.Name.Local) }

func (p *pruner) keepAttributes(start xml.StartElement) (kept []attribute) {
	for _, a := range start.Attr {
		wanted := holdsValue(a) || slices.Contains(qualifiers, a.Name.Local)
		if wanted && p.values < maxValues && p.attributeText+len(a.Value) <= maxText {
			kept = append(kept, attribute{a.Name.Local, strings.TrimSpace(a.Value)})
			p.attributeText += len(a.Value)
			p.values++
		}
	}
	return kept
}

func (p *pruner) readChild(parent *element, start xml.StartElement, parents int, inMatch bool) error {
	name := start.Name.Local
	mine := len(p.positions)
	defer func() { p.positions = p.positions[:mine] }()
	hasRoom := allowance{p.text.Len(), p.values}.within(searchAllowance)
	p.clipped = p.clipped || !hasRoom
	for _, at := range p.positions[parents:mine] {
		if at.isExtra && !hasRoom {
			continue
		}
		switch at.step {
		case "**":
			p.reach(mine, at)
		case "*", name:
			p.reach(mine, at.next)
		}
	}
	end := slices.IndexFunc(p.positions[mine:], func(at *position) bool { return at.step == "" && at.found < maxFound })
	if !inMatch && len(p.positions) == mine || p.values >= maxValues || p.text.Len() >= maxText {
		return p.skip()
	}
	gap := " "
	if slices.Contains(inline, name) {
		gap = ""
	}
	p.write(gap)
	e := element{name: name, text: &p.text}
	inMatch = inMatch || end >= 0
	err := p.fill(&e, mine, inMatch)
	p.write(gap)
	if p.words > e.from || e.children != nil || inMatch && slices.ContainsFunc(start.Attr, holdsValue) {
		e.attributes = p.keepAttributes(start)
		parent.children = append(parent.children, new(e))
		p.values++
		if end >= 0 {
			p.positions[mine+end].found++
			p.clipped = p.clipped || p.positions[mine+end].found == maxFound
		}
	}
	return err
}
