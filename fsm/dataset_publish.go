package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// PublishVersion makes a version of a dataset out of the caller's drafts, all or none. The version takes
// the rights holder and policies that the dataset has at this moment.
type PublishVersion struct {
	Metadata     Examined `cbor:"1,keyasint"`
	MetadataPath string   `cbor:"2,keyasint,omitempty"`
	Map          Examined `cbor:"3,keyasint"`
	// Base identifies the version that the files were chosen from. No later one may stand. It is empty for a new dataset.
	Base string `cbor:"4,keyasint,omitempty"`
	// Files are drafts, or objects that exist already.
	Files []Entry        `cbor:"5,keyasint,omitempty"`
	Grant []access.Right `cbor:"6,keyasint,omitempty"`
	// Replication, if set, is for the new objects.
	Replication *dataone.ReplicationPolicy `cbor:"7,keyasint,omitempty"`
	Embargo     dataone.Time               `cbor:"8,keyasint,omitempty"`
	// Patterns are those that the files were matched against: a new dataset's, or the ones that the record has.
	Patterns []string `cbor:"9,keyasint,omitempty"`
	// Early registers the drafts among the files alone, for their sender's eyes only, ahead of a version
	// that is too large for one command.
	Early bool `cbor:"10,keyasint,omitempty"`
}

// Examined names a draft with the bytes that a CN has read.
type Examined struct {
	PID      string           `cbor:"1,keyasint"`
	Checksum dataone.Checksum `cbor:"2,keyasint"`
}

// NoDraft is the refusal for something that is to be published, and is not ready.
func NoDraft(pid string) error {
	return dataone.InvalidRequest.Errorf("%s is neither an object nor a draft of yours on a node that is up; upload it again", pid).About(pid)
}

func (s *changeSet) examined(e Examined) (*Draft, error) {
	d := s.readyDraft(s.actor, s.name(e.PID))
	if d == nil || !d.Meta.Checksum.Equal(e.Checksum) {
		return nil, NoDraft(e.PID)
	}
	return d, nil
}

// newVersion is a PublishVersion that is being checked.
type newVersion struct {
	*changeSet
	op *PublishVersion
	d  *Dataset
	// previous is the newest metadata, or nil.
	previous *Object
	// rules has the version's rights holder and policies before the grants.
	rules    dataone.SystemMetadata
	granting *access.Editor
	// inBase has the PIDs of the base's files, and before has them by their paths.
	inBase     map[string]bool
	before     map[string]string
	baseList   int
	neighbours neighbours
	closed     *closedTwins
	made       map[string]bool
}

func (op *PublishVersion) apply(t *txn) (string, error) {
	edit := access.Edit{Grant: op.Grant}
	err := cmp.Or(NeedSubject(t.caller, "publish a dataset"), edit.Validate(), op.Replication.Validate())
	if err := cmp.Or(err, t.checkEmbargo(op.Embargo), checkPatterns(op.Patterns)); err != nil {
		return "", err
	}
	if done := t.Object(op.Metadata.PID); done != nil && done.Map == op.Map.PID && done.Meta.Checksum.Equal(op.Metadata.Checksum) {
		_, err := t.Lookup(t.caller, op.Metadata.PID, dataone.Read)
		return "", err
	}
	p := &newVersion{changeSet: t.newChangeSet(), op: op, made: map[string]bool{}, inBase: map[string]bool{}}
	metadata, noMetadata := p.examined(op.Metadata)
	resourceMap, noMap := p.examined(op.Map)
	if err := cmp.Or(noMetadata, noMap); err != nil {
		return "", err
	}
	if err := p.follow(&metadata.Meta); err != nil {
		return "", err
	}
	for _, e := range op.Files {
		if err := cmp.Or(p.addFile(e), p.checkWeight(), checkMemberCount(len(p.made))); err != nil {
			return "", err
		}
	}
	if op.Early {
		return "", p.commit()
	}
	if err := cmp.Or(p.addDescriptions(metadata, resourceMap), p.checkWeight(), p.checkQuotas()); err != nil {
		return "", err
	}
	t.nextChange() // which a new dataset has taken as its number
	p.write()
	p.record()
	return "", nil
}

// follow finds the record, and settles the version's series and rules.
func (p *newVersion) follow(m *dataone.SystemMetadata) error {
	op := p.op
	if err := checkEntries(op.Files, op.Metadata.PID, op.Map.PID, m.SeriesID); err != nil {
		return err
	}
	p.d = &Dataset{Number: p.counters.Changes + 1, Decisions: Decisions{Patterns: op.Patterns}}
	p.rules.RightsHolder = p.actor.Subject
	if op.Base != "" {
		if err := p.followBase(); err != nil {
			return err
		}
	}
	continues := func(*Object) bool { return p.previous != nil && p.previous.Meta.SeriesID == m.SeriesID }
	if err := p.checkSeries(m.SeriesID, p.actor, continues); err != nil {
		return err
	}
	p.closed, p.granting = p.closedTwinsIn(p.d), &access.Editor{Edit: access.Edit{Grant: op.Grant}}
	if op.Embargo != 0 && p.embargoOf(p.d) == 0 {
		p.granting.Grant = append(slices.Clone(op.Grant), publicRead)
	}
	_, widens := p.granting.Edit.Apply(&p.rules)
	copiesDiffer := op.Replication != nil && !sameReplication(op.Replication, p.rules.ReplicationPolicy)
	decides := widens || copiesDiffer || p.setsEmbargo()
	if p.previous != nil && !p.actor.may(&p.rules, dataone.ChangePermission) {
		if p.granting.Grant = nil; decides {
			return p.actor.errLacks(dataone.ChangePermission, p.rules.Identifier)
		}
	}
	if p.setsEmbargo() && p.defersEmbargo(p.d, op.Embargo) {
		p.op = new(*op)
		p.op.Embargo = 0
	}
	p.rules.ReplicationPolicy = cmp.Or(op.Replication, p.rules.ReplicationPolicy)
	return nil
}

func (p *newVersion) setsEmbargo() bool {
	return p.op.Embargo != 0 && p.op.Embargo != p.d.Decisions.Embargo
}

func (p *newVersion) embargo() dataone.Time { return cmp.Or(p.op.Embargo, p.embargoOf(p.d)) }

// MayPublish returns the version that a new one is based on, if the caller may follow it with one now.
func (v *View) MayPublish(c Caller, base string) (Located, error) {
	o, err := v.Lookup(c, base, dataone.Read)
	if err != nil {
		return Located{}, err
	}
	at, found := v.Locate(o)
	if !found || v.IsDeleted(at.DatasetVersion) {
		return at, ErrNoDataset(base)
	}
	d, newest := at.Dataset, v.newestMetadata(at.Dataset)
	id := cmp.Or(newest.Meta.SeriesID, newest.Meta.Identifier)
	err = cmp.Or(v.principal(c).need(newest.AsShared(), id, dataone.Write), checkChangedHere(newest, id), checkWaiting(c, newest, dataone.Write))
	if newest.pending() != nil { // a right to write may itself be what waits
		err = cmp.Or(err, v.principal(c).need(&newest.Meta, id, dataone.Write))
	}
	switch {
	case err != nil:
		return at, err
	case newest.Meta.Archived:
		return at, dataone.InvalidRequest.Errorf("the dataset is archived and takes no new version").About(id)
	case d.Decisions.Withdrawal != nil:
		return at, errWithdrawn(id)
	case d.Versions >= MaxVersions:
		return at, dataone.InsufficientResources.Errorf("a dataset has at most %d versions; begin another", MaxVersions).About(id)
	case v.NewestStanding(d) > at.Number || newest.Meta.ObsoletedBy != "" && !v.hasLostItsSuccessors(&newest.Meta):
		return at, dataone.VersionMismatch.Errorf("version %d is no longer the newest; make the new one from %s",
			at.Number, v.Version(d, v.NewestStanding(d)).ID()).About(id)
	}
	return at, nil
}

func (p *newVersion) followBase() error {
	at, err := p.MayPublish(p.caller, p.op.Base)
	if err != nil {
		return err
	}
	p.d, p.previous = at.Dataset, p.newestMetadata(at.Dataset)
	if p.d.IsBusy() || !slices.Equal(p.d.Decisions.Patterns, p.op.Patterns) {
		return cmp.Or(p.CheckStalled(p.d), errOutdated())
	}
	p.rules = *p.previous.AsShared()
	if p.previous.pending() != nil && !p.hasCurators() { // nobody has approved the files that it shares with that version
		p.rules.AccessPolicy = p.previous.Meta.AccessPolicy
	}
	entries := p.Files(p.d, at.Files.Number)
	p.before, p.baseList = byPath(entries), at.Files.Number
	for _, e := range entries {
		p.inBase[e.ID] = true
	}
	return nil
}

// addFile takes a draft, a file of the base even if that is closed to the caller, or any object that it may read.
func (p *newVersion) addFile(e Entry) error {
	if p.inBase[e.ID] && p.before[e.Path] == e.ID {
		return nil
	}
	n := p.name(e.ID)
	if d := p.readyDraft(p.actor, n); d != nil {
		return p.addDraft(e, d)
	}
	switch o := n.Object; {
	case p.inBase[e.ID]:
		return nil
	case o == nil || o.Deleted:
		return NoDraft(e.ID)
	default:
		return cmp.Or(checkWaiting(p.caller, o, dataone.Write), p.actor.needRead(p.audienceOf(o), e.ID))
	}
}

func (p *newVersion) addDraft(e Entry, d *Draft) error {
	earlier := p.Object(cmp.Or(p.before[e.Path], d.Meta.Obsoletes))
	if earlier != nil && !p.inBase[earlier.Meta.Identifier] && (earlier.Deleted || !p.actor.mayRead(p.audienceOf(earlier))) {
		earlier = nil
	}
	if err := cmp.Or(p.checkNode(d), checkWaiting(p.caller, earlier, dataone.Write)); err != nil {
		return err
	}
	p.made[e.ID], d.Meta.SeriesID = true, ""
	if p.op.Early {
		o := p.add(d, nil)
		o.Meta.RightsHolder, o.Membership = p.actor.Subject, &Membership{Arriving: true}
		return nil
	}
	policy := p.policyAfter(earlier)
	if earlier == nil || earlier.Deleted {
		policy = p.granted(p.neighbours.policyOfAdded(&p.View, p.d, p.baseList, &p.rules))
	}
	o := p.add(d, policy)
	p.succeed(o, earlier)
	o.Membership = &Membership{FileOf: []int64{p.d.Number}, Path: e.Path}
	o.hold(Hold{Shared: o.Meta.AccessPolicy, Embargo: p.embargo()})
	p.closed.inherit(o, e.Path, earlier)
	if e.Restrict && !o.Decided().Restricted {
		o.restrict(access.Managers(o.Held().Shared))
	}
	return nil
}

// checkNode keeps a co-author from making a blocked node the authority of a dataset's new objects.
// An update needs no such rule, since it goes through a node that holds the last version.
func (p *newVersion) checkNode(d *Draft) error {
	pid, node := d.Meta.Identifier, d.Meta.AuthoritativeMemberNode
	if p.previous != nil && p.actor.onlyWrites(&p.rules) && access.Blocks(&p.rules, node) {
		return dataone.NotAuthorized.Errorf("%s is on %s, which the dataset's policy blocks, and you may not change that; "+
			"run `cairn quota --clear-drafts`, and publish to another node", pid, node).About(pid)
	}
	return nil
}

// policyAfter returns the policy of a new object that replaces an earlier one, which may be nil.
func (p *newVersion) policyAfter(earlier *Object) *dataone.AccessPolicy {
	if earlier != nil {
		p.weight += Weight(earlier.AsShared()) + Weight(&p.rules)
	}
	return p.granted(policyAfter(&p.rules, earlier))
}

func (p *newVersion) granted(policy *dataone.AccessPolicy) *dataone.AccessPolicy {
	m, _ := p.edited(&dataone.SystemMetadata{AccessPolicy: policy}, p.granting)
	return m.AccessPolicy
}

func (p *newVersion) add(d *Draft, policy *dataone.AccessPolicy) *Object {
	m := d.Meta
	m.RightsHolder, m.AccessPolicy, m.ReplicationPolicy = p.rules.RightsHolder, policy, p.rules.ReplicationPolicy
	m.Submitter, m.DateUploaded, m.DateSysMetadataModified, m.Obsoletes = p.actor.Subject, p.now(), p.now(), ""
	o := p.create(m, d)
	if p.previous != nil {
		p.actor.lodge(o, p.previous)
	}
	return o
}

// succeed has a new object obsolete an earlier one only if the caller could, since a dataset may hold others' objects.
// A caller who may only write that one must leave the new object its terms.
func (p *newVersion) succeed(o, earlier *Object) {
	if earlier == nil || earlier.Deleted || earlier.Meta.Archived || p.current(earlier).Meta.ObsoletedBy != "" {
		return
	}
	shared := earlier.AsShared()
	switch {
	case shared.Identifier == p.rules.Identifier || checkChangedHere(earlier, "") != nil || earlier.Waiting():
	case !p.actor.may(shared, dataone.Write):
	case p.actor.onlyWrites(shared) && (!mayInherit(&o.Meta, shared) || !p.isOwn(earlier)):
	default:
		p.actor.inherit(&o.Meta, shared)
		p.obsolete(earlier, o)
	}
}

// isOwn reports whether the dataset's managers have control of an object already, as they will of its successor.
func (p *newVersion) isOwn(o *Object) bool {
	place := o.Place()
	row, _ := p.fileRow(p.d, o.Meta.Identifier)
	return place.Describes == p.d.Number || row.Own && len(place.FileOf) > 0 && place.FileOf[0] == p.d.Number
}

func (p *newVersion) obsolete(earlier, o *Object) {
	o.Meta.Obsoletes = earlier.Meta.Identifier
	p.change(earlier, "obsoleted by "+o.Meta.Identifier).Meta.ObsoletedBy = o.Meta.Identifier
}

func (p *newVersion) addDescriptions(metadataDraft, mapDraft *Draft) error {
	place := Membership{Describes: p.d.Number, Version: p.d.Versions + 1, Embargo: p.embargo()}
	lastMap := p.Object(p.Version(p.d, p.Newest(p.d)).Files.Map)
	mapDraft.Meta.SeriesID = ""
	resourceMap := p.add(mapDraft, p.policyAfter(lastMap))
	p.succeed(resourceMap, lastMap)
	resourceMap.Membership, resourceMap.Queued = new(place), true

	metadata := p.add(metadataDraft, p.policyAfter(nil))
	metadata.Membership, metadata.Map = new(place), p.op.Map.PID
	if p.previous != nil {
		p.obsolete(p.previous, metadata)
	}
	return cmp.Or(p.checkNode(metadataDraft), p.checkNode(mapDraft))
}

// record follows the writing of the version's objects.
func (p *newVersion) record() {
	op, d := p.op, p.d
	e := errand{By: p.caller, Edit: p.granting.Edit, Loosens: true, SetsEmbargo: p.setsEmbargo()}
	e.Resubmits = p.previous.pending() != nil
	if p.shownList(d) == d.Lists {
		e.From = max(d.Versions, 1)
	}
	if op.Base == "" && len(p.made) == len(op.Files) { // so every object has been made as it is to be
		e.Edit, e.SetsEmbargo = access.Edit{}, false
	}
	d.Decisions.Embargo = cmp.Or(op.Embargo, d.Decisions.Embargo)
	d.Versions++
	list := p.appendList(d, newList{
		entries: op.Files, before: p.before, made: p.made,
		joining: joining{Author: p.actor.Subject, Map: op.Map.PID, Metadata: op.Metadata.PID, Published: true, Base: p.baseList},
	})
	p.saveVersion(d, d.Versions, DatasetVersion{Metadata: op.Metadata.PID, MetadataPath: op.MetadataPath, Files: FileList{op.Map.PID, list}})
	p.noteDecisions(d)
	p.send(d, e)
	p.proceed(d)
}
