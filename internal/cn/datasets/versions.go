package datasets

import (
	"cmp"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// describeVersions says which version a description belongs to and, with all, which others the caller may read.
func (l *listing) describeVersions(d *dataset.Dataset, named, metadata *fsm.Object, all bool) {
	at, isRecorded := l.Locate(named)
	d.VersionDOI = l.versionDOI(metadata.Meta.Identifier, "")
	if isRecorded {
		d.VersionDOI = l.versionDOI(at.ID(), at.Files.Map)
	}
	d.DOI = cmp.Or(doiOf(l.WholeDOI(metadata), metadata.Meta.SeriesID), d.VersionDOI)
	if !isRecorded {
		chain, place := l.Chain(metadata)
		d.Version, d.VersionID = place+1, metadata.Meta.Identifier
		for i, o := range chain {
			l.addVersion(d, i+1, o.Meta.Identifier, "", nil)
		}
		return
	}
	record := at.Dataset
	d.Version, d.VersionID = at.Number, at.ID()
	d.Withdrawn = withdrawalOf(l.WithdrawalOf(record, at.DatasetVersion))
	if d.Withdrawn != nil {
		d.Withdrawn.Whole = record.Decisions.Withdrawal != nil
	}
	if record.Decisions.Embargo > l.Now() {
		d.Embargo = record.Decisions.Embargo
	}
	if l.MayChange(l.caller, metadata, dataone.Write) == nil {
		d.Latest, d.Restrictions = record.Versions, record.Decisions.Patterns
	}
	for number := 1; all && number <= record.Versions; number++ {
		row := l.Version(record, number)
		if !row.ByMap || l.isReadable(row.Metadata) {
			own := l.WithdrawalOf(record, row)
			withdrawn := withdrawalOf(own)
			if withdrawn != nil {
				withdrawn.Whole = own == record.Decisions.Withdrawal
			}
			l.addVersion(d, number, row.ID(), row.Files.Map, withdrawn)
		}
	}
	for i, other := range at.Others {
		if o, _ := l.find(other.Map); o != nil && other != at.Files {
			d.EarlierMaps = append(d.EarlierMaps, dataset.Version{Number: i + 1, Identifier: other.Map, Published: o.Meta.DateUploaded})
		}
	}
}

// versionDOI returns a version's own DOI, which R lets its map take, or "".
func (l *listing) versionDOI(id, mapID string) string {
	own := doiOf(l.VersionDOI(id), id)
	if own != "" || mapID == "" {
		return own
	}
	if maps := doiOf(l.VersionDOI(mapID), mapID); maps != "" && l.isReadable(mapID) {
		return maps
	}
	return ""
}

func (l *listing) isReadable(id string) bool {
	_, state := l.find(id)
	return state == dataset.Present
}

func (l *listing) addVersion(d *dataset.Dataset, number int, id, mapID string, withdrawn *dataset.Withdrawal) {
	o, _ := l.find(id)
	if o == nil {
		return
	}
	version := dataset.Version{
		Number: number, Identifier: id, Published: o.Meta.DateUploaded, Archived: o.Meta.Archived, Withdrawn: withdrawn,
		DOI: l.versionDOI(id, mapID),
	}
	switch {
	case !access.IsPublic(o.AsShared()):
	case access.IsPublic(&o.Meta) || o.Held().Pending == nil:
		version.Public = true
	case l.MayChange(l.caller, o, dataone.Write) != nil:
	case o.AwaitsReview():
		version.Review = dataset.Waiting
	default:
		version.Review = dataset.Returned
	}
	d.Versions = append(d.Versions, version)
}

func withdrawalOf(w *fsm.Withdrawal) *dataset.Withdrawal {
	if w == nil {
		return nil
	}
	return &dataset.Withdrawal{Date: w.At, Reason: w.Reason}
}
