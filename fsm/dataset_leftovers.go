package fsm

import (
	"github.com/cairn-federation/cairn/dataone"
)

// In format 2, a large publish registered its first files ahead of their version, with the version's access. If it
// then stopped, those leftovers are in no dataset, so no closing can reach them. The upgrade closes them instead.

// LeftoversDue reports whether leftovers are yet to be looked for, and can now be told from the files of datasets.
func (v *View) LeftoversDue() bool {
	return v.counters.LeftoversDue && !v.Gathering() && !v.HasUnread()
}

// MayBeLeftover reports whether an object is from before the upgrade, is in no dataset, and still has
// the access that it was registered with.
func (v *View) MayBeLeftover(o *Object) bool {
	isShared := o.Meta.AccessPolicy != nil && len(o.Meta.AccessPolicy.Allow) > 0 && o.Meta.SerialVersion == 1
	isLoose := !o.InDataset() && !o.Deleted && !o.Harvested && o.Original == ""
	return isShared && isLoose && o.Meta.DateUploaded < v.counters.DatasetsSince
}

// CloseLeftovers leaves to their rights holders the leftovers that a CN has found. Last ends the search.
type CloseLeftovers struct {
	PIDs []string `cbor:"1,keyasint,omitempty"`
	Last bool     `cbor:"2,keyasint,omitempty"`
}

func (op *CloseLeftovers) apply(t *txn) (string, error) {
	for _, pid := range op.PIDs {
		if err := checkWaiting(Caller{}, t.Object(pid), dataone.Write); err != nil {
			return "", err
		}
	}
	for _, pid := range op.PIDs {
		if old := t.Object(pid); old != nil && t.MayBeLeftover(old) {
			o := old.clone()
			o.Meta.AccessPolicy = nil
			t.commitChange(old, o, "accessPolicy")
		}
	}
	t.counters.LeftoversDue = t.counters.LeftoversDue && !op.Last
	return "", nil
}
