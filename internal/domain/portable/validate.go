package portable

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Validate says what is wrong with a record. It asks less of a tombstone, of which little may be left.
func (o *Object) Validate() error {
	m := o.Meta
	if o.Deleted {
		m.FormatID, m.RightsHolder = cmp.Or(m.FormatID, "unknown"), cmp.Or(m.RightsHolder, "unknown")
	}
	shared := m
	shared.AccessPolicy = o.Policy()
	return cmp.Or(m.Validate(), shared.Validate(), dataone.CheckSubject(cmp.Or(o.Payer, dataone.Public)), o.checkCleared())
}

func (o *Object) checkCleared() error {
	isMalformed := func(one Opening) bool {
		return !dataone.IsSymbolic(one.Subject) || !one.Permission.Includes(dataone.Read)
	}
	hasMalformed := func(p *Pending) bool { return p != nil && slices.ContainsFunc(p.Cleared, isMalformed) }
	if o.Hold != nil && (hasMalformed(o.Hold.Pending) || hasMalformed(o.Hold.Dormant)) {
		return dataone.InvalidSystemMetadata.Errorf("what a review has cleared is not a permission of the public").About(o.ID())
	}
	return nil
}

// Validate says where a record contradicts itself.
func (d *Dataset) Validate() error { return cmp.Or(d.checkVersions(), d.checkFiles()) }

func (d *Dataset) errDamaged(why string) error {
	return dataone.InvalidRequest.Errorf("the dataset's record is damaged: %s", why).About(d.Identifier)
}

func (d *Dataset) checkVersions() error {
	if len(d.Versions) == 0 || d.Lists < 0 {
		return d.errDamaged("it has no versions")
	}
	isUnknown := func(m Map) bool { return m.List < 1 || m.List > d.Lists }
	for i, version := range d.Versions {
		if version.ByMap && (i == 0 || len(version.Maps) == 0 || version.Metadata != d.Versions[i-1].Metadata) {
			return d.errDamaged("a version that a map identifies has no map, or not the metadata of the one before")
		}
		if slices.ContainsFunc(version.Maps, isUnknown) {
			return d.errDamaged("a version names a list that there is not")
		}
	}
	pids := d.Descriptions()
	if slices.Sort(pids); len(slices.Compact(pids)) != len(pids) {
		return d.errDamaged("it names the same metadata or map twice")
	}
	return nil
}

func (d *Dataset) checkFiles() error {
	isUnknown := func(s Span) bool {
		return s.From < 1 || s.From > d.Lists || s.Until != 0 && (s.Until <= s.From || s.Until > d.Lists+1)
	}
	for i, file := range d.Files {
		if err := dataone.CheckIdentifier(file.ID); err != nil {
			return err
		}
		if len(file.Spans) == 0 || slices.ContainsFunc(file.Spans, isUnknown) || i > 0 && file.ID <= d.Files[i-1].ID {
			return d.errDamaged(file.ID + " is out of order, or in a list that there is not")
		}
	}
	return nil
}
