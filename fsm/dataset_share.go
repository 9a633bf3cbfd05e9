package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Share edits a dataset. What it takes away, it takes from every version. What it grants is for the newest,
// unless AllVersions is set. An older version's PID means that one alone.
type Share struct {
	ID          string      `cbor:"1,keyasint"`
	Edit        access.Edit `cbor:"2,keyasint,omitempty"`
	AllVersions bool        `cbor:"3,keyasint,omitempty"`
	// Replicas, if set, is how many copies each object is to have beyond the original.
	Replicas *int32 `cbor:"4,keyasint,omitempty"`
}

func (op *Share) apply(t *txn) (string, error) { return t.decide(op) }

func (op *Share) begin(t *txn) (*pass, error) {
	e := errand{Edit: op.Edit, AllVersions: op.AllVersions}
	if op.Replicas != nil {
		e.Replication = &dataone.ReplicationPolicy{NumberReplicas: op.Replicas, ReplicationAllowed: new(*op.Replicas > 0)}
	}
	at, isAlone, err := t.decidable(op.ID, op.AllVersions)
	if err := cmp.Or(op.Edit.Validate(), e.Replication.Validate(), err); err != nil {
		return nil, err
	}
	if o, _ := t.Find(op.ID); len(op.Edit.Grant) > 0 && !op.AllVersions && t.isOlder(at, o) { // as for a series that has ended
		isAlone = true
	}
	if isAlone {
		e.Alone, e.ByOutsider = at.ID(), t.checkManages(at, false) != nil
	}
	p := t.decisionPass(at.Dataset, e)
	ruling := cmp.Or(t.newestMetadata(at.Dataset), t.Object(at.Metadata))
	if isAlone {
		ruling = t.Object(at.ID())
	}
	_, takes := access.Edit{Limit: op.Edit.Limit}.Apply(ruling.AsShared())
	closes := takes || op.Edit.Private || len(op.Edit.Revoke) > 0
	if closesToClasses(op.Edit) {
		p.d.Decisions.forgetReview()
	}
	switch {
	case isAlone && (closes || op.Edit.Archive || op.Edit.GrantsPublic()):
		p.mark(at.DatasetVersion, func(terms *Terms) { terms.Shut = !op.Edit.GrantsPublic() })
	case closes:
		p.d.Decisions.Closed = t.now()
	}
	return p, nil
}
