package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// A restored state does not list the nodes that joined after its backup, so it cannot tell which
// objects should wait for them. It learns of them from notes, and all users wait for them.
//
// A state that was founded empty lists no node. It may belong to a second cluster that an emptied CN
// founded while the others were down, and those may know of closings that no member node does. So a
// node that has served other CNs is kept out, until an administrator says that those are gone.

// noteJoined records, once, that one of Cairn's own nodes is in the federation.
func (t *txn) noteJoined(id string) {
	f := fact{Kind: factUnjoined, Name: id}
	if _, noted := t.noteOn(f); !noted {
		t.noteEnded(f)
	}
}

// noteEnrolledNodes is for the upgrade to the format that keeps notes.
func (t *txn) noteEnrolledNodes() {
	for _, n := range t.registry.nodes {
		if n.Enrolled && n.Active() {
			t.noteJoined(n.Identifier())
		}
	}
}

// standIn returns the record of a node of which only the identifier is known.
func standIn(id, description, baseURL string) Node {
	return Node{Approved: true, Document: dataone.Node{
		Type: dataone.MemberNode, Identifier: id, Name: id, Description: description,
		BaseURL: baseURL, ContactSubjects: []string{id},
	}}
}

// Unseen reports whether these CNs know of the node but have yet to take a report from it.
func (n *Node) Unseen() bool { return n.Unlisted && n.Run == "" }

// learnOfNode follows a note that a node has joined. If an administrator has said to go on without
// the node that kept the note, that goes for this one too.
func (t *txn) learnOfNode(keeper, id string) {
	teller := t.registry.node(keeper)
	if teller == nil || !teller.Unreported && !t.Gathering() {
		return
	}
	n := standIn(id, "Joined after the backup", "https://unknown.invalid")
	if known := t.registry.node(id); known != nil {
		if known.Approved {
			return
		}
		n.Document = known.Document
	}
	t.listUnseen(n, teller.Awaited || t.Gathering())
}

// listUnseen adds a node that may hold anything. Awaiting it begins the gathering again.
func (t *txn) listUnseen(n Node, awaited bool) {
	n = t.asAwaited(n)
	n.Approved, n.Enrolled, n.Unlisted, n.Foreign, n.Awaited = true, true, true, false, awaited
	n.DownSince, n.Cause = t.now(), UnseenCause
	t.saveNode(n)
	if awaited {
		t.counters.Phase = listening
	}
}

// UnseenCause is why an unseen node is down.
const UnseenCause = "the CNs know that it belongs to the federation, but not what it holds"

// awaitsUnlisted reports whether the gathering must go on for a node that may hold anything.
func (r *registry) awaitsUnlisted() bool {
	return slices.ContainsFunc(r.nodes, func(n *Node) bool { return n.Awaited && n.Unlisted })
}

// isForeign reports whether an enrolment brings another cluster's node to a state that was founded empty.
func (t *txn) isForeign(old *Node, op *Enrol) bool {
	return op.ServedOthers && !old.Approved && !t.WasRestored()
}

// WasRestored reports whether the state has taken over from another cluster.
func (v *View) WasRestored() bool { return v.counters.Restored != 0 }

// admitForeign is an administrator's word that a node's former CNs are gone. The state is from
// then on a restored one, whose backup was empty.
func (t *txn) admitForeign(n Node) {
	t.counters.Restored = t.now()
	t.listUnseen(n, true)
}
