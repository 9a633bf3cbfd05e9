package compat

import (
	"fmt"
	"slices"
)

// surface is what a binary offers to programs and what it demands of them, as
// flat lists of names, so that one comparison serves routes, fields and flags.
type surface struct {
	offers  map[string]string // each name's kind, such as its type
	demands map[string]string // for each required name, what it is required for
}

func newSurface() surface {
	return surface{offers: map[string]string{}, demands: map[string]string{}}
}

// breaks lists the differences that would break a program written against release.
func breaks(release, today surface) (problems []string) {
	for name, was := range release.offers {
		now, found := today.offers[name]
		if !found {
			problems = append(problems, name+" is gone")
		} else if now != was {
			problems = append(problems, fmt.Sprintf("%s was %s and is now %s", name, was, now))
		}
	}
	for name, owner := range today.demands {
		_, demandedBefore := release.demands[name]
		_, usableBefore := release.offers[owner] // what is new may demand what it likes
		if usableBefore && !demandedBefore {
			problems = append(problems, name+" is now required")
		}
	}
	slices.Sort(problems)
	return problems
}
