package fsm

import (
	"slices"
	"strings"
	"time"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/terms"
)

// Standard clients change one object at a time. When one takes access away, that is a decision: it restricts
// a file, and closes the dataset of metadata or a map. When one gives access, that opens only the object.

// maxErrands bounds the changes that may wait in one record.
const maxErrands = 16

// commitByClient is commitChange for a client that may have set an object's policy. With insists, it
// means to close the object even if that is closed already.
func (t *txn) commitByClient(old, o *Object, what string, insists bool) error {
	if !t.keepsDatasets() {
		t.commitChange(old, o, what)
		return nil
	}
	edit := access.Difference(old.Meta.AccessPolicy, o.Meta.AccessPolicy)
	closing := edit.WithoutGrants()
	closing.Private = (insists || closing.Narrows()) && len(access.RightsOf(o.Meta.AccessPolicy)) == 0
	takesBack := t.takesRequestBack(old, o, edit, insists)
	closes := insists || closing.Narrows() || takesBack && old.Place().Describes == 0
	if err := t.checkSweepingGrant(t.caller, old, edit); err != nil {
		return err
	}
	at, describes := t.Locate(old)
	if closes && describes && len(at.Dataset.Errands) >= maxErrands {
		return errOutdated()
	}
	isAlone := describes && t.isOlder(at, old)
	closesOthers := closes && describes && t.checkManages(at, isAlone) == nil
	e := errand{By: t.caller, Edit: closing, ByClient: true, ByOutsider: closesOthers && t.checkManages(at, false) != nil}

	o.followPolicy(old.Meta.AccessPolicy)
	if takesBack {
		o.dropRequest()
	}
	switch {
	case edit.GrantsPublic():
		o.decide(func(terms *Terms) { terms.Restricted, terms.ByR, terms.Shut = false, 0, false })
	case closes && (!describes || len(o.Place().FileOf) > 0):
		t.closeSingly(o, describes)
	}
	t.commitChange(old, o, what)
	if closesOthers {
		t.closeByClient(at, isAlone, e, edit.GrantsPublic())
	}
	if takesBack && describes && t.checkManages(at, false) == nil {
		t.cancelSubmission(o.Meta.Identifier)
	}
	return nil
}

// usesR reports whether a request comes from R, whose client makes them with the library httr.
func (c Caller) usesR() bool { return strings.Contains(c.UserAgent, " httr/") }

// sweepingTime is how long R may take to close a package, object by object.
const sweepingTime = time.Minute

// isClosedWithPackage reports whether R restricted a file only on its way through a whole package.
func (v *View) isClosedWithPackage(file *Object) bool {
	at := file.Decided().ByR
	return at != 0 && slices.ContainsFunc(file.Place().FileOf, func(number int64) bool {
		d := v.Dataset(number)
		return d != nil && at <= d.Decisions.ClosedByR && d.Decisions.ClosedByR <= at.Add(sweepingTime)
	})
}

// checkSweepingGrant keeps R from opening a file that was singled out. R sends what is given to a
// package to each of its files, in requests just like those that name one file. It takes a refusal as a warning, and goes on.
func (v *View) checkSweepingGrant(c Caller, file *Object, edit access.Edit) error {
	if !c.usesR() || len(file.Place().FileOf) == 0 {
		return nil
	}
	isRestricted := file.Decided().Restricted && !v.isClosedWithPackage(file)
	if !slices.ContainsFunc(edit.Grant, func(r access.Right) bool { return isRestricted || !file.Held().lets(r) }) {
		return nil
	}
	return dataone.InvalidRequest.Errorf("this file is restricted, withdrawn or under embargo, and is left as it was, since R gives " +
		"a package's access to all its files; to open this one, run `cairn share` with its identifier").About(file.Meta.Identifier)
}

// closeSingly is for a file, or for an object that may yet turn out to be in a dataset.
func (t *txn) closeSingly(o *Object, describes bool) {
	wasSingledOut := o.Decided().Restricted && !t.isClosedWithPackage(o)
	o.restrict(o.Meta.AccessPolicy)
	if t.caller.usesR() && !wasSingledOut {
		o.decide(func(terms *Terms) { terms.ByR = t.now() })
	}
	if !describes && (o.IsMap() || t.IsMetadata(&o.Meta)) {
		o.decide(func(terms *Terms) { terms.Closed, terms.Shut = t.now(), o.Meta.ObsoletedBy != "" })
	}
}

func (t *txn) closeByClient(at Located, isAlone bool, e errand, staysPublic bool) {
	d := at.Dataset
	if t.registry.settings.Curated && closesToClasses(e.Edit) {
		d.Decisions.forgetReview()
		t.noteDecisions(d)
	}
	if isAlone {
		e.Alone, d.Irregular = at.ID(), true
		if old := t.Object(at.ID()); !old.Decided().Shut && !old.Deleted && !old.Waiting() && !staysPublic {
			o := old.clone()
			o.decide(func(terms *Terms) { terms.Shut = true })
			keepOwnVersion(old, o)
			t.commitChange(old, o, "accessPolicy")
		}
	} else {
		d.Decisions.Closed = t.now()
		if t.caller.usesR() {
			d.Decisions.ClosedByR = t.now()
		}
		t.noteDecisions(d)
	}
	t.send(d, e)
	t.proceed(d)
}

// keepOwnVersion remembers the serial version and date that an object had from its own last change.
// Call it before a client's change to another object is carried over to this one.
func keepOwnVersion(old, o *Object) {
	o.move(func(m *Membership) {
		if m.ClosedSerial != old.Meta.SerialVersion {
			m.OwnSerial, m.OwnDate = old.Meta.SerialVersion, old.Meta.DateSysMetadataModified
		}
		m.ClosedSerial = old.Meta.SerialVersion + 1
	})
}

// asClientSawIt returns the metadata against which a client's document is checked for being out of date. A client
// that closes a package object by object has itself, by its first request, changed the others. That is
// forgiven if the document gives nobody anything.
func (o *Object) asClientSawIt(given *dataone.AccessPolicy) *dataone.SystemMetadata {
	place := o.Place()
	if place.ClosedSerial != o.Meta.SerialVersion || len(access.Difference(o.Meta.AccessPolicy, given).Grant) > 0 {
		return &o.Meta
	}
	m := o.Meta
	m.SerialVersion, m.DateSysMetadataModified = place.OwnSerial, place.OwnDate
	return &m
}

// checkSuccessor refuses a new version of a dataset that is withdrawn as a whole.
func (v *View) checkSuccessor(previous *Object) error {
	if d := v.DatasetOf(previous); d != nil && d.Decisions.Withdrawal != nil {
		return errWithdrawn(previous.Meta.Identifier)
	}
	return nil
}

// checkSameKind keeps a dataset's metadata and its maps what they are, in a change of format and in a successor.
func (v *View) checkSameKind(o *Object, next *dataone.SystemMetadata) error {
	isChanged := o.IsMap() != (next.FormatID == terms.MapFormat) || v.IsMetadata(&o.Meta) && !v.IsMetadata(next)
	if o.Place().Describes == 0 || !isChanged {
		return nil
	}
	return dataone.InvalidSystemMetadata.Errorf("%s describes a dataset, so the format must stay one of its kind, science metadata or a resource map, "+
		"and %.200s is not", o.Meta.Identifier, next.FormatID)
}

func errWithdrawn(id string) error {
	return dataone.InvalidRequest.Errorf("the dataset is withdrawn, and takes no new version until `cairn dataset reinstate`").About(id)
}

// holdToClosing is for a successor whose system metadata is a copy of its predecessor's from before the dataset was
// closed, as an editor sends it. It gets no access that the predecessor has lost.
func (v *View) holdToClosing(m *dataone.SystemMetadata, previous *Object) {
	if previous == nil || m.SerialVersion == 0 || m.SerialVersion >= previous.Meta.SerialVersion {
		return
	}
	place := previous.Place()
	for _, number := range append([]int64{place.Describes}, place.FileOf...) {
		if d := v.Dataset(number); d != nil && d.Decisions.Closed >= previous.Meta.DateUploaded {
			m.AccessPolicy = access.Within(m.AccessPolicy, previous.Held().Shared)
		}
	}
}

// inheritTerms makes the successor of a dataset's file restricted, and under embargo, if that is.
func (o *Object) inheritTerms(previous *Object) {
	if len(previous.Place().FileOf) == 0 {
		return
	}
	if was := previous.Held(); was.Embargo != 0 {
		heldBack := access.Keep(was.Shared, func(r access.Right) bool { return !isNamed(r) })
		o.hold(Hold{Shared: access.Union(o.Meta.AccessPolicy, heldBack), Embargo: was.Embargo})
	}
	if previous.Decided().Restricted {
		o.restrict(access.Within(o.Held().Shared, previous.Held().Shared))
	}
}
