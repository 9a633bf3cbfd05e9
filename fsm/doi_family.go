package fsm

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/cairn-federation/cairn/internal/text/doi"
)

// DOIFamily is all the DOIs of one dataset.
type DOIFamily struct {
	// Whole stands for all the versions, and may be nil. It and the versions' own DOIs name each other in their records.
	Whole    *DOI
	Versions []CitedEdition
	// Members has those DOIs, and any others that a client has given to a series or a map of the dataset.
	Members []FamilyDOI
}

// CitedEdition is a version with its DOI, which is nil if it has none.
type CitedEdition struct {
	Edition
	DOI *DOI
}

// FamilyDOI is a DOI, with the version that it describes.
type FamilyDOI struct {
	*DOI
	// IsWhole is set if it stands for several versions, and so describes the last of them that is public.
	IsWhole bool
	// Place is that version's among the family's. If IsPublic is not set, it is the last one that has been public.
	Place    int
	IsPublic bool
}

// FamilyOf returns the DOIs of the dataset that an object describes. For any other object, it returns those of its own versions.
func (v *View) FamilyOf(o *Object) (f DOIFamily) {
	places := map[doi.DOI]int{}
	var secondNames []*DOI
	for place, e := range v.Editions(o) {
		f.Versions = append(f.Versions, CitedEdition{Edition: e})
		for _, part := range v.partsOf(e) {
			for _, row := range v.doisAt(part) {
				isWhole := row.Dataset != "" || row.Target() == part.Meta.SeriesID
				f.cover(places, FamilyDOI{DOI: row, IsWhole: isWhole, Place: place, IsPublic: e.IsPublic && part.isOpen()})
				switch {
				case isWhole && !part.IsMap():
					f.Whole = row
				case !isWhole && (row.Target() == e.ID || part.IsMap()):
					f.Versions[place].DOI = cmp.Or(f.Versions[place].DOI, row)
				}
				if row.Dataset == part.Meta.Identifier {
					secondNames = append(secondNames, row)
				}
			}
		}
	}
	for _, row := range secondNames { // which name no series, and so stand for every version
		for place, e := range f.Versions {
			f.cover(places, FamilyDOI{DOI: row, IsWhole: true, Place: place, IsPublic: e.IsPublic})
		}
	}
	return f
}

// partsOf returns a version's metadata, and its map if it has one.
func (v *View) partsOf(e Edition) []*Object {
	if e.record != nil {
		if resourceMap := v.Object(v.Version(e.record, e.Number).Files.Map); resourceMap != nil {
			return []*Object{e.Metadata, resourceMap}
		}
	}
	return []*Object{e.Metadata}
}

// doisAt returns every minted DOI that is an object's PID or series, or a second name for either.
func (v *View) doisAt(o *Object) []*DOI {
	pid := o.Meta.Identifier
	named := []*DOI{v.indexedDOI(doisOfWholes, o.Meta.SeriesID), v.indexedDOI(doisOfWholes, pid), v.indexedDOI(doisOfParts, pid)}
	return append(v.mintedAs(o), slices.DeleteFunc(named, func(row *DOI) bool { return row == nil })...)
}

// cover lets a DOI stand for one more version. Places has where each DOI is among the members.
func (f *DOIFamily) cover(places map[doi.DOI]int, next FamilyDOI) {
	i, isMember := places[next.Name]
	if !isMember {
		places[next.Name], f.Members = len(f.Members), append(f.Members, next)
		return
	}
	rank := func(m FamilyDOI) int {
		switch {
		case m.IsPublic:
			return 2
		case f.Versions[m.Place].Metadata.EverPublic():
			return 1
		}
		return 0
	}
	if was := f.Members[i]; next.IsWhole && cmp.Or(rank(next)-rank(was), next.Place-was.Place) > 0 {
		f.Members[i] = next
	}
}

// FamilyBehind returns the family of a DOI, which is empty if nothing has been deposited under it.
func (v *View) FamilyBehind(row *DOI) DOIFamily {
	if o := v.targetOf(row.Minting); o != nil {
		return v.FamilyOf(o)
	}
	return DOIFamily{}
}

// ProposeVersionDOIs gives each public version of a dataset that has a DOI one of its own, which SendDOIs then mints.
func (v *View) ProposeVersionDOIs(f *DOIFamily) {
	for place, e := range f.Versions {
		if f.Whole == nil || e.DOI != nil || !e.IsPublic {
			continue
		}
		first := f.Whole.Name + doi.DOI(".v"+strconv.FormatInt(int64(e.Number), 10))
		name := first
		for repeat := int64(2); !v.isUnusedDOI(name); repeat++ { // a version that was learnt of late has moved the numbers
			name = first + doi.DOI("-"+strconv.FormatInt(repeat, 10))
		}
		row := &DOI{Minting: Minting{Name: name, Version: e.ID}}
		f.Versions[place].DOI, f.Members = row, append(f.Members, FamilyDOI{DOI: row, Place: place, IsPublic: true})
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
		wasPublic := func(version DatasetVersion) bool { return row.Tried && v.Object(version.ID()).EverPublic() }
		return v.Version(d, v.lastVersion(d, wasPublic)).ID()
	}
	if !row.Tried && !v.isShownTo(c, row.Target()) { // only a DOI that was public leads to the page of a refusal
		return ""
	}
	return row.Target()
}
