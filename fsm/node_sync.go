package fsm

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Synchronize takes an object's metadata from the node that is its authority:
// by harvest from a standard node, or from one of ours after a restore.
type Synchronize struct {
	Node string                 `cbor:"1,keyasint"`
	Meta dataone.SystemMetadata `cbor:"2,keyasint"`
}

func (op *Synchronize) apply(t *txn) (string, error) {
	n, err := t.NeedNode(t.caller, op.Node)
	if err != nil {
		return "", err
	}
	m := op.Meta
	m.AuthoritativeMemberNode = cmp.Or(m.AuthoritativeMemberNode, op.Node)
	if err := m.Validate(); err != nil {
		return "", err
	}
	t.caller.Node, t.caller.Subject = op.Node, cmp.Or(t.Normal(m.Submitter), op.Node)
	old := t.Object(m.Identifier)
	switch {
	case old == nil && m.AuthoritativeMemberNode != op.Node:
		err = dataone.InvalidSystemMetadata.Errorf("the object is new to the federation, but names %s as its authoritative node", m.AuthoritativeMemberNode)
	case old == nil:
		m.Submitter = cmp.Or(m.Submitter, m.RightsHolder)
		err = t.adopt(t.vouchedFor(n, &m), &Object{Meta: m, Harvested: !n.Enrolled})
		if err == nil {
			t.linkAgain(n, &m)
		}
	case t.isBehind(op.Node, &m, old):
	case old.Meta.AuthoritativeMemberNode == op.Node && !old.Deleted && t.overrules(n):
		t.overrule(op.Node, old, m)
		return "", nil // which leaves the conflict listed
	case old.Meta.AuthoritativeMemberNode == op.Node && !old.Deleted:
		err = t.refresh(n, old, &m)
	case m.AuthoritativeMemberNode == op.Node && t.MayInherit(op.Node, old, m.DateSysMetadataModified):
		err = t.refresh(n, old, &m)
	case !old.Deleted && (old.Copy(op.Node) != nil || m.AuthoritativeMemberNode != op.Node && m.Checksum.Equal(old.Meta.Checksum)):
		// It is only a replica there, and has no say.
		t.listIfMoved(op.Node, m.AuthoritativeMemberNode, RightsOf(&m))
		if failure, _ := t.SyncFailure(op.Node, m.Identifier); failure.Reason == movedReason {
			return "", nil // the node offers the record at each reconciliation, which must not clear the list
		}
	default:
		err = errTaken(m.Identifier)
	}
	if err == nil {
		t.delete(syncFailures.of(op.Node).str(m.Identifier))
		t.reviewCeiling(op.Node, m.Identifier)
	}
	return "", err
}

// vouchedFor returns whose reservations a node's object may use. A standard
// node cannot prove who its submitter was, so it is believed. One of ours can,
// except for what it created before a restore.
func (t *txn) vouchedFor(n *Node, m *dataone.SystemMetadata) principal {
	p := t.principal(Caller{Subject: n.Identifier()})
	late := func(id string) bool {
		r := t.name(id).Reservation
		return r != nil && r.Made >= t.counters.Restored
	}
	if !n.Enrolled || !late(m.Identifier) && !late(m.SeriesID) {
		p.subjects = slices.Concat(p.subjects, []string{t.Normal(m.RightsHolder)},
			t.principal(Caller{Subject: t.Normal(m.Submitter)}).subjects)
	}
	return p
}

func (t *txn) refresh(n *Node, old *Object, m *dataone.SystemMetadata) error {
	was := &old.Meta
	if n.Enrolled && m.DateSysMetadataModified <= was.DateSysMetadataModified {
		return nil // its copy of our own record, and no newer
	}
	defer t.inMode(recalled, true)()
	t.holdToCeiling(was, m)
	if err := cmp.Or(t.checkFixed(was, m), checkSetOnce(old.keepLink(m), m)); err != nil {
		return err
	}
	isHeir := n.Identifier() != was.AuthoritativeMemberNode
	if node := m.AuthoritativeMemberNode; node != was.AuthoritativeMemberNode && !old.HeldBy(node) && !isHeir {
		return dataone.InvalidSystemMetadata.Errorf("authoritativeMemberNode: %s has no completed copy of the object", node)
	}
	if m.SeriesID != was.SeriesID {
		p := t.vouchedFor(n, m)
		if err := t.checkAdoptedSeries(m.SeriesID, p, t.mayRejoin(p, m)); err != nil {
			return err
		}
	}
	o := withMutable(old, m)
	if isHeir {
		t.seatHeir(n.Identifier(), o)
	}
	o.Meta.DateSysMetadataModified = cmp.Or(m.DateSysMetadataModified, was.DateSysMetadataModified)
	if !bytes.Equal(encode(o.Meta), encode(was)) {
		o.RightsDate = 0
		o.Meta.SerialVersion = max(was.SerialVersion+1, m.SerialVersion)
		t.save(old, o)
		t.logEvent(terms.EventUpdate, o, "synchronized")
	}
	return nil
}

// RequestSync asks the leader to harvest one object soon.
type RequestSync struct {
	PID string `cbor:"1,keyasint"`
}

func (op *RequestSync) apply(t *txn) (string, error) {
	if err := dataone.CheckIdentifier(op.PID); err != nil {
		return "", err
	}
	p, o, allowed := t.principal(t.caller), t.Object(op.PID), false
	for _, n := range t.registry.nodes {
		id := n.Identifier()
		if p.speaksFor(id) || p.Role == Administrator && (o == nil || o.Meta.AuthoritativeMemberNode == id) {
			allowed = true
			if n.Harvestable() {
				t.set(syncRequests.of(id).str(op.PID), encode(t.nextChange()))
			}
		}
	}
	if !allowed && p.Role != Administrator {
		return "", dataone.NotAuthorized.Errorf("only an approved member node or an administrator may ask for synchronization")
	}
	return "", nil
}

// SyncRequest is an object to harvest. Number tells it from a later request.
type SyncRequest struct {
	PID    string `cbor:"1,keyasint"`
	Number int64  `cbor:"2,keyasint"`
}

// SyncRequests returns some of a node's open requests.
func (v *View) SyncRequests(node string, limit int) (open []SyncRequest) {
	for k, value := range v.scan(syncRequests.of(node), nil) {
		open = append(open, SyncRequest{k.text(), decode[int64](v, value)})
		if len(open) == limit {
			break
		}
	}
	return open
}

// SyncFailure is an object that could not be harvested.
type SyncFailure struct {
	PID    string       `cbor:"1,keyasint"`
	Reason string       `cbor:"2,keyasint"`
	Time   dataone.Time `cbor:"3,keyasint,omitempty"`
	// Modified is the node's date for the refused version, if trying that
	// version again is pointless.
	Modified dataone.Time `cbor:"4,keyasint,omitempty"`
}

// SyncFailures returns a node's failures, in order, from a PID on.
func (v *View) SyncFailures(node, from string, limit int) (failures []SyncFailure) {
	for _, value := range v.scan(syncFailures.of(node), key(from)) {
		failures = append(failures, decode[SyncFailure](v, value))
		if len(failures) == limit {
			break
		}
	}
	return failures
}

// SyncFailure returns why an object was not harvested from a node, if it was not.
func (v *View) SyncFailure(node, pid string) (SyncFailure, bool) {
	return get[SyncFailure](v, syncFailures.of(node).str(pid))
}

// Harvest is how far a standard node has been read.
type Harvest struct {
	// Cursor is in the node's own time: all that was modified before it is read.
	Cursor dataone.Time `cbor:"1,keyasint,omitempty"`
	// Finished is when a pass last reached the end of the list, and Complete
	// when one last did so from the very start.
	Finished dataone.Time `cbor:"2,keyasint,omitempty"`
	Complete dataone.Time `cbor:"3,keyasint,omitempty"`
	// Log is in the node's own time too: all that it logged before is read.
	Log dataone.Time `cbor:"4,keyasint,omitempty"`
}

// Harvested records progress on a node.
type Harvested struct {
	Node     string        `cbor:"1,keyasint"`
	Cursor   dataone.Time  `cbor:"2,keyasint,omitempty"`
	Finished bool          `cbor:"3,keyasint,omitempty"`
	Complete bool          `cbor:"4,keyasint,omitempty"`
	Served   []SyncRequest `cbor:"5,keyasint,omitempty"`
	Failures []SyncFailure `cbor:"6,keyasint,omitempty"`
}

func (op *Harvested) apply(t *txn) (string, error) {
	old, err := t.Node(op.Node)
	if err != nil {
		return "", err
	}
	n := *old
	n.Harvest.Cursor = cmp.Or(op.Cursor, n.Harvest.Cursor)
	if op.Finished {
		n.Harvest.Finished = t.now()
	}
	if op.Complete {
		n.Harvest.Complete = t.now()
	}
	t.saveNode(n)
	for _, request := range op.Served {
		k := syncRequests.of(op.Node).str(request.PID)
		if number, _ := get[int64](&t.View, k); number == request.Number {
			t.delete(k)
		}
	}
	for _, failure := range op.Failures {
		failure.Time = t.now()
		t.set(syncFailures.of(op.Node).str(failure.PID), encode(failure))
		t.appendEvent(Event{Time: t.now(), Name: terms.EventSyncFailed, Identifier: failure.PID,
			Subject: t.caller.Subject, Node: op.Node, Detail: failure.Reason}, t.Object(failure.PID))
	}
	return "", nil
}
