package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Harvesters and the DOI agency each keep a copy of what is public. This file notices when a command changes that,
// and then has the catalogue and the queue of DOIs follow. An object that never was public costs nothing here.

// outwardChanges are the objects, and the datasets by their numbers, whose public face the command may have changed.
type outwardChanges struct {
	pids     []string
	datasets []int64
}

// noteOutwardChange is the part of saving an object that fills those lists.
func (t *txn) noteOutwardChange(old, o *Object) {
	hasDOI := t.counters.DOIs.Minted > 0 && len(t.mintedAs(o)) > 0
	describes := t.mayDescribe(o)
	if !describes && o.Membership == nil && !hasDOI || o.Original != "" {
		return
	}
	if !looksDifferent(old, o) || !o.EverPublic() && !access.IsPublic(&old.Meta) && old.ClosedUntil() == o.ClosedUntil() {
		return
	}
	if hasDOI || describes && !o.IsMap() {
		t.outward.pids = append(t.outward.pids, o.Meta.Identifier)
	}
	for _, number := range append([]int64{o.Place().Describes}, o.Place().FileOf...) {
		if number != 0 && !slices.Contains(t.outward.datasets, number) {
			t.outward.datasets = append(t.outward.datasets, number)
		}
	}
}

// mayDescribe is true for science metadata and maps, also if they are too large for the CNs to keep.
func (v *View) mayDescribe(o *Object) bool {
	return o.Kept || !v.registry.settings.Preserves(o.Meta.Size) && v.KeptByCoordinators(o.Meta.FormatID)
}

// looksDifferent is false for a change that is only about an object's copies.
func looksDifferent(old, o *Object) bool {
	was, is := old.Place(), o.Place()
	isMoved := was.Describes != is.Describes || was.Version != is.Version || was.Past != is.Past || was.Path != is.Path
	isChanged := old.Deleted != o.Deleted || old.Meta.SerialVersion != o.Meta.SerialVersion || old.Meta.ObsoletedBy != o.Meta.ObsoletedBy
	isClosedAgain := old.isOpen() != o.isOpen() || old.Meta.Archived != o.Meta.Archived || !sameTerms(old, o) // as by a note
	return isMoved || isChanged || isClosedAgain || old.Waiting() != o.Waiting() || old.Preserved != o.Preserved || old.Kept != o.Kept
}

// reviewOutward has an object looked at again, although it may not have changed.
func (t *txn) reviewOutward(o *Object) {
	if t.keepsDatasets() && t.IsMetadata(&o.Meta) && o.Original == "" && o.EverPublic() {
		t.outward.pids = append(t.outward.pids, o.Meta.Identifier)
	}
}

// followOutward follows every command, once its datasets are up to date.
func (t *txn) followOutward() {
	changes := t.outward
	if len(changes.pids)+len(changes.datasets) == 0 {
		return
	}
	t.outward = outwardChanges{}
	for _, number := range changes.datasets {
		if d := t.Dataset(number); d != nil && d.Versions > 0 {
			changes.pids = append(changes.pids, t.Version(d, d.Versions).Metadata)
		}
	}
	slices.Sort(changes.pids)
	var items []string
	queued := map[int64]bool{}
	for _, pid := range slices.Compact(changes.pids) {
		o := t.Object(pid)
		items = append(items, t.itemsAround(o)...)
		if number := o.Place().Describes; number == 0 || o.Deleted || !queued[number] {
			t.queueDOIsOf(o)
			queued[number] = true
		}
	}
	slices.Sort(items)
	for _, id := range slices.Compact(items) {
		t.refreshItem(id)
	}
}

// isOpen reports whether anyone may read an object, or will once it no longer waits after a restore.
func (o *Object) isOpen() bool { return o != nil && !o.Deleted && access.IsPublic(&o.Meta) }
