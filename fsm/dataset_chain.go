package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// A record's versions follow the links between science metadata, whichever client made them.

// linked returns the far end of one of an object's links. Only a link that both ends have, or one within a series, counts.
func (v *View) linked(o *Object, forward bool) *Object {
	far, back := o.Meta.Obsoletes, func(o *Object) string { return o.Meta.ObsoletedBy }
	if forward {
		far, back = o.Meta.ObsoletedBy, func(o *Object) string { return o.Meta.Obsoletes }
	}
	if far == "" {
		return nil
	}
	other, sid := v.Object(far), o.Meta.SeriesID
	if other == nil || other.IsMap() || back(other) != o.Meta.Identifier && (sid == "" || sid != other.Meta.SeriesID) {
		return nil
	}
	return other
}

// checkJoining refuses a link by which a co-author would put a version before a dataset's first, or join two records
// with their decisions. It may only append metadata that is in no record, and to a record only what it has uploaded itself.
func (t *txn) checkJoining(older, newer *Object) error {
	if err := t.checkSameKind(older, &newer.Meta); err != nil {
		return err
	}
	isVersion := t.IsMetadata(&newer.Meta) || newer.Place().Describes != 0 && !newer.IsMap()
	if !t.keepsDatasets() || !isVersion || newer.Meta.Obsoletes == older.Meta.Identifier && older.Meta.ObsoletedBy != "" {
		return nil
	}
	p := t.principal(t.caller)
	manages := func(o *Object) bool {
		if d := t.DatasetOf(o); d != nil {
			o = cmp.Or(t.newestMetadata(d), o)
		}
		return p.may(&o.Meta, dataone.ChangePermission)
	}
	isAlone := newer.Place().Describes == 0 && newer.Meta.ObsoletedBy == ""
	mayAppend := isAlone && (p.is(newer.Meta.Submitter) || older.Place().Describes == 0)
	if manages(older) && manages(newer) || !manages(older) && mayAppend {
		return t.checkSuccessor(older)
	}
	return dataone.NotAuthorized.Errorf("linking %s to %s joins two datasets, which takes changePermission on both; make the version with update",
		older.Meta.Identifier, newer.Meta.Identifier)
}

// Chain returns science metadata among its versions, the oldest first, by their links alone.
func (v *View) Chain(o *Object) (all []*Object, place int) {
	return v.chain(o, func(o *Object, _ bool) *Object { return o })
}

// chain goes on from the object that leap gives for each that it meets.
func (v *View) chain(o *Object, leap func(o *Object, forward bool) *Object) (all []*Object, place int) {
	seen := map[string]bool{o.Meta.Identifier: true}
	walk := func(forward bool) (found []*Object) {
		for at := o; len(found) < MaxVersions; found = append(found, at) {
			if at = v.linked(leap(at, forward), forward); at == nil || seen[at.Meta.Identifier] {
				break
			}
			seen[at.Meta.Identifier] = true
		}
		return found
	}
	all = walk(false)
	slices.Reverse(all)
	return slices.Concat(all, []*Object{o}, walk(true)), len(all)
}

// endOfRecord leaps over the versions that a record has already.
func (v *View) endOfRecord(o *Object, forward bool) *Object {
	switch d := v.DatasetOf(o); {
	case d == nil:
		return o
	case forward:
		return cmp.Or(v.newestMetadata(d), o)
	default:
		return v.Object(v.Version(d, 1).Metadata)
	}
}

// recordFor returns the record of science metadata, with every version that is linked to it.
// It makes, extends or joins records as needed, and leaves them the errands that follow from that.
func (t *txn) recordFor(metadata *Object) *Dataset {
	var d *Dataset
	chain, _ := t.chain(metadata, t.endOfRecord)
	for _, o := range chain {
		o = t.Object(o.Meta.Identifier)
		own := t.DatasetOf(o)
		switch {
		case d != nil && own != nil && own.Number == d.Number:
		case d != nil && t.mayFollow(d, own, o):
			t.extend(d, own, o)
		case d != nil && own == nil && o.Deleted && t.Object(o.Meta.Obsoletes).Place().Describes == d.Number && d.Versions < MaxVersions:
			t.insertDeleted(d, o)
		case own != nil:
			d = own
		default:
			d = &Dataset{Number: t.nextChange()}
			t.extend(d, nil, o)
		}
	}
	return t.DatasetOf(t.Object(metadata.Meta.Identifier))
}

// mayFollow reports whether metadata, or the record that it is in, can go at the end of a record.
func (v *View) mayFollow(d, own *Dataset, o *Object) bool {
	added := 1
	if own != nil {
		added, o = own.Versions, v.Object(v.Version(own, 1).Metadata)
	}
	follows := func(last *Object) bool {
		return last != nil && (o.Meta.Obsoletes == last.Meta.Identifier || last.Meta.ObsoletedBy == o.Meta.Identifier)
	}
	isNext := follows(v.newestMetadata(d)) || follows(v.Object(v.Version(d, d.Versions).Metadata))
	return isNext && d.Versions+added <= MaxVersions
}

func (t *txn) extend(d, own *Dataset, o *Object) {
	if own != nil {
		t.absorb(d, own)
	} else {
		t.appendMetadata(d, o)
	}
	t.saveDataset(d)
}

// appendMetadata adds a version that has no map yet.
func (t *txn) appendMetadata(d *Dataset, o *Object) {
	last, decided := t.newestMetadata(d), o.Decided()
	d.Versions++
	t.saveVersion(d, d.Versions, DatasetVersion{Metadata: o.Meta.Identifier})
	t.enterDescription(d, d.Versions, o)
	t.takeNotedDecisions(d, o)
	e := errand{From: max(d.Versions-1, 1), KeepsHolds: true}
	if decided.Closed > d.Decisions.Closed && !decided.Shut { // so the dataset was closed before it was known as one
		d.Decisions.Closed = decided.Closed
		if last != nil && !t.isFromBeforeRestore(decided.Closed) {
			e = errand{Edit: access.Difference(last.Held().Shared, o.Held().Shared).WithoutGrants()}
		}
	}
	t.send(d, e)
}

// afterVersionsOf returns the number that follows the last version with some metadata.
func (v *View) afterVersionsOf(d *Dataset, metadata *Object) int {
	number := metadata.Place().Version + 1
	for number <= d.Versions && v.Version(d, number).ByMap {
		number++
	}
	return number
}

// makeRoom frees a number for a version. Only one that is learnt of late, as after a restore, moves others.
func (t *txn) makeRoom(d *Dataset, number int) {
	for moved := d.Versions; moved >= number; moved-- {
		row := t.Version(d, moved)
		t.saveVersion(d, moved+1, row)
		for _, pid := range row.Descriptions() {
			if o := t.Object(pid); o.Place().Version == moved {
				t.enterDescription(d, moved+1, o)
			}
		}
	}
	d.Versions++
}

// insertDeleted adds a version that was deleted before the next one took its place after their predecessor.
func (t *txn) insertDeleted(d *Dataset, o *Object) {
	number := t.afterVersionsOf(d, t.Object(o.Meta.Obsoletes))
	t.makeRoom(d, number)
	t.saveVersion(d, number, DatasetVersion{Metadata: o.Meta.Identifier})
	t.enterDescription(d, number, o)
	t.send(d, errand{KeepsHolds: true})
	t.saveDataset(d)
}

// enterDescription tells metadata or a map of its place.
func (t *txn) enterDescription(d *Dataset, version int, old *Object) {
	o := old.clone()
	o.move(func(m *Membership) { m.Describes, m.Version = d.Number, version })
	d.Irregular = d.Irregular || o.Deleted || o.Meta.Archived || o.Decided().Shut || o.Decided().Withdrawal != nil
	t.save(old, o)
}

// reviewDatasets follows every command. It brings the records up to date with the links and
// deletions that the command made, or leaves that for later if a restore is under way.
func (t *txn) reviewDatasets() {
	for len(t.toReview) > 0 {
		o := t.Object(t.toReview[0])
		t.toReview = t.toReview[1:]
		isRecorded := func(o *Object) bool { return o.Place().Describes != 0 }
		switch {
		case !isRecorded(o) && !isRecorded(t.linked(o, false)) && !isRecorded(t.linked(o, true)):
		case t.Gathering() || o.Waiting():
			t.lookAgain(o)
		default:
			t.review(o, deletionErrand(o))
		}
	}
}

func deletionErrand(o *Object) *errand {
	if !o.Deleted {
		return nil
	}
	return &errand{}
}

// review looks at a description's links and, by an errand if there is one, at every object of its dataset.
func (t *txn) review(o *Object, e *errand) {
	d := t.DatasetOf(o)
	if !o.IsMap() {
		d = t.recordFor(o)
	}
	if d == nil {
		return
	}
	if e != nil {
		t.takeNotedDecisions(d, o)
		d.Irregular = d.Irregular || o.Deleted || o.Decided().Shut || o.Decided().Withdrawal != nil
		t.send(d, *e)
	}
	t.proceed(d)
}
