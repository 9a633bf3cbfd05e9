package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/internal/text/doi"
	"github.com/cairn-federation/cairn/internal/text/pinned"
)

// IdentifyPasted returns the identifier that the first of a text's readings leads to, or none. It returns
// several if that reading is a DOI whose twins it fits equally well.
//
// The exact routes tell anyone whether an identifier names a private object. So that is told here too, but only of
// the readings and of a DOI's usual spellings, which the caller could have tried. No other spelling of a private
// DOI is given away, nor that there is one.
func (v *View) IdentifyPasted(c Caller, readings []string) []string {
	for _, id := range readings {
		if v.answersTo(c, id) {
			return []string{id}
		}
		if v.name(id).registered() { // it is deleted, and must not come to mean something else
			return nil
		}
		d, isDOI := doi.Parse(id)
		if !isDOI {
			continue
		}
		if found := v.identifyDOI(c, d); len(found) > 0 {
			return found
		}
		if named := v.namedBy(c, d); named != "" {
			return []string{named}
		}
	}
	return nil
}

// identifyDOI prefers the spellings that have the DOI in the case in which it was given.
func (v *View) identifyDOI(c Caller, d doi.DOI) []string {
	var found, sameCase []string
	usual := usualSpellings(d)
	for _, id := range slices.Concat(v.spellings(d.Fold()), usual) {
		mayKnow := slices.Contains(usual, id) && v.answersTo(c, id) || v.isShownTo(c, id)
		if !mayKnow || slices.Contains(found, id) || !doi.Same(id, d.Identifier()) {
			continue
		}
		found = append(found, id)
		if spelt, _ := doi.Parse(id); spelt == d {
			sameCase = append(sameCase, id)
		}
	}
	if len(sameCase) > 0 || v.name(d.Identifier()).registered() { // a deleted twin does not give way either
		return sameCase
	}
	return found
}

// usualSpellings are all that is found of a DOI before format 3.
func usualSpellings(d doi.DOI) []string {
	return []string{d.Identifier(), string(d), d.URL(), d.Fold().Identifier(), doi.DOI(pinned.Upper(string(d))).Identifier()}
}

// answersTo reports whether the exact routes would tell a caller that an identifier names something.
func (v *View) answersTo(c Caller, id string) bool {
	_, missing := v.Find(id)
	return missing == nil || v.isShownTo(c, id)
}

// isShownTo reports whether a caller holds an identifier's reservation, or may read its object or its tombstone.
func (v *View) isShownTo(c Caller, id string) bool {
	n := v.name(id)
	if !n.registered() {
		holder := n.holder(v.Now())
		return holder != "" && v.principal(c).is(holder)
	}
	_, refusal := v.LookupVersion(c, id)
	return refusal == nil || v.Tombstone(c, id) != nil
}
