package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/portable"
	"github.com/cairn-federation/cairn/internal/domain/terms"
	"github.com/cairn-federation/cairn/internal/text/doi"
)

// An import brings objects in with the identifiers, dates, owners and access that they had elsewhere. Their bytes
// come first, as an administrator's drafts. It never changes an object that is here already.

// Import registers a shipment, all or none. An object that is here already, or was deleted here, is passed over.
type Import struct {
	portable.Shipment `cbor:"1,keyasint"`
}

// isImportDraft reports whether a draft is part of an import, which no limit and no rule for new names holds back.
func (t *txn) isImportDraft(m *dataone.SystemMetadata) bool {
	return t.keepsDatasets() && t.caller.Role == Administrator && m.RightsHolder == portable.Importer
}

// Prospects says what would become of objects that an administrator imports.
func (v *View) Prospects(c Caller, probes []portable.Probe) (verdicts []portable.Verdict, err error) {
	if err := cmp.Or(v.NeedAdmin(c, "import"), v.checkSettled("an import")); err != nil {
		return nil, err
	}
	p := v.principal(c)
	for _, probe := range probes {
		verdicts = append(verdicts, v.judge(p, probe))
	}
	return verdicts, nil
}

func conflicting(why string) portable.Verdict {
	return portable.Verdict{Prospect: portable.Conflicting, Why: why}
}

func (v *View) judge(p principal, probe portable.Probe) portable.Verdict {
	n := v.name(probe.ID)
	if n.Object != nil {
		verdict := judgeAgainst(n.Object, probe)
		verdict.Holder, verdict.IsPublic, verdict.IsLoose = n.Object.Meta.RightsHolder, access.IsPublic(&n.Object.Meta), !n.Object.InDataset()
		verdict.Describes, verdict.Unheard = n.Object.Place().Describes != 0, len(v.UnheardImports([]string{probe.ID})) > 0
		return verdict
	}
	if why := v.whyNotFree(p, probe.ID); why != "" {
		return conflicting("its identifier " + why)
	}
	verdict := portable.Verdict{Prospect: portable.New}
	if d := v.readyDraft(p, n); d != nil && d.Meta.Checksum.Equal(probe.Checksum) {
		verdict.Prospect = portable.Uploaded
	}
	if series := v.name(probe.Series).Series; series != nil {
		verdict.InSeries = cmp.Or(series.Head, series.Last)
		if member := v.Object(verdict.InSeries); member == nil || !member.Imported {
			return conflicting("its series has other objects here")
		}
	} else if why := v.whyNotFree(p, probe.Series); probe.Series != "" && why != "" {
		return conflicting("its series " + why)
	}
	return verdict
}

func judgeAgainst(here *Object, probe portable.Probe) portable.Verdict {
	switch {
	case !here.Meta.Checksum.Equal(probe.Checksum) && here.Meta.Checksum != probe.Checksum:
		return conflicting("its identifier names other bytes here")
	case here.Deleted && probe.Deleted:
		return portable.Verdict{Prospect: portable.Here}
	case here.Deleted:
		return portable.Verdict{Prospect: portable.DeletedHere}
	case probe.Deleted || probe.Modified > here.Meta.DateSysMetadataModified:
		return portable.Verdict{Prospect: portable.Outdated}
	case !here.Preserved && !slices.ContainsFunc(here.Copies, func(c Copy) bool { return c.Status == dataone.Completed }):
		return portable.Verdict{Prospect: portable.Lost}
	}
	return portable.Verdict{Prospect: portable.Here}
}

// whyNotFree completes a sentence about a name that an import may not take.
func (v *View) whyNotFree(p principal, id string) string {
	switch n := v.name(id); {
	case n.registered():
		return "is in use here"
	case !n.freeFor(p, v.Now()):
		return "is reserved here by " + n.Reservation.Holder
	case len(v.ceilingsUnder(id)) > 0:
		return "names an object that is yet to come back after a restore"
	case v.isNewTwin(id) && !v.isTwinOfImports(id):
		return "is a DOI that is in use here in another spelling"
	}
	if name, isDOI := doi.Parse(id); isDOI {
		if row := v.DOI(name); row != nil && row.Target() != id {
			return "is a DOI that stands for something else here"
		}
	}
	return ""
}

// isTwinOfImports lets the twins of an earlier federation stay twins.
func (v *View) isTwinOfImports(id string) bool {
	folded, _ := v.listedDOI(id)
	return !slices.ContainsFunc(without(v.spellings(folded), id), func(other string) bool {
		o, _ := v.Find(other)
		return o == nil || !o.Imported
	})
}

func (op *Import) apply(t *txn) (string, error) {
	if err := cmp.Or(t.NeedAdmin(t.caller, "import"), t.checkSettled("an import")); err != nil {
		return "", err
	}
	arrivals, err := op.arrivals(t)
	if err == nil && op.Dataset != nil {
		err = t.checkImportedDataset(op.Dataset, arrivals)
	}
	if err != nil {
		return "", err
	}
	defer t.inMode(recalled, true)() // what was public needs no review, and what waited goes on waiting
	for _, a := range arrivals {
		t.bringIn(a)
	}
	if op.Dataset != nil {
		t.importDataset(op.Dataset)
	}
	for _, a := range arrivals { // so that harvesters go on hearing what is gone
		if o := t.Object(a.ID()); o.EverPublic() && t.describesDataset(o) {
			t.listAsGone(itemOf(o), o.Meta.OriginMemberNode)
		}
	}
	return "", nil
}

// arrival is an object that is new here, with the draft that has its bytes, unless it comes without.
type arrival struct {
	*portable.Object
	draft *Draft
}

func (op *Import) arrivals(t *txn) (arrivals []arrival, err error) {
	p, isSeries := t.principal(t.caller), map[string]bool{}
	for i := range op.Objects {
		o := &op.Objects[i]
		if err := o.Validate(); err != nil {
			return nil, err
		}
		_, isRepeated := isSeries[o.ID()]
		if wasSeries, isNamed := isSeries[o.Meta.SeriesID]; isRepeated || isNamed && !wasSeries || o.Meta.SeriesID == o.ID() {
			return nil, dataone.InvalidRequest.Errorf("the identifier or its series names two things in one import").About(o.ID())
		}
		isSeries[o.ID()], isSeries[o.Meta.SeriesID] = false, true
		switch verdict := t.judge(p, o.Probe()); {
		case verdict.Prospect == portable.Conflicting:
			return nil, dataone.IdentifierNotUnique.Errorf("%s", verdict.Why).About(o.ID())
		case verdict.Prospect == portable.Uploaded && !o.Deleted:
			arrivals = append(arrivals, arrival{o, t.name(o.ID()).Reservation.Draft})
		case verdict.Prospect == portable.New && o.SHA256 != "" && !o.Deleted:
			return nil, NoDraft(o.ID())
		case t.Object(o.ID()) == nil:
			arrivals = append(arrivals, arrival{Object: o})
		}
	}
	for _, a := range arrivals {
		if a.draft != nil && a.draft.Meta.Size != a.Meta.Size {
			return nil, dataone.InvalidSystemMetadata.Errorf("the size is not that of the bytes").About(a.ID())
		}
	}
	return arrivals, nil
}

func (t *txn) bringIn(a arrival) {
	pid := a.ID()
	o := &Object{Meta: a.Meta, Deleted: a.Deleted, Map: a.Map, WasPublic: a.WasPublic, Payer: a.Payer, StandsIn: a.StandsIn, Imported: true}
	m := &o.Meta
	m.SerialVersion, m.Replicas = max(m.SerialVersion, 1), nil
	m.DateUploaded = cmp.Or(m.DateUploaded, t.now())
	m.DateSysMetadataModified = cmp.Or(m.DateSysMetadataModified, m.DateUploaded)
	o.Queued = o.IsMap() && !a.Unread
	if a.Path != "" {
		o.Membership = &Membership{Path: a.Path}
	}
	taken := t.name(pid).Reservation
	if a.draft != nil {
		node := a.draft.Meta.AuthoritativeMemberNode
		m.AuthoritativeMemberNode, m.OriginMemberNode = node, cmp.Or(m.OriginMemberNode, node)
		o.Copies = []Copy{{Node: node, Status: dataone.Completed, Since: t.now(), Verified: a.draft.Meta.DateUploaded}}
	} else if taken != nil && taken.Draft != nil {
		t.tellOfEndedDraft(pid, taken)
	}
	o.decide(func(decided *Terms) {
		decided.Restricted, decided.ByR, decided.Closed, decided.Shut = a.Restricted, a.RestrictedByR, a.Closed, a.ClosedByName
		decided.Withdrawal, decided.Epitaph, decided.Hold = (*Withdrawal)(a.Withdrawal), (*Epitaph)(a.Epitaph), importedHold(a.Hold)
		if a.Lodged {
			decided.LodgedWith = m.AuthoritativeMemberNode
		}
	})
	if o.pending() != nil || o.Held().Dormant != nil || o.StandsIn {
		t.keepQueue()
	}
	t.endReservation(pid, taken)
	t.save(nil, o)
	if a.draft != nil {
		t.logEvent(terms.EventCreate, o, "imported")
		t.set(notices.of(m.AuthoritativeMemberNode).str(pid), encode(Notice{Number: t.nextChange()})) // which has no record yet
	}
}

// UnheardImports lists, by node, those of some objects whose authoritative nodes have yet to take their records.
func (v *View) UnheardImports(pids []string) map[string][]string {
	byNode := map[string][]string{}
	for _, pid := range pids {
		if o := v.Object(pid); o != nil && o.Imported {
			v.addIfUnheard(byNode, o)
		}
	}
	return byNode
}
