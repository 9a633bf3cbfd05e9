package fsm

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// Exporter answers one caller's export. It is valid as long as its view.
type Exporter struct {
	view   *View
	caller principal
	// names has the identifiers of the datasets that it has met, by their numbers.
	names map[int64]string
}

// checkSettled refuses while objects may yet come back after a restore. An export would miss them, and an import take their names.
func (v *View) checkSettled(what string) error {
	if err := v.CheckGathered(); err != nil {
		return err
	}
	if awaited := v.awaitedNodes(); len(awaited) > 0 {
		return errAwaiting(what, awaited)
	}
	return v.CheckKeepsDatasets()
}

// NewExporter returns a caller's.
func (v *View) NewExporter(c Caller) (*Exporter, error) {
	if err := v.checkSettled("an export"); err != nil {
		return nil, err
	}
	if c.Role == Reviewer {
		return nil, dataone.NotAuthorized.Errorf("a reviewer's link is not for exports; fetch the dataset with `cairn dataset get`")
	}
	return &Exporter{view: v, caller: v.principal(c), names: map[int64]string{}}, nil
}

func (e *Exporter) isAdministrator() bool { return e.caller.Role == Administrator }

// mayHave reports whether the caller gets an object's record. A conversion is made anew wherever it is wanted.
func (e *Exporter) mayHave(o *Object) bool {
	if o == nil || o.Original != "" {
		return false
	}
	return e.isAdministrator() || !o.Deleted && e.caller.mayRead(e.view.audienceOf(o))
}

// Listing returns the objects that follow a place in the order of their last changes.
func (e *Exporter) Listing(after int64) (page portable.Listing) {
	const mostEntries, mostRows = 5000, 50_000
	rows := 0
	for k, value := range e.view.scan(listing.key(), key{}.num(after+1)) {
		if r := decode[row](e.view, value); e.caller.mayRead(r.audience) {
			if o := e.view.Object(r.Info.Identifier); e.mayHave(o) {
				page.Entries = append(page.Entries, e.entryOf(o))
			}
		}
		if rows++; rows == mostRows || len(page.Entries) == mostEntries {
			page.Next = k.number()
			break
		}
	}
	return page
}

func (e *Exporter) entryOf(o *Object) portable.Entry {
	m := &o.Meta
	return portable.Entry{ID: m.Identifier, Submitter: m.Submitter, Uploaded: m.DateUploaded, Dataset: e.datasetOf(o)}
}

// datasetOf returns the identifier of the dataset that an object describes, by the first metadata that the caller may have.
func (e *Exporter) datasetOf(o *Object) string {
	number := o.Place().Describes
	name, known := e.names[number]
	if known || number == 0 {
		return name
	}
	d := e.view.Dataset(number)
	for version := 1; version <= d.Versions && name == ""; version++ {
		if metadata := e.view.Object(e.view.Version(d, version).Metadata); e.mayHave(metadata) {
			name = itemOf(metadata)
		}
	}
	e.names[number] = name
	return name
}

// Find says what each of the first identifiers names. It stops early if their records are large.
func (e *Exporter) Find(ids []string) (found []portable.Found) {
	const mostWeight = 4 << 20
	for weight := 0; len(found) < min(len(ids), portable.MaxAtOnce) && weight < mostWeight; {
		n := e.view.name(ids[len(found)])
		o := n.Object
		if n.Series != nil {
			o = e.view.Object(cmp.Or(n.Series.Head, n.Series.Last))
		}
		one := portable.Found{Unknown: !n.registered()}
		if e.mayHave(o) {
			one.Object, one.Dataset, one.Locations = e.recordOf(o), e.datasetOf(o), e.view.Locations(o)
			weight += Weight(o.AsShared())
		}
		for i := range one.Locations {
			one.Locations[i].URL = "" // which follows from the rest
		}
		found = append(found, one)
	}
	return found
}

// recordOf shows what is held back only to those who decide that.
func (e *Exporter) recordOf(o *Object) *portable.Object {
	decided := o.Decided()
	record := &portable.Object{
		Meta: o.Meta, Path: o.Place().Path, Deleted: o.Deleted, WasPublic: o.WasPublic, Map: o.Map, StandsIn: o.StandsIn, Harvested: o.Harvested,
		Restricted: decided.Restricted, RestrictedByR: decided.ByR, Closed: decided.Closed, ClosedByName: decided.Shut,
		Withdrawal: (*portable.Withdrawal)(decided.Withdrawal), Epitaph: (*portable.Epitaph)(decided.Epitaph),
		Unread: o.IsMap() && e.view.IsUnread(o), Lodged: decided.LodgedWith != "" && decided.LodgedWith == o.Meta.AuthoritativeMemberNode,
	}
	if e.caller.may(&o.Meta, dataone.ChangePermission) {
		record.Hold = decided.Hold.forExport()
	}
	if e.isAdministrator() {
		record.Payer = o.Payer
	}
	return record
}
