package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Amend changes the access, the rights holder or the archiving of a dataset's objects, all or none.
type Amend struct {
	// Newest are the objects that were the last of their versions when the parts were listed.
	Newest []string    `cbor:"1,keyasint,omitempty"`
	Parts  []Amendment `cbor:"2,keyasint"`
}

// Amendment is one edit, and the objects that it is for.
type Amendment struct {
	Edit access.Edit `cbor:"1,keyasint"`
	PIDs []string    `cbor:"2,keyasint"`
}

// MaxAmended is the most objects in an Amend: the members, and as many descriptions of them.
const MaxAmended = 2 * MaxMembers

func (op *Amend) apply(t *txn) (string, error) {
	if t.keepsDatasets() {
		return "", errOutdated()
	}
	if err := cmp.Or(NeedSubject(t.caller, "change a dataset"), op.check()); err != nil {
		return "", err
	}
	for _, pid := range op.Newest {
		if o := t.Object(pid); o != nil && o.Meta.ObsoletedBy != "" {
			return "", dataone.VersionMismatch.Errorf("the dataset has had a new version meanwhile; repeat the change")
		}
	}
	s := t.newChangeSet()
	for _, part := range op.Parts {
		editor := &access.Editor{Edit: part.Edit}
		for _, pid := range part.PIDs {
			o, err := t.changeable(pid, dataone.ChangePermission)
			if err != nil {
				return "", err
			}
			s.weigh(o)
			s.amend(o, editor)
			if err := s.checkWeight(); err != nil {
				return "", err
			}
		}
	}
	return "", s.commit()
}

func (op *Amend) check() (err error) {
	count := len(op.Newest)
	for _, part := range op.Parts {
		count += len(part.PIDs)
		err = cmp.Or(err, part.Edit.Validate())
	}
	if count > MaxAmended {
		return dataone.InvalidRequest.Errorf("one command changes at most %d objects", MaxAmended)
	}
	return err
}
