package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Publish and Amend are format 2's commands for datasets, and are only replayed. They know of no record.

// Publish makes a version of a dataset out of the caller's drafts, all or none. It follows
// the version that the metadata's draft obsoletes, if any, and takes that one's rights
// holder and policies as they are at this moment.
type Publish struct {
	Metadata Examined `cbor:"1,keyasint"`
	Map      Examined `cbor:"2,keyasint"`
	// Members are drafts, or objects that the version shares with earlier ones.
	Members []string       `cbor:"3,keyasint,omitempty"`
	Grant   []access.Right `cbor:"4,keyasint,omitempty"`
	// Replication, if set, is for the new objects.
	Replication *dataone.ReplicationPolicy `cbor:"5,keyasint,omitempty"`
	// Early publishes the members alone, ahead of a version that is too large for one command.
	Early bool `cbor:"6,keyasint,omitempty"`
}

// publication is a Publish that is being checked.
type publication struct {
	*changeSet
	// rules has the version's rights holder and policies before the edit.
	rules       dataone.SystemMetadata
	rulesWeight int
	edit        *access.Editor
}

func (op *Publish) apply(t *txn) (string, error) {
	if t.keepsDatasets() {
		return "", errOutdated()
	}
	edit := access.Edit{Grant: op.Grant}
	if err := cmp.Or(NeedSubject(t.caller, "publish a dataset"), edit.Validate(), op.Replication.Validate(), checkMemberCount(len(op.Members))); err != nil {
		return "", err
	}
	if done := t.Object(op.Metadata.PID); done != nil && done.Map == op.Map.PID && done.Meta.Checksum.Equal(op.Metadata.Checksum) {
		_, err := t.Lookup(t.caller, op.Metadata.PID, dataone.Read)
		return "", err
	}
	p := &publication{changeSet: t.newChangeSet(), edit: &access.Editor{Edit: edit}}
	metadata, err := p.examined(op.Metadata)
	if err != nil {
		return "", err
	}
	resourceMap, err := p.examined(op.Map)
	if err != nil {
		return "", err
	}
	previous, err := p.follow(op, metadata)
	if err != nil {
		return "", err
	}
	for _, pid := range op.Members {
		if err := p.addMember(pid); err != nil {
			return "", err
		}
	}
	if !op.Early {
		p.addFile(resourceMap)
		p.add(metadata, p.granted(), previous).Map = op.Map.PID
	}
	return "", p.commit()
}

// follow settles the version's series and rules, and returns the metadata that it succeeds.
func (p *publication) follow(op *Publish, metadata *Draft) (previous *Object, err error) {
	m := &metadata.Meta
	named := slices.Concat(op.Members, []string{op.Metadata.PID, op.Map.PID, m.SeriesID})
	slices.Sort(named)
	if len(slices.Compact(named)) != len(op.Members)+3 {
		return nil, dataone.InvalidRequest.Errorf("the members, the metadata, its series and the resource map must all have different identifiers")
	}
	if previous, err = p.predecessor(m.Obsoletes, m); err != nil {
		return nil, err
	}
	continues := func(*Object) bool { return previous != nil && previous.Meta.SeriesID == m.SeriesID }
	if err := p.checkSeries(m.SeriesID, p.actor, continues); err != nil {
		return nil, err
	}
	p.rules.RightsHolder = p.actor.Subject
	if previous != nil {
		p.rules = previous.Meta
	}
	p.rulesWeight = Weight(&p.rules)
	_, widens := p.edit.Apply(&p.rules)
	copiesDiffer := op.Replication != nil && !slices.Equal(encode(op.Replication), encode(p.rules.ReplicationPolicy))
	p.rules.ReplicationPolicy = cmp.Or(op.Replication, p.rules.ReplicationPolicy)
	if previous != nil && (widens || copiesDiffer) {
		return previous, p.actor.need(&previous.Meta, m.Obsoletes, dataone.ChangePermission)
	}
	return previous, nil
}

func (p *publication) addMember(pid string) error {
	n := p.name(pid)
	if d := p.readyDraft(p.actor, n); d != nil {
		p.addFile(d)
		return p.checkWeight()
	}
	o := n.Object
	if o == nil || o.Deleted {
		return NoDraft(pid)
	}
	if err := p.actor.needRead(p.audienceOf(o), pid); err != nil {
		return err
	}
	// A grant is not for a file that was closed on purpose, or that a co-author named without being able to read it.
	if p.weigh(o); p.mayChangeHere(o, dataone.ChangePermission) && !p.isLessOpen(o) {
		p.amend(o, p.edit)
	}
	return p.checkWeight()
}

func (p *publication) isLessOpen(o *Object) bool {
	p.weight += p.rulesWeight
	return access.IsLessOpen(&o.Meta, &p.rules)
}

// addFile is no more open than the file that it replaces. It obsoletes that one only if the
// caller could, since a dataset may hold others' objects.
func (p *publication) addFile(d *Draft) {
	policy, earlier := p.granted(), p.Object(d.Meta.Obsoletes)
	d.Meta.SeriesID, d.Meta.Obsoletes = "", ""
	if earlier == nil || earlier.Deleted || !p.actor.mayRead(p.audienceOf(earlier)) {
		p.add(d, policy, nil)
		return
	}
	p.weigh(earlier)
	if p.isLessOpen(earlier) {
		policy = access.Narrower(&p.rules, &earlier.Meta)
	}
	isLast := !earlier.Meta.Archived && p.current(earlier).Meta.ObsoletedBy == ""
	if !isLast || earlier.Meta.Identifier == p.rules.Identifier || !p.mayChangeHere(earlier, dataone.Write) {
		earlier = nil
	}
	p.add(d, policy, earlier)
}

// granted returns the version's policy.
func (p *publication) granted() *dataone.AccessPolicy {
	m, _ := p.edited(&p.rules, p.edit)
	return m.AccessPolicy
}

func (p *publication) add(d *Draft, policy *dataone.AccessPolicy, obsoletes *Object) *Object {
	m := d.Meta
	m.RightsHolder, m.AccessPolicy, m.ReplicationPolicy = p.rules.RightsHolder, policy, p.rules.ReplicationPolicy
	m.Submitter, m.DateUploaded, m.DateSysMetadataModified = p.actor.Subject, p.now(), p.now()
	if obsoletes != nil {
		m.Obsoletes = obsoletes.Meta.Identifier
		p.change(obsoletes, "obsoleted by "+m.Identifier).Meta.ObsoletedBy = m.Identifier
	}
	return p.create(m, d)
}
