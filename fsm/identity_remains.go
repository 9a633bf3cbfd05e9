package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/protocol/api"
)

// RemainsOf returns what a subject has beside objects. It reads every group, and is for administrators.
func (v *View) RemainsOf(subject string) api.Remains {
	memberOf := v.account(subject).Groups
	r := api.Remains{
		MemberOf: memberOf[:min(len(memberOf), api.MaxGroupsListed)], Equivalents: v.Equivalents(subject)[1:],
		Use: v.useOf(subject).forAPI(),
	}
	r.Reservations, _ = get[int64](v, reservationCounts.of(subject))
	isSubject := func(holder string) bool { return v.Normal(holder) == subject }
	for k, value := range v.scan(groups.key(), nil) {
		if len(r.OwnedGroups) == api.MaxGroupsListed {
			break
		}
		if slices.ContainsFunc(decode[dataone.Group](v, value).RightsHolders, isSubject) {
			r.OwnedGroups = append(r.OwnedGroups, k.text())
		}
	}
	return r
}
