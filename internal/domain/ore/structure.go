package ore

import (
	"cmp"
	"slices"
	"strings"
)

// dropStructure removes the statements that only made the old map a map: those about the map, its
// aggregation, its creator and ORE's own terms, and its members' identifiers and paths.
func (s *Statements) dropStructure() {
	dropped := s.frameAndParts()
	s.list = slices.DeleteFunc(s.list, func(st statement) bool {
		subject := s.mentions[st.subject]
		isTerm := strings.HasPrefix(subject.text, oreTerms)
		return dropped[st.subject] || isTerm || subject.isMember && s.isEntry(st)
	})
}

// isEntry reports whether a statement is one of those that a map writes from a member's Entry.
func (s Statements) isEntry(st statement) bool {
	predicate := s.predicates[st.predicate].uri
	return predicate == dcterms+"identifier" || predicate == prov+"atLocation"
}

// frameAndParts marks the map, its aggregation, and the parts of them that nothing else mentions.
func (s Statements) frameAndParts() []bool {
	marked := make([]bool, len(s.mentions))
	var frames, others []nodeID
	for n, m := range s.mentions {
		if m.isFrame {
			marked[n] = true
			frames = append(frames, nodeID(n))
		}
	}
	s.spread(frames, func(st statement) bool {
		isNewPart := !marked[st.object] && s.leadsToPart(st)
		marked[st.object] = marked[st.object] || isNewPart
		return isNewPart
	})
	for n := range s.mentions {
		if !marked[n] {
			others = append(others, nodeID(n))
		}
	}
	s.spread(others, func(st statement) bool {
		isShared := marked[st.object] && !s.mentions[st.object].isFrame
		marked[st.object] = marked[st.object] && !isShared
		return isShared
	})
	return marked
}

// leadsToPart reports whether a statement's object is its subject's creator, or has no name.
func (s Statements) leadsToPart(st statement) bool {
	object := s.mentions[st.object]
	predicate := s.predicates[st.predicate].uri
	isCreator := predicate == dcterms+"creator" || predicate == "http://purl.org/dc/elements/1.1/creator"
	return !object.isMember && (isCreator || object.kind == blank)
}

// spread offers follow each statement that leads from one of some nodes to another node. If follow
// accepts it, that node's statements are offered too.
func (s Statements) spread(nodes []nodeID, follow func(statement) bool) {
	for len(nodes) > 0 {
		last := len(nodes) - 1
		statements := s.about(nodes[last])
		nodes = nodes[:last]
		for _, st := range statements {
			if !st.isLiteral && follow(st) {
				nodes = append(nodes, st.object)
			}
		}
	}
}

func (s Statements) about(subject nodeID) []statement {
	bySubject := func(st statement, n nodeID) int { return cmp.Compare(st.subject, n) }
	first, _ := slices.BinarySearchFunc(s.list, subject, bySubject)
	end, _ := slices.BinarySearchFunc(s.list, subject+1, bySubject)
	return s.list[first:end]
}
