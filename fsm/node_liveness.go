package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
)

// ObserveNode is the leader's finding that a member node answers, or has been
// silent since a time.
type ObserveNode struct {
	Node        string       `cbor:"1,keyasint"`
	SilentSince dataone.Time `cbor:"2,keyasint,omitempty"`
	// Cause is what the leader got instead of an answer.
	Cause string `cbor:"3,keyasint,omitempty"`
}

func (op *ObserveNode) apply(t *txn) (string, error) {
	old, err := t.Node(op.Node)
	if err != nil {
		return "", err
	}
	n := *old
	n.Cause = op.Cause
	if (old.DownSince == 0) == (op.SilentSince == 0) {
		if n.Cause != old.Cause {
			t.saveNode(n)
		}
		return "", nil
	}
	n.DownSince, n.Lost = min(op.SilentSince, t.now()), false
	if n.DownSince == 0 {
		n.VerifyBefore = t.now()
	}
	t.changeNode(n)
	return "", nil
}

func (v *View) overdue(n *Node, now dataone.Time) bool {
	return n.DownSince != 0 && !n.Lost && !n.Coordinating() && n.DownSince.Add(v.Settings().RepairAfter) <= now
}

func (t *txn) loseNodes() {
	for _, old := range t.registry.nodes {
		if t.overdue(old, t.now()) {
			n := *old
			n.Lost = true
			t.changeNode(n)
		}
	}
}

// SetCoordinators publishes the CNs, each with its state.
type SetCoordinators struct {
	Documents []dataone.Node `cbor:"1,keyasint"`
}

func (op *SetCoordinators) apply(t *txn) (string, error) {
	for _, n := range t.registry.nodes {
		if n.Coordinating() {
			t.deleteNode(n.Identifier())
			t.replanCopiesOn(n.Identifier())
		}
	}
	for _, doc := range op.Documents {
		n := Node{Document: doc, Approved: true}
		if doc.State != dataone.StateUp {
			n.DownSince = t.now()
		}
		if member := t.registry.node(doc.Identifier); member == nil || !member.Approved {
			t.saveNode(n)
			t.replanCopiesOn(doc.Identifier)
		}
	}
	return "", nil
}

// replanCopiesOn is for a CN, which has copies only of what was created on it.
func (t *txn) replanCopiesOn(node string) {
	if t.accountsForCopies() && t.Usage(node).Copies > 0 {
		t.sweep(work.of(node))
	}
}
