package fsm

import (
	"bytes"
	"cmp"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// memberDocument checks a member node's document and drops what only the
// federation may say.
func memberDocument(doc dataone.Node) (dataone.Node, error) {
	if err := doc.Validate(); err != nil {
		return doc, err
	}
	if doc.Type != dataone.MemberNode {
		return doc, dataone.InvalidRequest.Errorf("only member nodes are registered; a CN joins by gossip")
	}
	doc.BaseURL, doc.State, doc.Ping = strings.TrimRight(doc.BaseURL, "/"), dataone.StateUp, nil
	if doc.Services != nil {
		services := slices.Clone(doc.Services.Services)
		for i := range services { // R needs the attribute
			services[i].Available = cmp.Or(services[i].Available, new(true))
		}
		doc.Services = &dataone.Services{Services: services}
		if len(services) == 0 {
			doc.Services = nil
		}
	}
	return doc, nil
}

// changeNode stores a node and has the objects that it bears on planned again.
func (t *txn) changeNode(n Node) {
	t.saveNode(n)
	t.sweep(work.of(n.Identifier()))
	t.sweep(unhealthy.key())
	if n.Document.Property(terms.ConversionProperty) != "" {
		t.sweep(names.key())
	}
}

// Enrol is a Cairn member node's registration, and its report from then on.
type Enrol struct {
	Document dataone.Node `cbor:"1,keyasint" json:"node"`
	Store    string       `cbor:"2,keyasint" json:"store"`
	Free     int64        `cbor:"3,keyasint" json:"free"`
	// Run names the process, and Replaces the one that the CN found to be gone.
	Run      string `cbor:"4,keyasint,omitempty" json:"-"`
	Replaces string `cbor:"5,keyasint,omitempty" json:"-"`
	Counter  int64  `cbor:"6,keyasint,omitempty" json:"-"`
	// Reconciled is the last session in which the node accounted for all its copies.
	Reconciled int64 `cbor:"7,keyasint,omitempty" json:"-"`
	SetAside   int64 `cbor:"8,keyasint,omitempty" json:"-"`
	// KeepsNotes and HandedBack are set only in a format that has notes; see Node.
	KeepsNotes bool `cbor:"9,keyasint,omitempty" json:"-"`
	HandedBack bool `cbor:"10,keyasint,omitempty" json:"-"`
	// ServedOthers is set, in such a format, if the node is new to these CNs and its disk is not new.
	ServedOthers bool `cbor:"11,keyasint,omitempty" json:"-"`
}

// IsNews reports whether an enrolment would change anything that matters.
func (v *View) IsNews(c Caller, op *Enrol) bool {
	doc, err := memberDocument(op.Document)
	n := v.registry.node(c.Subject)
	if err != nil || n == nil || c.Role != MemberNode || !n.Active() || !n.Enrolled || n.Store != op.Store {
		return true
	}
	if op.isFirstReport(n) {
		return true
	}
	if v.accountsForCopies() && !bytes.Equal(encode(op.followNotes(v.followDisk(*n, op))), encode(n)) {
		return true
	}
	return n.hasOtherRoom(op.Free) || !bytes.Equal(encode(doc), encode(n.Document))
}

func (n *Node) hasOtherRoom(free int64) bool { return max(free-n.Free, n.Free-free) > n.Free/32 }

func (op *Enrol) apply(t *txn) (string, error) {
	id := op.Document.Identifier
	if t.caller.Role != MemberNode || t.caller.Subject != id {
		return "", dataone.NotAuthorized.Errorf("enrolling needs the token from `cairn token --node --subject %s`", id)
	}
	doc, err := memberDocument(op.Document)
	if err != nil {
		return "", err
	}
	var old Node
	if known := t.registry.node(id); known != nil {
		old = *known
	}
	if old.Retired || old.Coordinating() {
		return "", dataone.NotAuthorized.Errorf("%s is retired or is a CN; an administrator can bring a retired node back with `cairn nodes approve`", id)
	}
	if t.isForeign(&old, op) {
		t.saveNode(Node{Document: doc, Registrar: id, Enrolled: true, Foreign: true})
		return "", nil
	}
	if old.Unseen() {
		old.DownSince, old.Lost, old.Cause = 0, false, ""
	}
	if !old.Approved && t.mayHaveJoinedSinceBackup() {
		old = t.asAwaited(old)
		old.Unlisted = true
		old.Awaited = t.Gathering() // afterwards nothing is held up for it
	}
	n := old
	if t.accountsForCopies() {
		if old.Run != op.Run && old.Run != op.Replaces {
			return "", dataone.VersionMismatch.Errorf("another process has just enrolled as %s", id)
		}
		n = op.followNotes(t.followDisk(old, op))
	}
	n.Document, n.Registrar, n.Approved, n.Enrolled, n.Store, n.Free = doc, id, true, true, op.Store, max(op.Free, 0)
	if t.accountsForCopies() && !old.hasOtherRoom(n.Free) { // or each rise of the counter might start a sweep
		n.Free = old.Free
	}
	if n.Unreported && n.Store != old.Store {
		n.Blank = true
	}
	if op.isFirstReport(&n) {
		t.takeReport(&n)
	}
	n.Foreign = false
	t.noteJoined(id)
	if old.Store != "" && old.Store != n.Store {
		n.Wiped = t.now()
	}
	if n.Store != old.Store || n.Doubted != old.Doubted || !bytes.Equal(encode(doc), encode(old.Document)) {
		t.changeNode(n)
		return "", nil
	}
	t.saveNode(n)
	if n.Free > old.Free {
		t.sweep(unhealthy.key())
	}
	return "", nil
}

// RegisterNode adds a standard member node. It waits for approval unless an
// administrator registers it.
type RegisterNode struct {
	Document dataone.Node `cbor:"1,keyasint"`
}

func (op *RegisterNode) apply(t *txn) (string, error) {
	doc, err := memberDocument(op.Document)
	if err := cmp.Or(NeedSubject(t.caller, "register a node"), err); err != nil {
		return "", err
	}
	if t.registry.node(doc.Identifier) != nil {
		return "", dataone.IdentifierNotUnique.Errorf("a node with this identifier is registered; change it with updateNodeCapabilities").About(doc.Identifier)
	}
	n := Node{Document: doc, Registrar: t.caller.Subject}
	n.Approved = t.caller.Role == Administrator || t.caller.Role == MemberNode && t.caller.Subject == doc.Identifier
	if n.Approved {
		t.changeNode(n)
		return "", nil
	}
	if len(slices.DeleteFunc(slices.Clone(t.registry.nodes), func(n *Node) bool { return n.Approved })) >= maxUnapproved {
		return "", dataone.InsufficientResources.Errorf("%d nodes wait for approval already; ask an administrator", maxUnapproved)
	}
	return "", t.saveUnapproved(n)
}

// saveUnapproved bounds what strangers can make every CN keep in memory.
func (t *txn) saveUnapproved(n Node) error {
	size := len(encode(n.Document))
	if size > largeRecord && t.boundsWaitingNodes() {
		for _, other := range t.registry.nodes {
			if !other.Approved && other.Identifier() != n.Identifier() {
				size += len(encode(other.Document))
			}
		}
		if size > maxUnapprovedBytes {
			return dataone.InsufficientResources.Errorf("the documents of nodes that wait for approval take %d MiB already; shorten this one to %d KiB, or ask an administrator", maxUnapprovedBytes>>20, largeRecord>>10)
		}
	}
	t.saveNode(n)
	return nil
}

// UpdateNode replaces a member node's document.
type UpdateNode struct {
	Document dataone.Node `cbor:"1,keyasint"`
}

func (op *UpdateNode) apply(t *txn) (string, error) {
	old, err := t.Node(op.Document.Identifier)
	if err != nil {
		return "", err
	}
	if old.Approved || t.caller.Subject != old.Registrar {
		if _, err := t.NeedNode(t.caller, old.Identifier()); err != nil {
			return "", err
		}
	}
	if old.Coordinating() {
		return "", dataone.InvalidRequest.Errorf("a CN's document follows its flags")
	}
	n := *old
	if n.Document, err = memberDocument(op.Document); err != nil {
		return "", err
	}
	switch {
	case !t.sweepsTakeTurns():
		t.changeNode(n)
	case !n.Approved: // it bears on no object
		return "", t.saveUnapproved(n)
	case !bytes.Equal(encode(n.Document), encode(old.Document)):
		t.changeNode(n)
	}
	return "", nil
}

// ManageNode is an administrator's decision about a member node.
type ManageNode struct {
	Node string `cbor:"1,keyasint"`
	// Action is approve, which also ends a drain or a retirement, drain or retire.
	Action string `cbor:"2,keyasint"`
	// Force retires a node that holds the only copy of something.
	Force bool `cbor:"3,keyasint,omitempty"`
	// IfPending refuses the action if the node no longer waits for approval.
	IfPending bool `cbor:"4,keyasint,omitempty"`
}

// TurningDown returns the command that turns down a node which waits for approval. From format 3 on, that command is
// refused if someone approves the node before it is applied.
func (v *View) TurningDown(node string) (*ManageNode, error) {
	n, err := v.Node(node)
	if err != nil {
		return nil, err
	}
	if n.Approved {
		return nil, errNotPending(node)
	}
	return &ManageNode{Node: node, Action: "retire", IfPending: v.ClusterFormat() >= 3}, nil
}

func errNotPending(node string) error {
	return dataone.InvalidRequest.Errorf("%s is no longer pending, since someone has approved it; to take it out, drain and retire it", node)
}

func (op *ManageNode) apply(t *txn) (string, error) {
	old, err := t.Node(op.Node)
	if err := cmp.Or(t.NeedAdmin(t.caller, "approve, drain or retire a node"), err); err != nil {
		return "", err
	}
	n, usage := *old, t.counters.Usage[op.Node]
	switch {
	case n.Coordinating():
		return "", dataone.InvalidRequest.Errorf("%s is a CN; remove it with `cairn cluster remove`", op.Node)
	case op.IfPending && n.Approved:
		return "", errNotPending(op.Node)
	case op.Action == "approve" && n.Foreign:
		t.admitForeign(n)
		return "", nil
	case op.Action == "approve":
		if n.Retired {
			n.VerifyBefore = t.now()
		}
		t.noteGranted(fact{Kind: factNode, Name: op.Node})
		n.Approved, n.Draining, n.Retired, n.NewDisk, n.Incident = true, false, false, false, nil
	case op.Action == "drain":
		n.Draining = true
	case op.Action != "retire":
		return "", dataone.InvalidRequest.Errorf("%s is not approve, drain or retire", pinned.Quote(op.Action, 60))
	case !n.Approved && usage.Copies == 0:
		t.deleteNode(op.Node)
		return "", nil
	default:
		if err := t.checkRetirement(old); err != nil && !op.Force {
			return "", err
		}
		n.Retired = true
		t.endUploadsOn(op.Node)
		t.stopAwaiting(&n)
		t.noteEnded(fact{Kind: factNode, Name: op.Node})
	}
	t.changeNode(n)
	return "", nil
}

// checkRetirement says why the federation still needs a node, if it does.
func (v *View) checkRetirement(n *Node) error {
	id := n.Identifier()
	switch usage := v.Usage(id); {
	case usage.Copies > 0 && (!n.Draining || v.sweeping(id)):
		return dataone.InvalidRequest.Errorf("%s holds %d copies; drain it first, and wait for that to finish", id, usage.Copies)
	case usage.Sole > 0:
		return dataone.InvalidRequest.Errorf("%s holds the only good copy of %d objects; wait for the drain, see `cairn replicas` for what holds it up, or use force", id, usage.Sole)
	case usage.Lost > 0:
		return dataone.InvalidRequest.Errorf("%d lost objects were last on %s; start it on the disk that has them, delete them, or use force", usage.Lost, id)
	case n.Doubted:
		return dataone.InvalidRequest.Errorf("%s has yet to account for what is on its disk; wait for that, or use force", id)
	}
	return nil
}
