package fsm

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/portable"
)

// A dataset's files are imported first, each as closed as it was. Its metadata and maps then come with
// its record, in one command, so nobody meets a dataset that lacks files which are yet to come.

// checkImportedDataset passes a dataset that is wholly new here, or wholly here.
func (t *txn) checkImportedDataset(d *portable.Dataset, arrivals []arrival) error {
	if err := cmp.Or(d.Validate(), checkPatterns(d.Restrictions)); err != nil {
		return err
	}
	hasTooManyMaps := func(v portable.Version) bool { return len(v.Maps) > maxOtherMaps+1 }
	if len(d.Versions) > MaxVersions || slices.ContainsFunc(d.Versions, hasTooManyMaps) {
		return dataone.InvalidRequest.Errorf("a dataset has at most %d versions, each with at most %d maps", MaxVersions, maxOtherMaps+1).About(d.Identifier)
	}
	arrives := map[string]bool{}
	for _, a := range arrivals {
		arrives[a.ID()] = true
	}
	record := t.Object(d.Versions[0].Metadata).Place().Describes
	for _, pid := range d.Descriptions() {
		o := t.Object(pid)
		if o == nil && !arrives[pid] {
			return dataone.InvalidRequest.Errorf("the dataset names this object, which does not come with it").About(pid)
		}
		if o.Place().Describes != record {
			return dataone.IdentifierNotUnique.Errorf("the dataset is here already, with other versions").About(d.Identifier)
		}
	}
	for _, minted := range d.DOIs {
		if verdict := t.judgeDOI(minted); verdict.Prospect == portable.Conflicting {
			return dataone.IdentifierNotUnique.Errorf("its DOI %s %s", minted.Name, verdict.Why).About(d.Identifier)
		}
	}
	return nil
}

// importDataset makes the record, unless it is here. Either way a pass then tells the files of their places.
func (t *txn) importDataset(in *portable.Dataset) {
	d := t.DatasetOf(t.Object(in.Versions[0].Metadata))
	isNew := d == nil
	if isNew {
		d = t.recordImported(in)
	}
	for _, minted := range in.DOIs {
		t.importDOI(minted)
	}
	t.send(d, errand{KeepsHolds: true})
	t.proceed(d)
	if isNew && in.Submitted != 0 {
		t.backdateSubmission(datasetTopic(d.Number), in.Submitted, in.SubmittedBy)
	}
}

func (t *txn) recordImported(in *portable.Dataset) *Dataset {
	d := &Dataset{Number: t.nextChange(), Versions: len(in.Versions), Lists: in.Lists, Irregular: in.Withdrawal != nil}
	d.Decisions = Decisions{
		Embargo: in.Embargo, Patterns: in.Restrictions, Withdrawal: (*Withdrawal)(in.Withdrawal), Closed: in.Closed, ClosedByR: in.ClosedByR,
		Asked: (*Asked)(in.Asked), Returned: (*Return)(in.Returned),
	}
	if in.Asked != nil {
		t.keepQueue()
	}
	for i, version := range in.Versions {
		row := DatasetVersion{Metadata: version.Metadata, MetadataPath: version.MetadataPath, ByMap: version.ByMap}
		for place, m := range version.Maps {
			if place == 0 {
				row.Files = FileList{m.ID, m.List}
			} else {
				row.Others = append(row.Others, FileList{m.ID, m.List})
			}
		}
		t.saveVersion(d, i+1, row)
		for _, pid := range row.Descriptions() {
			if o := t.Object(pid); o.Place().Describes == 0 {
				t.enterDescription(d, i+1, o)
			}
		}
	}
	for _, file := range in.Files {
		row := fileRow{Belongs: file.Closes, Tied: file.Opens, Own: file.Own, Seen: true}
		row.Joining = &joining{Imported: &rejoining{Reached: file.Reached, Home: file.Home}}
		for _, s := range file.Spans {
			row.Spans = append(row.Spans, span(s))
		}
		t.saveFileRow(d, file.ID, row)
	}
	t.noteDecisions(d)
	return d
}

// rejoining is the place that an imported file had in its dataset.
type rejoining struct {
	Reached bool `cbor:"1,keyasint,omitempty"`
	Home    bool `cbor:"2,keyasint,omitempty"`
}

// rejoin is join for a file of an imported dataset. An object that was deposited here under that
// identifier is not the dataset's to change.
func (p *pass) rejoin(o *Object, row *fileRow) {
	was := *row.Joining.Imported
	row.Joining, row.Belongs = nil, row.Belongs && o.Imported
	if !was.Reached || !o.Imported {
		return
	}
	p.enter(o)
	if was.Home && o.IsFileOf(p.d) {
		others := slices.DeleteFunc(slices.Clone(o.Place().FileOf), func(number int64) bool { return number == p.d.Number })
		o.move(func(m *Membership) { m.FileOf = append([]int64{p.d.Number}, others...) })
	}
	p.ownUpToHold(o, p.holdingOf(row))
}

// ownUpToHold notes that a hold which came with an imported object follows from this dataset's withdrawals.
func (p *pass) ownUpToHold(o *Object, h holding) {
	by := o.Place().WithheldBy
	if o.Imported && o.Held().withholds() && (h.withdrawn || len(h.withheld) > 0) && !slices.Contains(by, p.d.Number) {
		o.move(func(m *Membership) { m.WithheldBy = append(slices.Clone(by), p.d.Number) })
	}
}
