package ore

import (
	"slices"
	"strings"
)

// objectID returns the identifier of the object that a node stands for, if any. A map
// may hold other maps, but neither itself nor its aggregation.
func (n node) objectID(mapID string) string {
	id := n.id
	if id == "" && n.is(addressed) && isIdentifier(n.name) {
		id = n.name
	}
	switch {
	case strings.TrimSuffix(id, "#aggregation") == mapID, id == mapID:
		return ""
	case n.is(aggregation) && !n.is(aggregated):
		return ""
	case n.is(resourceMap) && !n.is(aggregated|documented):
		return ""
	}
	return id
}

// objects settles the nodes' identifiers, and returns the nodes that have one, by it.
func (g *graph) objects(mapID string) []nodeID {
	objects := make([]nodeID, 0, len(g.nodes))
	for i := range g.nodes {
		n := &g.nodes[i]
		if n.id = n.objectID(mapID); n.id != "" {
			objects = append(objects, nodeID(i))
		}
	}
	slices.SortFunc(objects, func(a, b nodeID) int { return strings.Compare(g.nodes[a].id, g.nodes[b].id) })
	return objects
}

func (g *graph) members(mapID string) ([]Member, error) {
	g.byTerm = nil
	slices.SortFunc(g.edges, compareEdges)
	g.edges = slices.Compact(g.edges)
	objects := g.objects(mapID)
	if !g.memory.take(memberCost * len(objects)) {
		return nil, errTooMuch
	}
	members := make([]Member, 0, len(objects))
	w := &walker{graph: g, reached: make([]int32, len(g.nodes)), steps: maxSteps, values: maxValues, text: maxValueText}
	for len(objects) > 0 {
		same := 1
		for same < len(objects) && g.nodes[objects[same]].id == g.nodes[objects[0]].id {
			same++
		}
		member, err := w.member(objects[:same])
		if err != nil {
			return nil, err
		}
		if member.Aggregated || member.Fields != nil {
			members = append(members, member)
		}
		objects = objects[same:]
	}
	return members, nil
}

// walker follows the fields' paths through a graph.
type walker struct {
	*graph
	found []string
	// reached holds, for each node, the last walk that ended there.
	reached             []int32
	walks               int32
	steps, values, text allowance
}

// member joins the nodes that have one identifier.
func (w *walker) member(nodes []nodeID) (Member, error) {
	m := Member{ID: w.nodes[nodes[0]].id}
	m.Aggregated = slices.ContainsFunc(nodes, func(n nodeID) bool { return w.nodes[n].is(aggregated | documented) })
	for _, n := range nodes {
		if places := w.follow(n, atLocation); len(places) > 0 {
			m.Path = pathIn(w.nodes[places[0].to].name)
		}
	}
	for _, field := range fields {
		values, err := w.valuesOf(nodes, field.path)
		if err != nil {
			return m, err
		}
		if len(values) == 0 {
			continue
		}
		switch len(m.Fields) {
		case 0:
			m.Fields = map[string][]string{}
			w.memory.take(fieldsCost)
		case 8:
			w.memory.take(3 * fieldsCost)
		}
		if !w.memory.take(valueCost * len(values)) {
			return m, errTooMuch
		}
		m.Fields[field.name] = slices.Clone(values)
	}
	return m, nil
}

// valuesOf returns a list that is good until the next call.
func (w *walker) valuesOf(nodes []nodeID, along path) ([]string, error) {
	w.found = w.found[:0]
	w.walks++
	for _, n := range nodes {
		if !w.walk(n, along) {
			return nil, errTooManySteps
		}
	}
	slices.Sort(w.found)
	values := slices.Compact(w.found)
	for _, value := range values {
		if !w.values.take(1) || !w.text.take(len(value)) {
			return nil, errTooManyValues
		}
	}
	return values, nil
}

// walk reports whether it had steps enough.
func (w *walker) walk(from nodeID, along path) bool {
	for _, e := range w.follow(from, along[0]) {
		if !w.steps.take(1) {
			return false
		}
		if len(along) == 1 {
			w.reach(e)
		} else if !w.walk(e.to, along[1:]) {
			return false
		}
	}
	return true
}

func (w *walker) reach(e edge) {
	value := w.nodes[e.to].id
	if e.by.leadsToValue() {
		value = w.nodes[e.to].name
	}
	if value != "" && w.reached[e.to] != w.walks {
		w.found = append(w.found, value)
	}
	w.reached[e.to] = w.walks
}

// pathIn keeps the spaces at the end of a location, unless they indent the next line.
func pathIn(location string) string {
	if strings.Contains(location, "\n") {
		location = strings.TrimSpace(location)
	}
	return strings.TrimPrefix(location, "./")
}
