package fsm

import (
	"crypto/sha256"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// A restored state lacks whatever happened after its backup, and the member nodes know some of it.
// So a new epoch begins by gathering: users are held back while the nodes report. A node that is
// silent stays awaited afterwards, and holds back only the objects that it has; see restore_wait.go.

// phase says how far the gathering after a restore has come.
type phase byte

const (
	serving phase = iota
	// While the state is listening, the leader waits for the nodes that answer to report.
	listening
	// While the state is marking, ticks make the objects of the silent nodes wait.
	marking
)

// guardsRestores reports whether the format has the rules for restores, and keeps notes.
func (v *View) guardsRestores() bool { return v.ClusterFormat() >= 3 }

// Gathering reports whether the state was restored and may not be shown to users yet.
func (v *View) Gathering() bool { return v.counters.Phase != serving }

// Listening reports whether the gathering waits for the leader's EndGathering.
func (v *View) Listening() bool { return v.counters.Phase == listening }

// Gathering is View.Gathering for the committed state.
func (s *Store) Gathering() bool { return s.counters.Load().Phase != serving }

// beginGathering follows a restore, once the state has its new epoch.
func (t *txn) beginGathering() {
	if !t.guardsRestores() {
		return
	}
	t.counters.Phase = listening
	t.forgetHandovers()
	t.reviewErrands(true)
	t.stopApprovals()
	t.fail(t.batch.DeleteRange(sessions.key(), sessions.key().end()))
	for _, n := range t.registry.nodes {
		if n.Active() && !n.Coordinating() {
			t.saveNode(t.asAwaited(*n))
		}
	}
}

// asAwaited gives a node a session that no earlier epoch had. A report that names this session
// therefore proves that the node has compared all that it holds with these CNs.
func (v *View) asAwaited(n Node) Node {
	sum := sha256.Sum256([]byte(v.Epoch()))
	n.Session = int64(uint64(key(sum[:]).number())>>16) + 1
	n.Unreported, n.Awaited, n.Blank, n.HandedBack = true, true, false, false
	return n
}

// mayHaveJoinedSinceBackup is for a caller that enrols as a new node. Once the gathering has ended,
// that takes a token from before the restore.
func (t *txn) mayHaveJoinedSinceBackup() bool {
	return t.Gathering() || t.guardsRestores() && t.caller.IssuedAt < t.counters.Restored
}

// stopAwaiting lets the objects that wait for a node go on. The caller saves the node.
func (t *txn) stopAwaiting(n *Node) {
	if !n.Awaited {
		return
	}
	n.Awaited = false
	t.sweep(waits.of(n.Identifier()))
	t.sweep(unhealthy.key()) // the node can take copies again
	t.releaseHandovers(n.Identifier())
}

// takeReport notes that a node has told the restored state all that it knows. The caller saves the node.
func (t *txn) takeReport(n *Node) {
	n.Unreported, n.Unlisted = false, false
	t.stopAwaiting(n)
}

// isFirstReport reports whether an enrolment says that an unreported node has now compared everything.
func (op *Enrol) isFirstReport(n *Node) bool {
	return n.Unreported && op.Run != "" && op.Run == n.Run && op.Reconciled == n.Session
}

func (r *registry) hasUnreported() bool {
	return slices.ContainsFunc(r.nodes, func(n *Node) bool { return n.Unreported })
}

func (r *registry) isUnreported(id string) bool {
	n := r.node(id)
	return n != nil && n.Unreported
}

// Reported says that the leader has read the records of a standard node since the restore.
type Reported struct {
	Node string `cbor:"1,keyasint"`
}

func (op *Reported) apply(t *txn) (string, error) {
	old, err := t.Node(op.Node)
	if err != nil {
		return "", err
	}
	n := *old
	t.takeReport(&n)
	t.saveNode(n)
	return "", nil
}

// followNotes returns a node after what its report says of its notes.
func (op *Enrol) followNotes(n Node) Node {
	n.KeepsNotes = op.KeepsNotes
	n.HandedBack = n.Awaited && (n.HandedBack || op.HandedBack)
	return n
}

// HasHeardNotes reports whether some node has handed back its notes or is no longer awaited, or none is
// awaited. Until then the state may lack revocations, which concern every object. A blank node proves
// nothing, and one that keeps no notes counts only if no awaited node is known to keep any.
func (v *View) HasHeardNotes() bool {
	var heardAny, awaitsAny, awaitsKeeper bool
	for _, n := range v.registry.nodes {
		if !n.Enrolled || !n.Active() {
			continue
		}
		heard := !n.Blank && (n.HandedBack || !n.Awaited)
		if heard && n.KeepsNotes {
			return true
		}
		heardAny = heardAny || heard
		awaitsAny = awaitsAny || n.Awaited
		awaitsKeeper = awaitsKeeper || n.Awaited && n.KeepsNotes
	}
	return !awaitsAny || heardAny && !awaitsKeeper
}

// MayEndGathering reports whether users can be served without the nodes that are still awaited.
func (v *View) MayEndGathering() bool { return v.HasHeardNotes() && !v.registry.awaitsUnlisted() }

// EndGathering is the leader's finding that the nodes that are still awaited are silent or too slow.
type EndGathering struct{}

func (*EndGathering) apply(t *txn) (string, error) {
	if !t.Listening() || t.registry.awaitsUnlisted() {
		return "", nil
	}
	t.counters.Phase = marking
	for _, n := range t.registry.nodes {
		if n.Awaited {
			t.sweep(work.of(n.Identifier()))
		}
	}
	t.finishGathering()
	return "", nil
}

// finishGathering opens the state once exactly the objects of the awaited nodes wait.
func (t *txn) finishGathering() {
	if t.counters.Phase != marking {
		return
	}
	unswept := func(n *Node) bool {
		id := n.Identifier()
		return n.Awaited && t.sweeping(id) || t.has(sweepKey(waits.of(id)))
	}
	if !slices.ContainsFunc(t.registry.nodes, unswept) {
		t.counters.Phase = serving
	}
}

// Resume is an administrator's word to go on without some nodes, or without all that are awaited.
// A node that reports afterwards still closes what it knows was closed. It also lets foreign nodes in.
type Resume struct {
	Nodes []string `cbor:"1,keyasint,omitempty"`
}

func (op *Resume) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "go on after a restore"); err != nil {
		return "", err
	}
	for _, id := range op.Nodes {
		if _, err := t.Node(id); err != nil {
			return "", err
		}
	}
	for _, old := range t.registry.nodes {
		switch n := *old; {
		case len(op.Nodes) > 0 && !slices.Contains(op.Nodes, n.Identifier()):
		case n.Foreign:
			t.admitForeign(n)
		case n.Awaited:
			t.stopAwaiting(&n)
			t.saveNode(n)
		}
	}
	return "", nil
}

// RestoreStatus says what the state waits for.
func (v *View) RestoreStatus() api.RestoreStatus {
	status := api.RestoreStatus{Gathering: v.Gathering(), Awaited: []api.AwaitedNode{}}
	for _, n := range v.registry.nodes {
		if id := n.Identifier(); n.Awaited {
			status.Awaited = append(status.Awaited, api.AwaitedNode{Node: id, Waiting: v.Usage(id).Waiting})
		}
		if n.Foreign {
			status.Foreign = append(status.Foreign, n.Identifier())
		}
	}
	return status
}

func (v *View) awaitedNodes() (ids []string) {
	for _, n := range v.RestoreStatus().Awaited {
		ids = append(ids, n.Node)
	}
	return ids
}

// CheckGathered returns what a user is told while the state is gathering, and nil afterwards.
func (v *View) CheckGathered() *dataone.Error {
	if !v.Gathering() {
		return nil
	}
	awaited := v.awaitedNodes()
	if len(awaited) == 0 {
		return dataone.Unavailable("the CNs were restored, and are taking in what the member nodes know; try again shortly")
	}
	return errAwaiting("the federation", awaited)
}
