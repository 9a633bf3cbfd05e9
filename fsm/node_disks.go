package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Incident is the last thing that befell a node's disk or identity. It stays until
// another does, or an administrator approves the node.
type Incident struct {
	Time dataone.Time `cbor:"1,keyasint"`
	Text string       `cbor:"2,keyasint"`
}

// formerStoresKept is how many of its earlier disks a node is recognised on.
const formerStoresKept = 4

// followDisk returns a node after what its report says of its process and its disk.
func (v *View) followDisk(n Node, op *Enrol) Node {
	swapped := n.Store != "" && n.Store != op.Store
	restarted := n.Run != op.Run
	incident := ""
	switch {
	case swapped && slices.Contains(n.FormerStores, op.Store):
		incident = "it is back on a disk that it had before"
	case swapped:
		incident = "it came back on an empty or unknown disk, so it was wiped or its disk was swapped"
	case restarted && op.Run != "" && op.Counter < n.Counter:
		incident = "its disk was rolled back to an older copy"
	}
	if swapped {
		n.NewDisk = true
		n.FormerStores = slices.Concat([]string{n.Store}, n.FormerStores[:min(len(n.FormerStores), formerStoresKept-1)])
	}
	if swapped || restarted {
		n.Run, n.Counter = op.Run, op.Counter
		n.Session++
	}
	n.Counter = max(n.Counter, op.Counter) // reports may overtake each other
	n.SetAside = op.SetAside
	switch id := n.Identifier(); {
	case incident != "":
		n.Incident, n.Doubted = &Incident{v.Now(), incident}, true
	case n.Doubted:
		accounted := op.Reconciled == n.Session || op.Run == "" // old logs have reports without a run, which never account
		n.Doubted = !accounted || v.sweeping(id)
	case v.Usage(id).Lost == 0:
		n.NewDisk = false
	}
	return n
}

// runHasEnded reports whether another process speaks for a node by now. What was
// learnt from the earlier one may be of another disk.
func (v *View) runHasEnded(node, run string) bool {
	n := v.registry.node(node)
	return run != "" && n != nil && n.Run != run
}

const awaitingDisk = "it came back without the disk that has the only copy of some objects; start it on that disk or, if that is gone for good, run `cairn nodes approve`"

// awaitsItsDisk reports whether a node is likely to be running on the wrong disk.
func (v *View) awaitsItsDisk(n *Node) bool {
	if !n.NewDisk {
		return false
	}
	usage := v.Usage(n.Identifier())
	return usage.Lost > 0 || usage.Sole > 0 && v.sweeping(n.Identifier())
}

// NoteIncident records what a CN has noticed about a member node.
type NoteIncident struct {
	Node string `cbor:"1,keyasint"`
	Text string `cbor:"2,keyasint"`
}

func (op *NoteIncident) apply(t *txn) (string, error) {
	old, err := t.Node(op.Node)
	if err != nil {
		return "", err
	}
	n := *old
	n.Incident = &Incident{t.now(), op.Text}
	t.saveNode(n)
	return "", nil
}
