package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// The state cannot read another client's map. It queues the map, and a CN proposes what it read there.

// maxOtherMaps bounds the maps of one obsolete version.
const maxOtherMaps = 100

func unreadKey(o *Object) key {
	return unread.at(int64(max(o.Meta.DateUploaded, 0))).str(o.Meta.Identifier)
}

// lookAgain queues a map, or a description whose record may be out of date.
func (t *txn) lookAgain(o *Object) { t.set(unreadKey(o), nil) }

// Unread returns some queued objects that follow one, which may be nil. The oldest come first.
// There are none while a sweep may still queue older ones, or the state is being restored.
func (v *View) Unread(after *Object, limit int) (objects []*Object) {
	if v.Gathering() || v.Replanning() {
		return nil
	}
	var from key
	if after != nil {
		from = unreadKey(after)[1:].tag(0)
	}
	for _, k := range v.firstKeys(unread.key(), from, limit) {
		objects = append(objects, v.Object(k[8:].text()))
	}
	return objects
}

// UnreadFromBeforeRestore returns the queued objects that were uploaded in a state which a restore has replaced, the oldest first.
func (v *View) UnreadFromBeforeRestore() (objects []*Object) {
	if v.counters.Restored <= v.counters.DatasetsSince || v.Gathering() {
		return nil
	}
	for k := range v.scanTo(unread.key(), key{}.num(int64(v.counters.DatasetsSince)), unread.at(int64(v.counters.Restored))) {
		if o := v.Object(k[8:].text()); !o.Waiting() {
			objects = append(objects, o)
		}
	}
	return objects
}

// IsUnread reports whether an object is queued.
func (v *View) IsUnread(o *Object) bool { return v.has(unreadKey(o)) }

// HasUnread reports whether some record may lack a map that is registered.
func (v *View) HasUnread() bool {
	return v.Replanning() || len(v.firstKeys(unread.key(), nil, 1)) > 0
}

// Adopt takes an object out of the queue, and into its dataset's record.
type Adopt struct {
	PID string `cbor:"1,keyasint"`
	// The rest is for a map that is in no record yet. Metadata is empty if it describes no dataset.
	// If Cairn wrote the map and it was deleted unread, Files are those that were registered with it.
	Metadata     string  `cbor:"2,keyasint,omitempty"`
	MetadataPath string  `cbor:"3,keyasint,omitempty"`
	Files        []Entry `cbor:"4,keyasint,omitempty"`
	// Patterns are those that the files were matched against.
	Patterns []string `cbor:"5,keyasint,omitempty"`
}

func (op *Adopt) apply(t *txn) (string, error) {
	o, metadata := t.Object(op.PID), t.Object(op.Metadata)
	if o == nil {
		return "", dataone.NotFound.Errorf("no object has this identifier").About(op.PID)
	}
	if err := t.CheckGathered(); err != nil {
		return "", err
	}
	err := cmp.Or(checkWaiting(t.caller, o, dataone.Write), checkWaiting(t.caller, metadata, dataone.Write))
	if err := cmp.Or(err, checkEntries(op.Files, op.PID, op.Metadata)); err != nil {
		return "", err
	}
	if d := t.DatasetOf(metadata); d != nil && !slices.Equal(d.Decisions.Patterns, op.Patterns) {
		return "", errOutdated()
	}
	wasQueued := t.IsUnread(o)
	t.delete(unreadKey(o))
	switch {
	case o.Place().Describes != 0 && wasQueued:
		t.review(o, &errand{KeepsHolds: true})
	case o.Place().Describes != 0 || t.IsMetadata(&o.Meta):
		t.review(o, nil)
	case t.MayAdopt(o, metadata):
		t.adoptMap(op, o, metadata)
	}
	return "", nil
}

// MayAdopt reports whether a map that is in no record would go into that of some metadata.
func (v *View) MayAdopt(resourceMap, metadata *Object) bool {
	switch {
	case metadata == nil || !v.IsMetadata(&metadata.Meta):
		return false
	case resourceMap.Deleted:
		return resourceMap.Meta.Identifier == metadata.OwnMap() && resourceMap.Meta.DateUploaded == metadata.Meta.DateUploaded
	case !resourceMap.IsMap():
		return false
	}
	node := v.vouchedBy(resourceMap)
	if node != "" && !metadata.comesFrom(node) {
		return false
	}
	tied, _ := v.Ties(resourceMap, metadata)
	at, isRecorded := v.Locate(metadata)
	if !tied || !isRecorded || at.Files.Map == "" {
		return tied
	}
	_, _, fits := v.versionFor(at.Dataset, metadata, resourceMap)
	if v.eraOf(resourceMap) != sinceRecords || node != "" {
		return fits
	}
	// Other files for the same metadata are a new version, and take the right to make one now.
	author := v.principal(Caller{Subject: v.Normal(resourceMap.Meta.Submitter)})
	return fits && author.may(metadata.AsShared(), dataone.Write)
}

// vouchedBy returns the member node that registered an object, if that named the submitter as it liked.
func (v *View) vouchedBy(o *Object) string {
	switch {
	case o.Harvested:
		return o.Meta.AuthoritativeMemberNode
	case v.registry.node(o.Payer) != nil:
		return o.Payer
	}
	return ""
}

func (o *Object) comesFrom(node string) bool {
	return o.Meta.AuthoritativeMemberNode == node || slices.Contains(o.Homes, node)
}

func (v *View) eraOf(resourceMap *Object) era {
	switch uploaded := resourceMap.Meta.DateUploaded; {
	case resourceMap.Imported: // whose date says nothing about this federation
	case uploaded < v.counters.DatasetsSince:
		return beforeRecords
	case v.isFromBeforeRestore(uploaded):
		return beforeRestore
	}
	return sinceRecords
}

// MayHaveLostMap reports whether metadata is so old that a map of it may have been deleted before it could be recorded.
func (v *View) MayHaveLostMap(metadata *Object) bool { return v.eraOf(metadata) != sinceRecords }

// isFromBeforeRestore reports whether something happened in a state that was lost, and so has had its effects already.
func (v *View) isFromBeforeRestore(at dataone.Time) bool { return at < v.counters.Restored }

func (t *txn) adoptMap(op *Adopt, resourceMap, metadata *Object) {
	d := t.recordFor(metadata)
	number, row, fits := t.versionFor(d, t.Object(op.Metadata), resourceMap)
	if !fits {
		t.proceed(d)
		return
	}
	j := joining{Author: t.Normal(resourceMap.Meta.Submitter), Map: op.PID, Metadata: op.Metadata, Era: t.eraOf(resourceMap)}
	j.Node = t.vouchedBy(resourceMap)
	if resourceMap.Deleted {
		j.Author, j.Guessed = t.Normal(metadata.Meta.Submitter), true
	}
	shown := t.shownList(d)
	list := FileList{Map: op.PID}
	list.Number = t.appendList(d, newList{
		entries: op.Files, joining: j, before: byPath(t.Files(d, shown)), rejoinsAll: d.Irregular || j.Era == beforeRecords,
	})
	if row.Files.Map == "" {
		row.Files, row.MetadataPath = list, op.MetadataPath
	} else {
		row.Others = append(row.Others, list)
	}
	if row.ByMap {
		t.makeRoom(d, number)
	}
	t.saveVersion(d, number, row)
	t.enterDescription(d, number, resourceMap)
	if j.Era == beforeRecords {
		t.shutIfClosedBefore(d, row)
	}
	if j.Era != beforeRestore && j.Node == "" {
		t.closeLateMap(d, j)
	}
	e := errand{By: Caller{Subject: j.Author}, Loosens: j.Era == sinceRecords, KeepsHolds: j.Era == beforeRestore}
	if j.Node != "" {
		e.By, e.Loosens = Caller{}, false
	}
	if shown == list.Number-1 && number == d.Versions {
		e.From = max(number-1, 1)
	}
	t.send(d, e)
	t.proceed(d)
}

// closeLateMap makes up for a closing that came while the map was in no record: of the dataset, or of the map itself.
func (t *txn) closeLateMap(d *Dataset, j joining) {
	old, metadata := t.Object(j.Map), t.Object(j.Metadata)
	closedAt := lastClosing(d, metadata, old)
	if closedAt == 0 || closedAt < old.Meta.DateUploaded || metadata.Deleted || old.Deleted || old.Harvested {
		return
	}
	shared, hold := metadata.Held().Shared, old.Held()
	closing := access.Difference(shared, access.Within(shared, hold.Shared))
	if old.Decided().Closed != 0 && closing.Narrows() && t.MayChange(Caller{Subject: j.Author}, metadata, dataone.ChangePermission) == nil {
		e := errand{Edit: closing}
		if at, _ := t.Locate(old); t.isOlder(at, old) || old.Decided().Shut {
			e.Alone = at.ID()
		}
		t.send(d, e)
	}
	o := old.clone()
	hold.Shared = access.Within(hold.Shared, shared)
	if o.hold(hold); !isSameButForPlace(old, o) {
		t.commitChange(old, o, "accessPolicy")
	}
}

// versionFor returns the version that a map of some metadata belongs to, which is to be added if it is ByMap.
// That takes metadata which could still get a new version when the map was uploaded.
func (v *View) versionFor(d *Dataset, metadata, resourceMap *Object) (number int, row DatasetVersion, fits bool) {
	pid, era := metadata.Meta.Identifier, v.eraOf(resourceMap)
	number = metadata.Place().Version
	if row = v.Version(d, number); row.Files.Map == "" {
		return number, row, true
	}
	next := v.afterVersionsOf(d, metadata)
	wasNewest := v.Newest(d) < next
	if successor := v.Object(v.Version(d, next).Metadata); !wasNewest && era != beforeRecords {
		wasNewest = resourceMap.Meta.DateUploaded < successor.Meta.DateUploaded
	}
	isClosed := era == sinceRecords && (metadata.Meta.Archived || metadata.Held().Withdrawn)
	if wasNewest && !isClosed {
		return next, DatasetVersion{Metadata: pid, ByMap: true}, d.Versions < MaxVersions
	}
	return number, row, len(row.Others) < maxOtherMaps
}

// shownList returns the list of the last standing version that has one, or zero.
func (v *View) shownList(d *Dataset) int {
	number := v.lastVersion(d, func(row DatasetVersion) bool {
		return row.Files.Map != "" && d.Decisions.Withdrawal == nil && v.stands(row, v.Object)
	})
	return v.Version(d, number).Files.Number
}

// shutIfClosedBefore is for a version from before there were records. If it is less open than the newest,
// and was changed by more than gaining a successor, someone may have closed it on purpose.
func (t *txn) shutIfClosedBefore(d *Dataset, row DatasetVersion) {
	const createdAndObsoleted = 2
	old, newest := t.Object(row.ID()), t.newestMetadata(d)
	if newest == nil || old.Meta.SerialVersion <= createdAndObsoleted || !access.IsLessOpen(&old.Meta, &newest.Meta) {
		return
	}
	o := old.clone()
	o.decide(func(terms *Terms) { terms.Shut = true })
	d.Irregular = true
	t.save(old, o)
}
