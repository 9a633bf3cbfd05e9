package fsm

import (
	"strconv"

	"github.com/cairn-federation/cairn/internal/text/doi"
)

// DOIFamily is the DOIs that name each other in their records: that of a whole dataset, and those of its versions.
type DOIFamily struct {
	// Whole is nil if only single versions have DOIs.
	Whole    *DOI
	Versions []CitedEdition
}

// CitedEdition is a version with its DOI, which is nil if it has none.
type CitedEdition struct {
	Edition
	DOI *DOI
}

// FamilyOf returns the DOIs of the dataset that an object describes. For any other object, it returns those of its own versions.
func (v *View) FamilyOf(o *Object) (family DOIFamily) {
	editions := v.Editions(o)
	for i := len(editions) - 1; i >= 0 && family.Whole == nil; i-- {
		family.Whole = v.WholeDOI(editions[i].Metadata)
	}
	for _, e := range editions {
		own := v.VersionDOI(e.ID)
		if own == nil && e.record != nil { // R lets the map take the DOI
			own = v.VersionDOI(v.Version(e.record, e.Number).Files.Map)
		}
		family.Versions = append(family.Versions, CitedEdition{e, own})
	}
	return family
}

// FamilyBehind returns the family of a DOI, which is empty if nothing has been deposited under it.
func (v *View) FamilyBehind(row *DOI) DOIFamily {
	if o := v.targetOf(row.Minting); o != nil {
		return v.FamilyOf(o)
	}
	return DOIFamily{}
}

// LastPublic returns the place among the Versions of the one that the whole's DOI describes, or -1.
func (f DOIFamily) LastPublic() (place int) {
	for place = len(f.Versions) - 1; place >= 0 && !f.Versions[place].IsPublic; {
		place--
	}
	return place
}

// ProposeVersionDOIs gives each public version of a dataset that has a DOI one of its own, which SendDOIs then mints.
func (v *View) ProposeVersionDOIs(f DOIFamily) {
	for i, e := range f.Versions {
		if f.Whole == nil || e.DOI != nil || !e.IsPublic {
			continue
		}
		first := f.Whole.Name + doi.DOI(".v"+strconv.FormatInt(int64(e.Number), 10))
		name := first
		for repeat := int64(2); !v.isUnusedDOI(name); repeat++ { // a version that was learnt of late has moved the numbers
			name = first + doi.DOI("-"+strconv.FormatInt(repeat, 10))
		}
		f.Versions[i].DOI = &DOI{Minting: Minting{Name: name, Version: e.ID}}
	}
}

// namedBy returns the identifier that a minted DOI is a second name for, or "". That of a dataset
// without a series leads to the newest version that a caller may read.
func (v *View) namedBy(c Caller, name doi.DOI) string {
	row := v.DOI(name)
	if row == nil || row.Target() == row.Name.Identifier() {
		return ""
	}
	if d := v.DatasetOf(v.Object(row.Dataset)); d != nil {
		if _, shown := v.ShownTo(c, d); shown != "" {
			return shown
		}
		if !row.Tried {
			return ""
		}
		return v.Version(d, d.Versions).ID()
	}
	if !row.Tried && !v.isShownTo(c, row.Target()) { // only a DOI that was public leads to the page of a refusal
		return ""
	}
	return row.Target()
}
