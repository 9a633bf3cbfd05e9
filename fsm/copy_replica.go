package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// ReportReplica changes the status of one copy. The CN that proposes
// "completed" has first checked the node's bytes against the checksum.
type ReportReplica struct {
	PID     string                    `cbor:"1,keyasint"`
	Node    string                    `cbor:"2,keyasint"`
	Status  dataone.ReplicationStatus `cbor:"3,keyasint"`
	Problem string                    `cbor:"4,keyasint,omitempty"`
	// Suspect is a node that may have served wrong bytes.
	Suspect string `cbor:"5,keyasint,omitempty"`
	// SerialVersion is set by updateReplicationMetadata, with which an
	// administrator may make any change.
	SerialVersion *uint64 `cbor:"6,keyasint,omitempty"`
	// Run is the node's when its bytes were checked.
	Run string `cbor:"7,keyasint,omitempty"`
	// Claimed, with the status requested, says that a standard node has reported
	// the copy complete, which is yet to be checked.
	Claimed bool `cbor:"8,keyasint,omitempty"`
}

var transitions = map[dataone.ReplicationStatus][]dataone.ReplicationStatus{
	dataone.Queued:    {dataone.Requested, dataone.Completed, dataone.Failed},
	dataone.Requested: {dataone.Completed, dataone.Failed},
	dataone.Completed: {dataone.Invalidated},
}

// CheckReport returns the object if the caller may make the report.
func (v *View) CheckReport(c Caller, op *ReportReplica) (*Object, error) {
	_, err := v.NeedNode(c, op.Node)
	if err := cmp.Or(err, op.Status.Validate()); err != nil {
		return nil, err
	}
	o, err := v.Find(op.PID)
	if err != nil {
		return nil, err
	}
	if op.SerialVersion != nil {
		if err := checkVersion(o, *op.SerialVersion); err != nil {
			return nil, err
		}
	}
	switch held := o.Copy(op.Node); {
	case slices.Contains(o.Dropping, op.Node) || slices.Contains(o.Strays, op.Node) || v.registry.node(op.Node).Coordinating():
		return nil, dataone.InvalidRequest.Errorf("%s is to hold no copy of this object now", op.Node).About(op.PID)
	case op.SerialVersion != nil && c.Role == Administrator, v.isLate(o, op):
	case held == nil:
		return nil, dataone.InvalidRequest.Errorf("%s was not asked to hold a copy of this object", op.Node).About(op.PID)
	case held.Status != op.Status && !slices.Contains(transitions[held.Status], op.Status):
		return nil, dataone.InvalidRequest.Errorf("a %s replica cannot become %s", held.Status, op.Status).About(op.PID)
	}
	return o, nil
}

func (op *ReportReplica) apply(t *txn) (string, error) {
	old, err := t.CheckReport(t.caller, op)
	if err != nil {
		return "", err
	}
	if t.runHasEnded(op.Node, op.Run) {
		return "", dataone.InvalidRequest.Errorf("%s has started again since its copy was checked", op.Node).About(op.PID)
	}
	o := old.clone()
	if o.Copy(op.Node) == nil {
		o.Copies = append(o.Copies, Copy{Node: op.Node})
	}
	if suspect := o.Copy(op.Suspect); suspect != nil && suspect.Status == dataone.Completed {
		suspect.Check = true
	}
	if op.SerialVersion != nil {
		o.Meta.SerialVersion++
	}
	c := o.Copy(op.Node)
	t.setStatus(o, c, op.Status, op.Problem)
	c.Claimed = c.Claimed || op.Claimed && c.Pending()
	t.save(old, o)
	return "", nil
}

func (t *txn) setStatus(o *Object, c *Copy, status dataone.ReplicationStatus, problem string) {
	if status == c.Status {
		return
	}
	event := Event{Time: t.now(), Identifier: o.Meta.Identifier, Subject: t.caller.Subject, Node: c.Node, Address: t.caller.Address, UserAgent: t.caller.UserAgent}
	c.Unchecked, c.Claimed = 0, false
	switch status {
	case dataone.Requested:
		c.Status, c.Since = status, cmp.Or(c.Since, t.now())
	case dataone.Queued:
		c.Status, c.Since = status, t.now()
	case dataone.Completed:
		*c = Copy{Node: c.Node, Status: status, Since: t.now(), Verified: t.now()}
		event.Name = terms.EventReplicate
	case dataone.Failed, dataone.Invalidated:
		c.Status, c.Since, c.Problem, c.Check = status, t.now(), problem, false
		event.Name, event.Detail = terms.EventReplicationFailed, problem
		if status == dataone.Failed {
			c.Failures++
		}
	}
	if event.Name != "" {
		t.appendEvent(event, o)
	}
}

// RemoveReplica takes a replica off a node. If it is wanted it is made anew.
type RemoveReplica struct {
	Target Target `cbor:"1,keyasint"`
	Node   string `cbor:"2,keyasint"`
}

// MayRemove returns the object if the caller may ask for the removal.
func (v *View) MayRemove(c Caller, op *RemoveReplica) (*Object, error) {
	o, err := v.Find(op.Target.ID)
	if err != nil {
		return nil, err
	}
	if who := v.principal(c); !who.speaksFor(op.Node) {
		err = who.need(&o.Meta, op.Target.ID, dataone.ChangePermission)
	}
	return o, cmp.Or(checkWaiting(c, o, dataone.ChangePermission), err, checkVersion(o, op.Target.SerialVersion))
}

func (op *RemoveReplica) apply(t *txn) (string, error) {
	old, err := t.MayRemove(t.caller, op)
	if err != nil {
		return "", err
	}
	elsewhere := slices.ContainsFunc(t.Sources(old), func(n *Node) bool {
		return !n.Coordinating() && n.Identifier() != op.Node && !n.Doubted && old.Copy(n.Identifier()).Unchecked == 0
	})
	switch c := old.Copy(op.Node); {
	case c == nil:
		return "", dataone.NotFound.Errorf("%.200s has no replica of this object", op.Node).About(op.Target.ID)
	case t.registry.follows(op.Node) && op.Node != old.Meta.AuthoritativeMemberNode && old.BelongsTo(op.Node):
		return "", dataone.InvalidRequest.Errorf("that is the repository's own original; delete it there, or delete the object").About(op.Target.ID)
	case c.Sole || op.Node == old.Meta.AuthoritativeMemberNode || !elsewhere:
		return "", dataone.InvalidRequest.Errorf("that is the original, or no other node has a good copy; drain the node, or delete the object").About(op.Target.ID)
	}
	o := old.clone()
	placement{Object: o, registry: t.registry}.drop(func(c *Copy) bool { return c.Node == op.Node })
	o.Meta.SerialVersion++
	t.save(old, o)
	return "", nil
}

// MayReplicate says whether a subject speaks for a node that is to fetch the object.
func (v *View) MayReplicate(subject, pid string) error {
	o, err := v.Find(pid)
	if err != nil {
		return err
	}
	p := v.principal(Caller{Subject: v.Normal(subject), Role: MemberNode})
	if !slices.ContainsFunc(o.Copies, func(c Copy) bool {
		mayBeLate := c.Status == dataone.Failed && v.registry.follows(c.Node)
		return (c.Pending() || mayBeLate) && p.speaksFor(c.Node)
	}) {
		return dataone.NotAuthorized.Errorf("%.200s is not a node that was asked to replicate this object", subject).About(pid)
	}
	return nil
}
