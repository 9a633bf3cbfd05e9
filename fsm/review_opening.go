package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// Opening is a right of a class of callers: the public, all who are signed in, or all who are verified.
// Anyone can join each class, so a review treats all three as making an object public.
type Opening struct {
	Right access.Right `cbor:"1,keyasint"`
	// From is the end of the embargo that holds the right back, or zero.
	From dataone.Time `cbor:"2,keyasint,omitempty"`
}

// classesByWidth has each class before those that it includes.
var classesByWidth = []string{dataone.Public, dataone.AuthenticatedUser, dataone.VerifiedUser}

func (a Opening) rank() int { return slices.Index(classesByWidth, a.Right.Subject) }

func (a Opening) includes(b Opening) bool {
	return a.rank() <= b.rank() && a.Right.Permission.Includes(b.Right.Permission) && a.From <= b.From
}

// common returns what both openings give.
func (a Opening) common(b Opening) Opening {
	a.Right.Subject, a.From = classesByWidth[max(a.rank(), b.rank())], max(a.From, b.From)
	if a.Right.Permission.Includes(b.Right.Permission) {
		a.Right.Permission = b.Right.Permission
	}
	return a
}

// openings is all that an object gives to classes of callers, now or after an embargo.
type openings []Opening

// openingsOf lists what a policy gives them now.
func openingsOf(policy *dataone.AccessPolicy) openings { return Hold{Shared: policy}.asked() }

// asked lists what the object would give them if no review held it back.
func (h Hold) asked() (asked openings) {
	if h.Shared == nil {
		return nil
	}
	afterEmbargo := h
	afterEmbargo.Embargo = 0
	for _, right := range access.RightsOf(h.Shared) {
		switch {
		case isNamed(right):
		case h.lets(right):
			asked = append(asked, Opening{Right: right})
		case afterEmbargo.lets(right):
			asked = append(asked, Opening{Right: right, From: h.Embargo})
		}
	}
	return asked
}

func (all openings) includes(one Opening) bool {
	return slices.ContainsFunc(all, func(a Opening) bool { return a.includes(one) })
}

// beyond returns those that others do not include.
func (all openings) beyond(others openings) openings {
	return slices.DeleteFunc(slices.Clone(all), others.includes)
}

// common returns what both lists give.
func (all openings) common(others openings) (both openings) {
	for _, a := range all {
		for _, b := range others {
			if one := a.common(b); !both.includes(one) {
				both = append(slices.DeleteFunc(both, one.includes), one)
			}
		}
	}
	return both
}

// at returns the openings as they are at a time, by which some embargoes may have ended.
func (all openings) at(now dataone.Time) openings {
	all = slices.Clone(all)
	for i := range all {
		if all[i].From <= now {
			all[i].From = 0
		}
	}
	return all
}

func (all openings) underEmbargo() openings {
	return slices.DeleteFunc(slices.Clone(all), func(a Opening) bool { return a.From == 0 })
}

// leftBy returns the openings without those in force that a policy has taken away.
func (all openings) leftBy(policy *dataone.AccessPolicy) openings {
	later := all.underEmbargo()
	return append(all.beyond(later).common(openingsOf(policy)), later...)
}

// addedTo returns a policy that also has the openings' rights.
func (all openings) addedTo(policy *dataone.AccessPolicy) *dataone.AccessPolicy {
	var edit access.Edit
	for _, one := range all {
		edit.Grant = append(edit.Grant, one.Right)
	}
	return edit.ApplyTo(policy)
}
