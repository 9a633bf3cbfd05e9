package fsm

import (
	"crypto/sha256"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Reconcile records what a Cairn node found when it compared its disk with the state.
type Reconcile struct {
	Node   string  `cbor:"1,keyasint"`
	Run    string  `cbor:"2,keyasint"`
	Claims []Claim `cbor:"3,keyasint,omitempty"`
	// Deleted lists deletions that a restore undid. The CN has checked their receipts.
	Deleted []Deletion `cbor:"4,keyasint,omitempty"`
	// Resolved lists the PIDs whose conflicts on the node have ended.
	Resolved []string `cbor:"5,keyasint,omitempty"`
}

// Claim is a node's own finding on one copy.
type Claim struct {
	Finding Finding `cbor:"1,keyasint"`
	// Status is the copy's as the node last heard it, or empty if it had none.
	Status dataone.ReplicationStatus `cbor:"2,keyasint,omitempty"`
	// Checksum is that of the bytes, if they are said to be good.
	Checksum dataone.Checksum `cbor:"3,keyasint"`
}

// Deletion names one deleted object, and no other that came to have its PID.
type Deletion struct {
	PID      string           `cbor:"1,keyasint"`
	Checksum dataone.Checksum `cbor:"2,keyasint"`
	Uploaded dataone.Time     `cbor:"3,keyasint"`
}

// CheckRun refuses a process that does not speak for an active node.
func (v *View) CheckRun(node, run string) error {
	if n := v.registry.node(node); n == nil || !n.Active() || n.Run != run {
		return dataone.VersionMismatch.Errorf("this process does not speak for %s now", node)
	}
	return nil
}

func (op *Reconcile) apply(t *txn) (string, error) {
	if err := t.CheckRun(op.Node, op.Run); err != nil {
		return "", err
	}
	t.caller.Node, t.caller.Subject = op.Node, op.Node
	for _, claim := range op.Claims {
		t.takeClaim(op.Node, claim)
	}
	for _, deletion := range op.Deleted {
		t.deleteAgain(op.Node, deletion)
	}
	for _, pid := range op.Resolved {
		t.delete(syncFailures.of(op.Node).str(pid))
		t.forgetCeilings(op.Node, pid)
	}
	return "", nil
}

// takeClaim ignores a claim that the copy has outlived: the node asks again.
func (t *txn) takeClaim(node string, claim Claim) {
	f := claim.Finding
	old := t.Object(f.PID)
	good := f.Problem == ""
	if old == nil {
		t.takeDraftClaim(node, claim)
		return
	}
	if good && !claim.Checksum.Equal(old.Meta.Checksum) {
		return
	}
	o := old.clone()
	switch c := o.Copy(node); {
	case c == nil && claim.Status == "" && good && t.Welcomes(old, node):
		t.takeBack(o, node)
	case c == nil || c.Status != claim.Status || c.Since != f.Since:
		return
	case good || c.Status == dataone.Completed:
		t.recordFinding(o, c, f)
	}
	t.save(old, o)
}

// takeBack counts a copy that the state did not list. Nothing tells such a claim
// from one that was long on its way, so the copy is audited at once.
func (t *txn) takeBack(o *Object, node string) {
	o.Dropping = without(o.Dropping, node)
	t.delete(notices.of(node).str(o.Meta.Identifier))
	o.Copies = append(o.Copies, Copy{Node: node})
	c := o.Copy(node)
	t.setStatus(o, c, dataone.Completed, "")
	c.Check = true
}

// deleteAgain also takes the PID of an object that came and went since the backup,
// so that no node that missed the deletion can register it again.
func (t *txn) deleteAgain(node string, d Deletion) {
	n := t.name(d.PID)
	switch old := n.Object; {
	case !n.registered():
		t.endReservation(d.PID, n.Reservation)
		t.save(nil, &Object{Deleted: true, Former: []string{node}, Meta: dataone.SystemMetadata{Identifier: d.PID, Checksum: d.Checksum, DateUploaded: d.Uploaded}})
	case old != nil && !old.Deleted && old.Meta.DateUploaded == d.Uploaded && old.Meta.Checksum.Equal(d.Checksum):
		o := old.clone()
		o.Deleted = true
		t.save(old, o)
		t.logEvent(terms.EventDelete, o, "deleted again after a restore")
	}
}

// accountFor notes what follows from an object's plan: for the census, for the nodes
// that lost it or had it once, and for the trash that may still have it.
func (t *txn) accountFor(old, o *Object) {
	o.Wanted = new(placement{Object: o, registry: t.registry}.wanted())
	if !old.Deleted && old.Wanted == nil && old.Original == "" { // format 1 kept only who named a subject first
		t.noteGrants(access.Named(&old.Meta, t.Normal), t.Normal(old.Meta.RightsHolder), t.Normal(old.Meta.Submitter))
	}
	for _, c := range old.Copies {
		if n := t.registry.node(c.Node); n != nil && !n.Coordinating() && o.Copy(c.Node) == nil && !slices.Contains(o.Former, c.Node) {
			o.Former = append(o.Former, c.Node)
		}
	}
	for i := range o.Copies {
		c := &o.Copies[i]
		if t.notesReturns() && c.Pending() && t.registry.follows(c.Node) && slices.Contains(o.Former, c.Node) {
			c.Again = true
		}
		o.Former = without(o.Former, c.Node)
		had := c.Status == dataone.Invalidated || c.Status != dataone.Completed && c.Node == o.Meta.AuthoritativeMemberNode
		c.Last = o.Health == Lost && had
	}
	t.noteOriginal(old, o)
	if o.Deleted && !old.Deleted { // a former holder may have kept damaged bytes, as all that was left
		for _, node := range o.Former {
			if n := t.registry.node(node); n != nil && !n.Retired && !slices.Contains(o.Dropping, node) {
				o.Dropping = append(o.Dropping, node)
			}
		}
	}
	if listed := old.Deleted && old.Wanted != nil; o.Deleted && !listed {
		t.set(deletionKey(sha256.Sum256([]byte(o.Meta.Identifier))), []byte(o.Meta.Identifier))
		t.counters.Deletions++
	}
}
