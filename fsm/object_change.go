package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// changeable returns an object that the caller may change here.
func (t *txn) changeable(id string, needed dataone.Permission) (*Object, error) {
	o, err := t.Lookup(t.caller, id, needed)
	if err == nil {
		err = checkChangedHere(o, id)
	}
	if err != nil {
		return nil, err
	}
	return o, nil
}

// MayChange says whether a caller may change an object here.
func (v *View) MayChange(c Caller, o *Object, needed dataone.Permission) error {
	pid := o.Meta.Identifier
	return cmp.Or(v.principal(c).need(&o.Meta, pid, needed), checkChangedHere(o, pid))
}

func checkChangedHere(o *Object, id string) error {
	switch {
	case o.Original != "":
		return dataone.InvalidRequest.Errorf("this is a conversion, which follows its original; change %s", o.Original).About(id)
	case o.Harvested:
		return dataone.NotAuthorized.Errorf("%s is the authority for this object; change it there", o.Meta.AuthoritativeMemberNode).About(id)
	}
	return nil
}

func checkVersion(o *Object, serialVersion uint64) error {
	if have := o.Meta.SerialVersion; have != serialVersion {
		return dataone.VersionMismatch.Errorf("serialVersion is %d, not %d; read the system metadata again and repeat the change", have, serialVersion).About(o.Meta.Identifier)
	}
	return nil
}

// Target names an object as its changer last saw it.
type Target struct {
	ID            string `cbor:"1,keyasint"`
	SerialVersion uint64 `cbor:"2,keyasint"`
}

// change edits one object's metadata and returns its PID.
func (t *txn) change(target Target, needed dataone.Permission, what string, edit func(*dataone.SystemMetadata) error) (string, error) {
	old, err := t.changeable(target.ID, needed)
	if err != nil {
		return "", err
	}
	o := old.clone()
	if err := cmp.Or(checkVersion(old, target.SerialVersion), edit(&o.Meta)); err != nil {
		return "", err
	}
	if err := t.billChange(old, o); err != nil {
		return "", err
	}
	t.commitChange(old, o, what)
	return o.Meta.Identifier, nil
}

func (t *txn) commitChange(old, o *Object, what string) {
	t.noteRevision(old, o)
	t.touch(o)
	t.save(old, o)
	t.logEvent(terms.EventUpdate, o, what)
}

// SetAccess replaces an access policy.
type SetAccess struct {
	Target Target               `cbor:"1,keyasint"`
	Policy dataone.AccessPolicy `cbor:"2,keyasint"`
	// Restrict says that the caller means to close the object, even if the policy takes nothing away.
	Restrict bool `cbor:"3,keyasint,omitempty"`
}

func (op *SetAccess) apply(t *txn) (string, error) {
	old, err := t.changeable(op.Target.ID, dataone.ChangePermission)
	if err != nil {
		return "", err
	}
	if old.asClientSawIt(&op.Policy).SerialVersion != op.Target.SerialVersion {
		err = checkVersion(old, op.Target.SerialVersion)
	}
	if err := cmp.Or(err, op.Policy.Validate()); err != nil {
		return "", err
	}
	o := old.clone()
	o.Meta.AccessPolicy = &op.Policy
	if err := t.billChange(old, o); err != nil {
		return "", err
	}
	isOwnDecision := old.Place().ClosedSerial != old.Meta.SerialVersion
	insists := op.Restrict || len(op.Policy.Allow) == 0 && isOwnDecision
	if err := t.commitByClient(old, o, "accessPolicy", insists); err != nil {
		return "", err
	}
	return o.Meta.Identifier, nil
}

// SetRightsHolder gives an object away.
type SetRightsHolder struct {
	Target  Target `cbor:"1,keyasint"`
	Subject string `cbor:"2,keyasint"`
}

func (op *SetRightsHolder) apply(t *txn) (string, error) {
	return t.change(op.Target, dataone.ChangePermission, "rightsHolder", func(m *dataone.SystemMetadata) error {
		m.RightsHolder = op.Subject
		return dataone.CheckSubject(op.Subject)
	})
}

// SetReplicationPolicy replaces a replication policy.
type SetReplicationPolicy struct {
	Target Target                    `cbor:"1,keyasint"`
	Policy dataone.ReplicationPolicy `cbor:"2,keyasint"`
}

func (op *SetReplicationPolicy) apply(t *txn) (string, error) {
	return t.change(op.Target, dataone.ChangePermission, "replicationPolicy", func(m *dataone.SystemMetadata) error {
		m.ReplicationPolicy = &op.Policy
		return op.Policy.Validate()
	})
}

// SetObsoletedBy links two existing objects, at both ends.
type SetObsoletedBy struct {
	Target Target `cbor:"1,keyasint"`
	By     string `cbor:"2,keyasint"`
}

func (op *SetObsoletedBy) apply(t *txn) (string, error) {
	var newer *Object
	pid, err := t.change(op.Target, dataone.Write, "obsoleted by "+op.By, func(m *dataone.SystemMetadata) (err error) {
		m.ObsoletedBy = op.By
		newer, err = t.linkable(m.Identifier, op.By, op.By)
		return cmp.Or(err, t.guardNewLinks(op))
	})
	if err == nil {
		t.link(newer, pid, "")
	}
	return "", err
}

// maxChain bounds the walk along a chain of versions.
const maxChain = 100_000

// linkable checks that newer may obsolete older without a fork or a loop, and
// returns the far end, which the caller must be able to change too.
func (t *txn) linkable(older, newer, far string) (*Object, error) {
	other, err := t.changeable(far, dataone.Write)
	if err != nil {
		return nil, err
	}
	if other.Meta.Identifier != far {
		return nil, dataone.InvalidRequest.Errorf("versions are linked by PID, and this is a series identifier").About(far)
	}
	if by := t.Object(older).Meta.ObsoletedBy; by != "" && by != newer {
		return nil, dataone.InvalidRequest.Errorf("%s is already obsoleted by %s", older, by)
	}
	if of := t.Object(newer).Meta.Obsoletes; of != "" && of != older {
		return nil, dataone.InvalidRequest.Errorf("%s already obsoletes %s", newer, of)
	}
	if err := t.checkJoining(t.Object(older), t.Object(newer)); err != nil {
		return nil, err
	}
	o := t.Object(newer)
	for steps := 0; o != nil; steps++ {
		if o.Meta.Identifier == older || steps == maxChain {
			return nil, dataone.InvalidRequest.Errorf("%s cannot obsolete %s: the versions would form a loop", newer, older)
		}
		o = t.Object(o.Meta.ObsoletedBy)
	}
	return other, nil
}

// link sets the far end of a link that linkable allowed. Old may be nil.
func (t *txn) link(old *Object, obsoletes, obsoletedBy string) {
	if old == nil {
		return
	}
	o := old.clone()
	o.Meta.Obsoletes, o.Meta.ObsoletedBy = cmp.Or(obsoletes, o.Meta.Obsoletes), cmp.Or(obsoletedBy, o.Meta.ObsoletedBy)
	if o.Meta.Obsoletes != old.Meta.Obsoletes || o.Meta.ObsoletedBy != old.Meta.ObsoletedBy {
		t.commitChange(old, o, "linked to "+obsoletes+obsoletedBy)
	}
}

// Archive retires an object from use. It still resolves and reads.
type Archive struct {
	ID string `cbor:"1,keyasint"`
}

func (op *Archive) apply(t *txn) (string, error) {
	old, err := t.changeable(op.ID, dataone.ChangePermission)
	if err != nil {
		return "", err
	}
	if !old.Meta.Archived {
		o := old.clone()
		o.Meta.Archived = true
		t.commitChange(old, o, "archived")
	}
	return old.Meta.Identifier, nil
}

// Delete removes an object from every node, for good.
type Delete struct {
	ID string `cbor:"1,keyasint"`
	// These two are for the tombstone of a version that was public.
	Reason   string `cbor:"2,keyasint,omitempty"`
	Citation string `cbor:"3,keyasint,omitempty"`
}

func (op *Delete) apply(t *txn) (string, error) {
	if err := t.NeedAdmin(t.caller, "delete an object (its owner can archive it)"); err != nil {
		return "", err
	}
	old, err := t.Find(op.ID)
	if err := cmp.Or(err, checkReason(op.Reason)); err != nil {
		return "", err
	}
	o := old.clone()
	o.Deleted = true
	t.bury(o, op)
	t.save(old, o)
	t.logEvent(terms.EventDelete, o, "")
	return o.Meta.Identifier, nil
}
