package ore

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

const (
	oreTerms = Format + "/"
	dcterms  = "http://purl.org/dc/terms/"
	cito     = "http://purl.org/spar/cito/"
	prov     = "http://www.w3.org/ns/prov#"
)

// role is a set of the things that a map says a node is.
type role uint8

const (
	aggregated role = 1 << iota
	documented      // or documenting
	aggregation
	resourceMap
	addressed // its name is an identifier, taken from a URL
)

type nodeID int32

type node struct {
	name  string // a URI, a part of one, or a value
	id    string
	roles role
}

func (n node) is(r role) bool { return n.roles&r != 0 }

type edge struct {
	from nodeID
	by   relation
	to   nodeID
}

func compareEdges(a, b edge) int {
	if a.from != b.from {
		return cmp.Compare(a.from, b.from)
	}
	return cmp.Or(cmp.Compare(a.by, b.by), cmp.Compare(a.to, b.to))
}

// graph keeps those of a map's triples that some field needs, and each text once.
type graph struct {
	nodes  []node
	byTerm map[term]nodeID
	edges  []edge
	memory allowance
}

func newGraph(size int64) *graph {
	return &graph{byTerm: map[term]nodeID{}, memory: mayKeep(size)}
}

func (g *graph) add(t triple) error {
	subject, object := t.subject, t.object
	if object.kind == literal {
		object.text = strings.TrimSpace(object.text)
	}
	switch t.predicate {
	case dcterms + "identifier":
		g.identify(subject, object)
	case rdf + "type":
		g.classify(subject, object)
	case oreTerms + "aggregates":
		g.mark(subject, aggregation)
		g.mark(object, aggregated)
	case oreTerms + "isAggregatedBy":
		g.mark(subject, aggregated)
		g.mark(object, aggregation)
	case oreTerms + "describes":
		g.mark(subject, resourceMap)
		g.mark(object, aggregation)
	case oreTerms + "isDescribedBy":
		g.mark(object, resourceMap)
	case cito + "documents":
		g.link(subject, documents, object, documented)
	case cito + "isDocumentedBy":
		g.link(object, documents, subject, documented)
	case "https://schema.org/isPartOf", "http://schema.org/isPartOf":
		g.describe(subject, isPartOf, whole(object))
	case "https://schema.org/hasPart", "http://schema.org/hasPart":
		g.describe(object, isPartOf, whole(subject))
	case prov + "atLocation":
		g.describe(subject, atLocation, t.object) // spaces may belong to a name
	case prov + "agent":
		g.describe(subject, agent, object)
	default:
		if by, found := provenance[t.predicate]; found {
			g.link(subject, by, object, 0)
		}
	}
	if g.memory < 0 {
		return errTooMuch
	}
	return nil
}

// whole names a portal by its identifier, which its page searches for, not by its URL.
func whole(t term) term {
	if same, identifies := canonical(t); identifies && t.kind == uri && isIdentifier(same.text) {
		return same
	}
	return t
}

func isIdentifier(text string) bool { return dataone.CheckIdentifier(text) == nil }

func (g *graph) keep(text string) string {
	g.memory.take(len(text) + len(text)/4) // allocations are rounded up
	return strings.Clone(text)
}

func (g *graph) intern(t term) nodeID {
	n, found := g.byTerm[t]
	if !found {
		g.memory.take(nodeCost)
		t.text = g.keep(t.text)
		n = nodeID(len(g.nodes))
		g.nodes = append(g.nodes, node{name: t.text})
		g.byTerm[t] = n
	}
	return n
}

// mark returns a term's node. A literal counts as a URI, since DataONE's Java client
// writes some references so.
func (g *graph) mark(t term, roles role) nodeID {
	same, identifies := canonical(t)
	if identifies {
		roles |= addressed
	}
	n := g.intern(same)
	g.nodes[n].roles |= roles
	return n
}

// identify keeps, of several identifiers, the one in the node's URL, or else the least.
func (g *graph) identify(subject, id term) {
	if id.kind != literal || !isIdentifier(id.text) {
		return
	}
	at := g.mark(subject, 0)
	switch n := &g.nodes[at]; {
	case id.text == n.name:
		n.id = n.name
	case n.id == "", n.id != n.name && id.text < n.id:
		n.id = g.keep(id.text)
	}
}

func (g *graph) classify(subject, class term) {
	switch class.text {
	case oreTerms + "Aggregation":
		g.mark(subject, aggregation)
	case oreTerms + "ResourceMap":
		g.mark(subject, resourceMap)
	}
	g.describe(subject, instanceOf, class)
}

func (g *graph) connect(from nodeID, by relation, to nodeID) {
	g.memory.take(edgeCost)
	g.edges = append(g.edges, edge{from, by, to})
}

// link relates two nodes in both directions.
func (g *graph) link(subject term, by relation, object term, roles role) {
	from, to := g.mark(subject, roles), g.mark(object, roles)
	g.connect(from, by, to)
	g.connect(to, -by, from)
}

// describe gives a node a value that is shown as it is written.
func (g *graph) describe(subject term, by relation, value term) {
	if value.kind != blank && value.text != "" {
		g.connect(g.mark(subject, 0), by, g.intern(term{literal, value.text}))
	}
}

func (g *graph) isMap() bool {
	return slices.ContainsFunc(g.nodes, func(n node) bool { return n.is(aggregation | resourceMap | documented) })
}

// follow returns the edges of one relation from a node, once the edges are sorted.
func (g *graph) follow(from nodeID, by relation) []edge {
	first, _ := slices.BinarySearchFunc(g.edges, edge{from, by, 0}, compareEdges)
	end := first
	for end < len(g.edges) && g.edges[end].from == from && g.edges[end].by == by {
		end++
	}
	return g.edges[first:end]
}
