package scimeta

import (
	"encoding/xml"
	"iter"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/internal/wire/xmltext"
)

// element is one that a path leads to, through or into, and that has text. It keeps
// that text, its children's included, as a span of the tree's.
type element struct {
	name     string
	text     *strings.Builder
	from, to int
	children []*element
}

func (e *element) String() string { return tidy(e.text.String()[e.from:e.to]) }

// Inline markup does not part words; every other element does.
var inline = []string{"emphasis", "subscript", "superscript", "ulink", "citetitle", "i", "b", "em", "sub", "sup"}

// place is how far a path has been followed. Those of one path are chained.
type place struct {
	step string // what is wanted next, or nothing at the path's end
	next *place
	// found counts, at the end, the elements that were kept.
	found int
}

func chain(path string) *place {
	at := new(place)
	for _, step := range slices.Backward(strings.Split(path, "/")) {
		at = &place{step: step, next: at}
	}
	return at
}

// pruner reads a stream into a tree of only what some paths can find.
type pruner struct {
	*xmltext.Reader
	text     strings.Builder
	words    int // where the text last had more than spaces
	elements int
	// places is a stack: those of each open element follow its parent's.
	places []*place
}

func readTree(r *xmltext.Reader, root string, paths []string) (*element, error) {
	p := &pruner{Reader: r}
	for _, path := range paths {
		p.reach(0, chain(path))
	}
	e := &element{name: root, text: &p.text}
	return e, p.fill(e, 0, false)
}

func (p *pruner) reach(from int, at *place) {
	if !slices.Contains(p.places[from:], at) {
		p.places = append(p.places, at)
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
	if !hasWords {
		text = text[:min(len(text), 1)]
	}
	p.text.WriteString(clip(text, maxText-p.text.Len()))
	if hasWords {
		p.words = p.text.Len()
	}
}

// fill reads the open element, whose places begin at mine. Within a match all is kept.
func (p *pruner) fill(e *element, mine int, inMatch bool) error {
	e.from = p.text.Len()
	err := p.Mixed(func(start xml.StartElement) error {
		if start.Name.Local == "value" && p.words > max(e.from, p.text.Len()-256) && inMatch { // EML's translation of the text before it
			return p.Skip()
		}
		return p.readChild(e, start.Name.Local, mine, inMatch)
	}, func(data string) {
		if inMatch {
			p.write(data)
		}
	})
	e.to = p.text.Len()
	return err
}

func (p *pruner) readChild(parent *element, name string, parents int, inMatch bool) error {
	mine := len(p.places)
	defer func() { p.places = p.places[:mine] }()
	for _, at := range p.places[parents:mine] {
		switch at.step {
		case "**":
			p.reach(mine, at)
		case "*", name:
			p.reach(mine, at.next)
		}
	}
	end := slices.IndexFunc(p.places[mine:], func(at *place) bool { return at.step == "" && at.found < maxFound })
	if !inMatch && len(p.places) == mine || p.elements >= maxValues || p.text.Len() >= maxText {
		return p.Skip()
	}
	gap := " "
	if slices.Contains(inline, name) {
		gap = ""
	}
	p.write(gap)
	e := element{name: name, text: &p.text}
	err := p.fill(&e, mine, inMatch || end >= 0)
	p.write(gap)
	if p.words > e.from {
		parent.children = append(parent.children, new(e))
		p.elements++
		if end >= 0 {
			p.places[mine+end].found++
		}
	}
	return err
}

// find yields the elements at the end of a path.
func (e *element) find(path string) iter.Seq[*element] {
	return func(yield func(*element) bool) { e.walk(chain(path), yield) }
}

func (e *element) walk(at *place, yield func(*element) bool) (more bool) {
	if at.step == "" {
		return yield(e)
	}
	if at.step == "**" && !e.walk(at.next, yield) {
		return false
	}
	for _, child := range e.children {
		switch at.step {
		case "**":
			more = child.walk(at, yield)
		case "*", child.name:
			more = child.walk(at.next, yield)
		default:
			continue
		}
		if !more {
			return false
		}
	}
	return true
}
