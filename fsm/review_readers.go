package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Curators read what waits by its identifier. They are in no object's audience, so no listing, search or
// event log shows it to them. The public goes on seeing the last version that was approved.

// IsUnderReview reports whether the approval of something that waits would open an object.
func (v *View) IsUnderReview(o *Object) bool {
	if o.Decided().Hold == nil || !v.registry.settings.Curated {
		return false
	}
	isAskedFor := func(number int64) bool { return v.isAskedFor(v.Dataset(number), o) }
	return o.AwaitsReview() || isAskedFor(o.Place().Describes) || slices.ContainsFunc(o.Place().FileOf, isAskedFor)
}

// StaysRestricted reports whether a file's restriction is only lifted once a curator approves.
func (o *Object) StaysRestricted() bool { return o.pending() != nil && o.pending().WasRestricted }

// isUnapproved reports whether the public is to be shown an earlier version in place of this one.
func (v *View) isUnapproved(o *Object) bool {
	return o != nil && (v.hasCurators() || o.pending() != nil) && !o.EverPublic()
}

// IsFollowedOnlyByUnapproved reports whether a version has successors, none of which a curator has let the public see.
func (v *View) IsFollowedOnlyByUnapproved(o *Object) bool {
	for range maxPassedOver {
		if o = v.Object(o.Meta.ObsoletedBy); !v.isUnapproved(o) {
			return false
		}
		if o.Meta.ObsoletedBy == "" {
			break
		}
	}
	return true
}

// lookupDespiteReview returns what a caller gets who may not read what an identifier names, or nil.
func (v *View) lookupDespiteReview(c Caller, id string) *Object {
	if !v.registry.settings.Curated {
		return nil
	}
	o, _ := v.Find(id)
	if o == nil || o.Waiting() {
		return nil
	}
	if v.IsCurator(c) && v.IsUnderReview(o) && checkHeld(c, o, id) == nil {
		return o
	}
	if o.Meta.Identifier == id || !v.isUnapproved(o) || v.principal(c).mayRead(v.audienceOf(o)) {
		return nil
	}
	for range maxPassedOver {
		if o = v.Object(o.Meta.Obsoletes); o == nil || o.Meta.SeriesID != id {
			return nil
		}
		if earlier, err := v.lookupNamed(c, o.Meta.Identifier, dataone.Read); err == nil {
			return earlier
		}
	}
	return nil
}

// findApproved finds the version that the public goes on seeing, if the one that the dataset leads to is not approved.
// Searches then show both, each to its readers.
func (p *pass) findApproved() {
	p.approved, p.d.Behind = DatasetVersion{}, false
	closesAll := p.Alone == "" && closesToClasses(p.Edit)
	if !p.registry.settings.Curated || closesAll || !p.isUnapproved(p.Object(p.shown.ID())) && !p.isUnapproved(p.Object(p.shown.Files.Map)) {
		return
	}
	p.d.Behind = true
	for number := p.newest; number > max(p.newest-maxPassedOver, 0); number-- {
		row := p.Version(p.d, number)
		head := p.current(p.Object(row.ID()))
		if head.isOpen() && head.Decided().Withdrawal == nil {
			p.approved = row
			return
		}
	}
}

// followSuccessor is the part of saving an object that keeps StandsIn. Old is nil for a new one.
func (t *txn) followSuccessor(old, o *Object) {
	if !t.registry.settings.Curated || o.Meta.ObsoletedBy == "" {
		return
	}
	if o.Imported && t.Object(o.Meta.ObsoletedBy) == nil { // which is yet to come
		return
	}
	isNew := t.hasCurators() && old != nil && (old.Meta.ObsoletedBy == "" || !old.isOpen())
	mayStandIn := (o.StandsIn || isNew) && !o.Harvested && !o.IsMap() && len(o.Place().FileOf) == 0
	o.StandsIn = mayStandIn && o.isOpen() && t.linked(o, true) != nil && t.nextOpen(o, true) == nil
}

// relieveStandIn follows the saving of an object that may have become a newer public version.
func (t *txn) relieveStandIn(old, o *Object) {
	if !t.registry.settings.Curated || o.Meta.Obsoletes == "" {
		return
	}
	if !old.isOpen() && access.IsPublic(&o.Meta) || old.Meta.ObsoletedBy != o.Meta.ObsoletedBy {
		if earlier := t.nextOpen(o, false); earlier != nil && earlier.StandsIn {
			t.save(earlier, earlier.clone())
		}
	}
}
