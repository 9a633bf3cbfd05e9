package ore

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
)

// The root element declares at most maxPrefixes more namespaces, of up to maxNamespace bytes.
// Any other namespace is declared where it is used.
const (
	maxPrefixes  = 100
	maxNamespace = 256
)

var rootPrefixes = map[string]string{rdf: "rdf", oreTerms: "ore", dcterms: "dcterms", cito: "cito", prov: "prov"}

// carrier writes the statements of an old map into a new one.
type carrier struct {
	Statements // only those that the new map takes
	out        *writer
	metadata   string
	successors map[string]string
	members    map[string]bool   // of the new map
	prefixes   map[string]string // by namespace
	labels     map[nodeID]string // of the blank nodes written so far
}

func (p Package) carry(out *writer) *carrier {
	c := &carrier{Statements: p.Carried, out: out, metadata: p.Metadata.ID, successors: p.Successors}
	if len(c.list) == 0 {
		return c
	}
	c.prefixes = maps.Clone(rootPrefixes)
	c.labels = map[nodeID]string{}
	c.members = map[string]bool{p.Metadata.ID: true}
	for _, file := range p.Files {
		c.members[file.ID] = true
	}
	c.list = slices.DeleteFunc(slices.Clone(c.list), c.leavesOut)
	return c
}

// idOf returns the identifier of the object that a node stands for in the new map, if any.
func (c *carrier) idOf(n nodeID) string {
	id := c.mentions[n].id
	if id == "" {
		return ""
	}
	return cmp.Or(c.successors[id], id)
}

func (c *carrier) isReplaced(n nodeID) bool { return c.idOf(n) != c.mentions[n].id }

func (c *carrier) isMember(n nodeID) bool { return c.idOf(n) != "" && c.members[c.idOf(n)] }

// leavesOut reports whether a statement is about the new map's structure.
func (c *carrier) leavesOut(st statement) bool {
	switch c.predicates[st.predicate].uri {
	case cito + "documents":
		return !c.mayDocument(st.subject, st.object)
	case cito + "isDocumentedBy":
		return !c.mayDocument(st.object, st.subject)
	}
	return c.isEntry(st) && (c.isMember(st.subject) || c.isReplaced(st.subject))
}

// mayDocument refuses the main metadata, whose files the map states anew. It also refuses an object
// that the version lacks, since readers take whatever documents or is documented for a member.
func (c *carrier) mayDocument(metadata, file nodeID) bool {
	isLacking := func(n nodeID) bool { return c.mentions[n].isFrame || c.idOf(n) != "" && !c.isMember(n) }
	return c.idOf(metadata) != c.metadata && !isLacking(metadata) && !isLacking(file)
}

// declarePrefixes writes attributes of the root element.
func (c *carrier) declarePrefixes() {
	for _, st := range c.list {
		p := c.predicates[st.predicate]
		namespace := p.uri[:p.namespace]
		declared := len(c.prefixes) - len(rootPrefixes)
		if c.prefixes[namespace] == "" && declared < maxPrefixes && len(namespace) <= maxNamespace {
			c.prefixes[namespace] = "ns" + strconv.Itoa(declared+1)
			c.out.text("\n  xmlns:"+c.prefixes[namespace]+`="`, namespace, `"`)
		}
	}
}

func (c *carrier) write() {
	isObject := make([]bool, len(c.mentions))
	for _, st := range c.list {
		if !st.isLiteral {
			isObject[st.object] = true
		}
	}
	for i, m := range c.mentions {
		n := nodeID(i)
		statements := c.about(n)
		lostIdentifier := (m.isMember || c.isReplaced(n)) && !c.isMember(n)
		if len(statements) > 0 || isObject[n] && lostIdentifier {
			c.describe(n, statements, lostIdentifier)
		}
	}
}

func (c *carrier) describe(n nodeID, statements []statement, identify bool) {
	c.out.markup("<rdf:Description")
	c.refer("rdf:about", n)
	c.out.markup(">\n")
	if identify {
		c.out.identify(c.idOf(n))
	}
	for _, st := range statements {
		c.property(st)
	}
	c.out.markup(descriptionEnd)
}

// refer writes the attribute that names a node.
func (c *carrier) refer(attribute string, n nodeID) {
	switch m := c.mentions[n]; {
	case c.isMember(n) || c.isReplaced(n):
		c.attribute(attribute, c.out.address(c.idOf(n)))
	case m.kind == blank:
		if c.labels[n] == "" {
			c.labels[n] = "b" + strconv.Itoa(len(c.labels))
		}
		c.attribute("rdf:nodeID", c.labels[n])
	default:
		c.attribute(attribute, m.text)
	}
}

func (c *carrier) attribute(name, value string) { c.out.text(" "+name+`="`, value, `"`) }

func (c *carrier) property(st statement) {
	p := c.predicates[st.predicate]
	namespace := p.uri[:p.namespace]
	name := cmp.Or(c.prefixes[namespace], "ns") + ":" + p.uri[p.namespace:]
	c.out.markup("<" + name)
	if c.prefixes[namespace] == "" {
		c.attribute("xmlns:ns", namespace)
	}
	if st.isLiteral {
		c.literal(c.literals[st.object])
		c.out.markup("</" + name + ">\n")
	} else {
		c.refer("rdf:resource", st.object)
		c.out.markup("/>\n")
	}
}

// literal ends a property's start tag, and writes its content.
func (c *carrier) literal(v literalValue) {
	switch {
	case v.isMarkup:
		c.out.markup(` rdf:parseType="Literal">` + v.text)
		return
	case v.datatype != "":
		c.attribute("rdf:datatype", v.datatype)
	case v.language != "":
		c.attribute("xml:lang", v.language)
	}
	c.out.text(">", v.text, "")
}
