package ore

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// Statements are what a map says beyond its own structure, for the next version's map to carry.
// The zero value has none.
type Statements struct {
	list       []statement // in the order of their subjects
	mentions   []mention   // by nodeID
	predicates []predicate
	literals   []literalValue
}

// statement is a triple. Its object is a place in literals if isLiteral is set, and else a node.
type statement struct {
	subject   nodeID
	predicate int32
	object    nodeID
	isLiteral bool
}

// mention is a node that statements are about.
type mention struct {
	term        // as it was first written
	id   string // of the object that it stands for, if any
	// isMember says that the old map held the object.
	isMember bool
	// isFrame says that the node is the old map or its aggregation.
	isFrame bool
}

type predicate struct {
	uri       string
	namespace int // the length of the part of uri that is the namespace
}

// literalValue is a literal. Its text is XML if isMarkup is set.
type literalValue struct {
	text, datatype, language string
	isMarkup                 bool
}

// ReadStatements returns what a map says beyond its own structure. A document that cannot be read
// as a map is InvalidRequest.
func ReadStatements(content io.ReadSeeker, m *dataone.SystemMetadata) (Statements, error) {
	return readStored(content, m, func(content io.ReadSeeker, mapID string, size int64) (Statements, error) {
		if _, isPlain := written(content, m); isPlain {
			return Statements{}, nil
		}
		if _, err := content.Seek(0, io.SeekStart); err != nil {
			return Statements{}, err
		}
		return readStatements(content, mapID, size)
	})
}

func readStatements(content io.ReadSeeker, mapID string, size int64) (Statements, error) {
	c := &collector{graph: newGraph(size), byPredicate: map[predicate]int32{}, byLiteral: map[literalValue]nodeID{}}
	if err := parse(content, size, true, c.add); err != nil {
		return Statements{}, err
	}
	if !c.graph.isMap() {
		return Statements{}, errNoMap
	}
	s := c.finish(mapID)
	s.dropStructure()
	if len(s.list) == 0 {
		return Statements{}, nil
	}
	return s, s.checkLength(size)
}

// collector gathers a map's triples. Its graph says what their nodes stand for.
type collector struct {
	Statements
	graph       *graph
	byPredicate map[predicate]int32
	byLiteral   map[literalValue]nodeID
}

func (c *collector) add(t triple) error {
	if err := c.graph.add(t); err != nil {
		return err
	}
	c.graph.edges = c.graph.edges[:0] // no path is followed
	if !c.noteFrame(t) && canWrite(t) {
		s := statement{subject: c.mention(t.subject), predicate: c.predicateOf(t)}
		s.object, s.isLiteral = c.objectOf(t)
		c.graph.memory.take(statementCost)
		c.list = append(c.list, s)
	}
	if c.graph.memory < 0 {
		return errTooMuch
	}
	return nil
}

// noteFrame reports whether a triple ties a map, an aggregation and its members together. It marks
// the nodes that stand as the map or the aggregation.
func (c *collector) noteFrame(t triple) bool {
	var frames []term
	switch t.predicate {
	case oreTerms + "aggregates":
		frames = []term{t.subject}
	case oreTerms + "isAggregatedBy":
		frames = []term{t.object}
	case oreTerms + "describes", oreTerms + "isDescribedBy":
		frames = []term{t.subject, t.object}
	}
	for _, frame := range frames {
		n := c.mention(frame)
		c.mentions[n].isFrame = true
	}
	return len(frames) > 0
}

// canWrite reports whether a triple's predicate may be the name of a property's element.
func canWrite(t triple) bool {
	isSyntax := t.predicate == rdf+"li" || checkName(&element{name: t.predicate}, "Description") != nil
	return !isSyntax && !strings.Contains(t.predicate[t.namespace:], ":")
}

func (c *collector) mention(t term) nodeID {
	n := c.graph.mark(t, 0)
	for len(c.mentions) <= int(n) {
		c.graph.memory.take(mentionCost)
		c.mentions = append(c.mentions, mention{})
	}
	if c.mentions[n].text == "" {
		c.mentions[n].term = term{t.kind, c.graph.keep(t.text)}
	}
	return n
}

func (c *collector) predicateOf(t triple) int32 {
	p := predicate{t.predicate, t.namespace}
	at, found := c.byPredicate[p]
	if !found {
		c.graph.memory.take(nodeCost)
		p.uri = c.graph.keep(p.uri)
		at = int32(len(c.predicates))
		c.predicates = append(c.predicates, p)
		c.byPredicate[p] = at
	}
	return at
}

// objectOf takes a literal for a reference where Read does, if it is an object's URL.
func (c *collector) objectOf(t triple) (at nodeID, isLiteral bool) {
	if t.object.kind != literal {
		return c.mention(t.object), false
	}
	_, isProvenance := provenance[t.predicate]
	link := strings.TrimSpace(t.object.text)
	if isDocumenting(t.predicate) || isProvenance && lastPart(link) != "" {
		return c.mention(term{uri, link}), false
	}
	value := literalValue{text: t.object.text, datatype: t.datatype, language: t.language}
	if t.markup != "" {
		value = literalValue{text: t.markup, isMarkup: true}
	}
	at, found := c.byLiteral[value]
	if !found {
		c.graph.memory.take(literalCost)
		value.text = c.graph.keep(value.text)
		value.datatype = c.graph.keep(value.datatype)
		value.language = c.graph.keep(value.language)
		at = nodeID(len(c.literals))
		c.literals = append(c.literals, value)
		c.byLiteral[value] = at
	}
	return at, true
}

func isDocumenting(predicate string) bool {
	return predicate == cito+"documents" || predicate == cito+"isDocumentedBy"
}

// finish settles what each node stands for, and sorts the statements.
func (c *collector) finish(mapID string) Statements {
	for i := range c.mentions {
		m, n := &c.mentions[i], c.graph.nodes[i]
		m.id = n.objectID(mapID)
		m.isMember = m.id != "" && n.is(aggregated|documented)
		isNamedAsMap := strings.TrimSuffix(cmp.Or(n.id, n.name), "#aggregation") == mapID
		m.isFrame = !m.isMember && (m.isFrame || isNamedAsMap && m.kind != blank)
	}
	slices.SortFunc(c.list, compareStatements)
	c.list = slices.Compact(c.list)
	return c.Statements
}

func compareStatements(a, b statement) int {
	order := cmp.Or(cmp.Compare(a.subject, b.subject), cmp.Compare(a.predicate, b.predicate), cmp.Compare(a.object, b.object))
	switch {
	case order != 0 || a.isLiteral == b.isLiteral:
		return order
	case a.isLiteral:
		return 1
	}
	return -1
}

// checkLength refuses statements that would make a map too long to read, once they are written out.
func (s Statements) checkLength(size int64) error {
	room := min(mayExpand(size), maxDocument)
	for i, st := range s.list {
		length := len(s.predicates[st.predicate].uri)
		if st.isLiteral {
			length += s.literals[st.object].length()
		} else {
			length += len(escaped(s.mentions[st.object].text))
		}
		if i == 0 || s.list[i-1].subject != st.subject {
			length += len(escaped(s.mentions[st.subject].text))
		}
		if length > maxPiece-2*lookAhead {
			return errLongPiece
		}
		if !room.take(length) {
			return errExpands
		}
	}
	return nil
}

func (v literalValue) length() int {
	if v.isMarkup {
		return len(v.text)
	}
	return len(escaped(v.text + v.datatype + v.language))
}
