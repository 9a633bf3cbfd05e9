package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// maxDatasetsOfFile bounds the datasets that one file knows itself to be in.
const maxDatasetsOfFile = 64

func (p *pass) visitDescription(pid string, h holding) error {
	old, err := p.look(pid)
	if old == nil || old.Deleted || err != nil {
		return err
	}
	current := p.current(old)
	o := current.clone()
	isOpening := p.At.Stage == openingDescriptions
	if p.reaches(old, true) {
		p.derive(o, h, false)
	} else if isOpening {
		p.surveyUnreached(old, "", h, false, notYours)
	}
	if !isOpening { // nobody gains anything yet, and the old rights holder can still see the errand through
		o.Meta.RightsHolder = current.Meta.RightsHolder
		if len(access.Difference(current.Meta.AccessPolicy, o.Meta.AccessPolicy).Grant) > 0 {
			held := current.Held()
			held.Shared = access.Within(held.Shared, o.Held().Shared)
			o = current.clone()
			o.hold(held)
		}
	}
	o.move(func(m *Membership) {
		isShown := pid == p.shown.Metadata || pid == p.shown.Files.Map || pid == p.approved.Metadata || pid == p.approved.Files.Map
		m.Past, m.Embargo = !isShown, p.d.Decisions.Embargo
	})
	p.ownUpToHold(o, h)
	p.propose(old, o)
	if isOpening {
		p.survey.count()
		p.surveyShared(o, h)
	}
	return nil
}

func (p *pass) visitFile(pid string, row fileRow, isTouched bool) error {
	old, err := p.look(pid)
	if old == nil || err != nil {
		return err
	}
	if isTouched || row.Joining != nil || row.section() == formerFiles && !old.Place().Past {
		p.visited = append(p.visited, pid)
	}
	if old.Place().Describes == p.d.Number {
		return nil
	}
	o, h := p.current(old).clone(), p.holdingOf(&row)
	isReached := false
	if row.Joining != nil {
		isReached = p.join(o, &row)
		p.rows = append(p.rows, namedRow{pid, row})
	}
	isFile := p.isFile(o, &row)
	isReached = isFile && (p.reachesFile(old, &row) || isReached && p.changesNothingItself())
	switch path := row.lastSpan().Path; {
	case o.Deleted:
	case !isFile:
		p.surveyUnreached(old, path, h, true, notItsFile)
	case !isReached:
		p.surveyUnreached(old, path, h, true, notYours)
	default:
		p.enter(o)
		p.deriveFile(o, &row, h)
	}
	p.place(o, &row, h)
	p.propose(old, o)
	return nil
}

// isFile reports whether the dataset may treat an object as its file. One that it has reached stays so, whatever its format becomes.
func (p *pass) isFile(o *Object, row *fileRow) bool {
	isOfItsOwn := o.IsMap() || o.Map != "" || o.Original != ""
	return row.Belongs && (!isOfItsOwn || o.IsFileOf(p.d))
}

// reaches reports whether the errand may change an object. What is a dataset's own follows the dataset,
// even if it is closed to whoever asked.
func (p *pass) reaches(o *Object, isOwn bool) bool {
	if checkChangedHere(o, "") != nil {
		return false
	}
	holder := p.Normal(o.Meta.RightsHolder)
	return isOwn && p.Holder != "" && (holder == p.Holder || holder == p.holderNow) || p.actor.may(&o.Meta, dataone.ChangePermission)
}

func (p *pass) reachesFile(o *Object, row *fileRow) bool {
	homes := o.Place().FileOf
	return p.reaches(o, row.Own && (len(homes) == 0 || homes[0] == p.d.Number))
}

// enter lets a file know that it is in the dataset.
func (p *pass) enter(o *Object) {
	if in := o.Place().FileOf; !o.IsFileOf(p.d) && len(in) < maxDatasetsOfFile {
		o.move(func(m *Membership) { m.FileOf = append(slices.Clone(in), p.d.Number) })
	}
}

// place keeps what searches show of a file, if the dataset is its home.
func (p *pass) place(o *Object, row *fileRow, h holding) {
	if in := o.Place().FileOf; len(in) == 0 || in[0] != p.d.Number || row.lastSpan().Unlisted {
		return
	}
	path, isShown := row.pathIn(p.approved.Files.Number)
	if !isShown {
		path, isShown = row.pathIn(p.listShown)
	}
	o.move(func(m *Membership) {
		m.Past, m.Shut = !isShown, h.shut
		if isShown && path != m.Path && (m.Path == "" || p.showsPathsTo(o)) {
			m.Path = path
		}
	})
}

// showsPathsTo reports whether all who may read a file may know the name that it has now.
func (p *pass) showsPathsTo(o *Object) bool {
	resourceMap := p.Object(p.shown.Files.Map)
	if resourceMap.pending() != nil && o.isOpen() {
		return false
	}
	return resourceMap != nil && !access.IsLessOpen(p.current(resourceMap).AsShared(), o.AsShared())
}

func (p *pass) deriveFile(o *Object, row *fileRow, h holding) {
	path := row.lastSpan().Path
	if !row.Tied || o.Decided().Restricted {
		if p.survey != nil && h.granted && !row.lastSpan().Unlisted {
			p.surveySpared(o, path, row.Tied)
		}
		h.granted = false
	}
	if h.withdrawn && len(o.Place().FileOf) > 1 {
		h = p.spareForOthers(o, path, h)
	}
	p.derive(o, h, true)
	p.survey.count()
	if h.named && h.elsewhere {
		if _, narrows := p.narrowing.Apply(o.AsShared()); narrows && len(p.Edit.Grant) == 0 {
			p.survey.leave(o, path, "another version has it too, and gives that access")
		}
	}
}

// spareForOthers leaves a withdrawn file to the readers of the other datasets that lead to it.
func (p *pass) spareForOthers(o *Object, path string, h holding) holding {
	var given []*dataone.AccessPolicy
	for _, number := range o.Place().FileOf {
		d := p.Dataset(number)
		if number == p.d.Number || d == nil {
			continue
		}
		row, _ := p.fileRow(d, o.Meta.Identifier)
		if _, isShown := row.pathIn(p.shownList(d)); isShown {
			given = append(given, p.newestMetadata(d).Held().Shared)
		}
	}
	if len(given) == 0 {
		return h
	}
	h.withdrawn, h.withheld = false, lostWithout(o.Held().Shared, access.Union(given...))
	if p.changesNothingItself() && access.IsPublic(o.AsShared()) && !slices.Contains(h.withheld, dataone.Public) {
		p.survey.leave(o, path, "another dataset has it too, and is public; `cairn dataset restrict` closes it in both")
	}
	return h
}

// derive is the one function from a dataset's decisions to an object's system metadata.
func (p *pass) derive(o *Object, h holding, isFile bool) {
	m := p.edit(o.AsShared(), h)
	o.Meta.RightsHolder, o.Meta.Archived = m.RightsHolder, m.Archived
	if p.Replication != nil && (p.Alone == "" || h.named) {
		o.Meta.ReplicationPolicy = withNumberOf(p.Replication, o.Meta.ReplicationPolicy)
	}
	was := o.Held()
	hold := p.withhold(o, h)
	hold.Shared, hold.Embargo = m.AccessPolicy, was.Embargo
	if isFile && o.Decided().Restricted && len(p.Edit.Limit) > 0 {
		hold.Shared = withoutFormerManagers(was.Shared, hold.Shared)
	}
	if isFile {
		hold.Embargo = p.embargoOver(o)
	}
	if hold.Pending != nil {
		hold.Pending = p.pendingAfter(hold.Pending, h)
	}
	hold.Withheld = hold.withheldOfShared()
	isTighter := hold.Embargo != 0 && was.Embargo == 0 || hold.Withdrawn && !was.Withdrawn ||
		len(missingFrom(was.Withheld, hold.Withheld)) > 0
	if isTighter {
		hold.Named = nil
	}
	o.hold(hold)
}

// withoutFormerManagers returns the policy after a change, less the rights of those who stopped being managers by it.
// It is for a restricted file, which they could read only as managers.
func withoutFormerManagers(before, after *dataone.AccessPolicy) *dataone.AccessPolicy {
	demoted := access.Difference(access.Managers(before), access.Managers(after))
	return access.Edit{Revoke: demoted.Revoke}.ApplyTo(after)
}

// withNumberOf changes how many copies are wanted, and keeps an object's preferred and blocked nodes.
func withNumberOf(wanted, own *dataone.ReplicationPolicy) *dataone.ReplicationPolicy {
	policy := dataone.ReplicationPolicy{}
	if own != nil {
		policy = *own
	}
	policy.ReplicationAllowed, policy.NumberReplicas = wanted.ReplicationAllowed, wanted.NumberReplicas
	return &policy
}

// edit returns what an object is shared under once the errand's edit is made.
func (p *pass) edit(shared *dataone.SystemMetadata, h holding) dataone.SystemMetadata {
	m := *shared
	switch {
	case p.Edit.IsEmpty() || p.Alone != "" && !h.named:
		return m
	case p.Alone != "" && h.elsewhere:
		narrowed, _ := p.edited(shared, p.narrowing)
		given := access.Within(shared.AccessPolicy, h.givenElsewhere)
		if p.embargoOf(p.d) != 0 {
			given = withinNamed(given, h.givenElsewhere)
		}
		m.AccessPolicy = access.Union(narrowed.AccessPolicy, given)
	default:
		m, _ = p.edited(shared, p.narrowing)
	}
	if h.granted {
		m, _ = p.edited(&m, p.granting)
	}
	return m
}

// withhold returns an object's hold with what follows from withdrawn versions.
func (p *pass) withhold(o *Object, h holding) Hold {
	hold, place := o.Held(), o.Place()
	if p.KeepsHolds {
		return hold
	}
	others := slices.DeleteFunc(slices.Clone(place.WithheldBy), func(number int64) bool {
		return number == p.d.Number || number != place.Describes && !slices.Contains(place.FileOf, number)
	})
	if p.Loosens && len(others) == 0 {
		hold.Withdrawn, hold.Withheld = false, nil
	}
	if withholds := h.withdrawn || len(h.withheld) > 0; withholds || p.Loosens {
		if place.WithheldBy = others; withholds {
			place.WithheldBy = append(others, p.d.Number)
		}
		o.Membership = &place
	}
	hold.Withdrawn, hold.Withheld = hold.Withdrawn || h.withdrawn, union(slices.Clone(hold.Withheld), h.withheld)
	return hold
}

func (h Hold) withheldOfShared() (subjects []string) {
	if h.Withdrawn || len(h.Withheld) == 0 {
		return nil
	}
	for _, right := range access.RightsOf(h.Shared) {
		if slices.Contains(h.Withheld, right.Subject) && !right.Manages() {
			subjects = append(subjects, right.Subject)
		}
	}
	return subjects
}

// embargoOver returns until when a file is held back, or zero.
func (p *pass) embargoOver(o *Object) dataone.Time {
	until := p.embargoOf(p.d)
	if !p.SetsEmbargo {
		return max(until, o.Held().Embargo)
	}
	for _, number := range o.Place().FileOf {
		if others := p.embargoOf(p.Dataset(number)); number != p.d.Number && others == o.Held().Embargo {
			until = max(until, others)
		}
	}
	return until
}
