package search

import (
	"strings"

	"github.com/cairn-federation/cairn/fsm"
)

// A premise is a fact, beside an object's own record, that its document was made from. It is a
// term of the document: a kind, a question and the answer. When the state gives another answer,
// the documents with the term are made again.

// The kinds.
const (
	aboutFormat = "format "
	aboutHead   = "head "
	aboutTie    = "tie "
	// aboutSuccessor is a premise of a map's links, as some ties are too.
	aboutSuccessor = "successor "
	// putOff and a PID never hold. The document has yet to get its relations.
	putOff = "later "
)

// The answers about a tie.
const (
	outright = " outright"
	granted  = " granted"
	untied   = " untied"
)

func formatPremise(v *fsm.View, formatID string) string {
	return aboutFormat + formatType(v, formatID) + " " + formatID
}

func headPremise(v *fsm.View, sid string) string { return aboutHead + sid + " " + headOf(v, sid) }

// headOf returns the PID that a name stands for, or "".
func headOf(v *fsm.View, name string) string {
	if o, err := v.Find(name); err == nil {
		return o.Meta.Identifier
	}
	return ""
}

func tiePremise(v *fsm.View, resourceMap, name string) string {
	question := aboutTie + resourceMap + " " + name
	source, _ := v.Find(resourceMap)
	metadata, _ := v.Find(name)
	if source == nil || metadata == nil {
		return question + untied
	}
	switch tied, settled := v.Ties(source, metadata); {
	case settled:
		return question + outright
	case tied:
		return question + granted
	}
	return question + untied
}

func successorPremise(resourceMap, successor string) string {
	return aboutSuccessor + resourceMap + " " + successor
}

// recheck reports whether a premise still holds. If not, also names an object that may have gained by it.
func recheck(v *fsm.View, premise string) (holds bool, also string) {
	words := strings.SplitN(premise, " ", 3)
	switch words[0] + " " {
	case aboutFormat:
		return premise == formatPremise(v, words[2]), ""
	case putOff:
		return false, ""
	case aboutSuccessor:
		return words[2] == successorOf(v, words[1]), ""
	case aboutHead:
		return premise == headPremise(v, words[1]), words[1]
	}
	name, _, _ := strings.Cut(words[2], " ")
	return premise == tiePremise(v, words[1], name), ""
}

// followsRules reports whether a premise may change with formats, nodes, accounts or groups.
func followsRules(premise string) bool {
	return strings.HasPrefix(premise, aboutFormat) || strings.HasPrefix(premise, aboutTie) && !strings.HasSuffix(premise, outright)
}
