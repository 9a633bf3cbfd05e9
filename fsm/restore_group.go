package fsm

import "slices"

// A restore forgets the groups that were made since the backup, while the objects that are shared
// with them come back. Whoever made such a group again would gain those. So a note says who took each name.

// notesAbout returns the notes of one kind on the facts that have a name.
func (v *View) notesAbout(kind factKind, name string) (found []Note) {
	if v.counters.Notes == 0 {
		return nil
	}
	for _, value := range v.scan(notes.key().tag(byte(kind)).counted(name), nil) {
		found = append(found, decode[Note](v, value))
	}
	return found
}

// noteGroupMade takes an empty maker if that is not known.
func (t *txn) noteGroupMade(subject, maker string) {
	t.noteEnded(fact{factFreeName, subject, maker})
}

// noteGroups is for the upgrade to the format that keeps notes.
func (t *txn) noteGroups() {
	for _, k := range t.firstKeys(groups.key(), nil, -1) {
		t.noteGroupMade(k.text(), "")
	}
}

// formerGroup reports whether a group has had a name and, if so, whether the caller alone made it and never lost it.
func (v *View) formerGroup(p principal, subject string) (existed, isCallers bool) {
	made := v.notesAbout(factFreeName, subject)
	if len(made) != 1 || made[0].Fact.Other != p.Subject {
		return len(made) > 0, false
	}
	lostIt := func(n Note) bool { return !n.Lifted && p.is(n.Fact.Other) }
	return true, !slices.ContainsFunc(v.notesAbout(factGroupHolder, subject), lostIt)
}

// checkNewGroup refuses a user's new group while a node is awaited, which may know that the name is taken.
func (v *View) checkNewGroup(p principal) error {
	awaited := v.awaitedNodes()
	if p.Role == Administrator || len(awaited) == 0 {
		return nil
	}
	return errAwaiting("a new group", awaited)
}

// reclaimName follows a note that came too late. It suspends a group that someone else has given the name since.
func (t *txn) reclaimName(keeper string, earlier Note) {
	subject := earlier.Fact.Name
	isUsurper := func(n Note) bool {
		return n.Fact.Other != "" && n.Fact.Other != earlier.Fact.Other && n.At > earlier.At
	}
	if !t.registry.isUnreported(keeper) && !t.Gathering() || t.isOfficial(subject) {
		return
	}
	if t.has(groups.of(subject)) && slices.ContainsFunc(t.notesAbout(factFreeName, subject), isUsurper) {
		t.suspend(subject)
		t.listFailure(keeper, subject, "a group had this name before the restore, and someone else has made one since; "+
			"its members gain nothing until an administrator saves it with the right members and rights holders")
	}
}
