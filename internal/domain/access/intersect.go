package access

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Unclaimed is the rights holder of an object whose records disagree on who holds it. It has the
// form of a node's identifier, so no group can take the name.
const Unclaimed = "urn:node:unclaimed"

// Intersect returns m with only the rights that both records give, and reports whether that took
// anything away. The rights holder counts as having changePermission. If the two name different
// rights holders, neither holds the result. The result is archived if either is.
func Intersect(m, other *dataone.SystemMetadata) (narrowed dataone.SystemMetadata, tookAway bool) {
	narrowed = *m
	narrowed.Archived = m.Archived || other.Archived
	if dataone.NormalSubject(m.RightsHolder) != dataone.NormalSubject(other.RightsHolder) {
		narrowed.RightsHolder = Unclaimed
	}
	ours, theirs := rightsWithHolder(m), rightsWithHolder(other)
	loses := func(subject string) bool { return !theirs.orPublic(subject).Includes(ours.orPublic(subject)) }
	if narrowed.RightsHolder == m.RightsHolder && !slices.ContainsFunc(ours.subjects, loses) {
		return narrowed, narrowed.Archived != m.Archived
	}
	common := rightsIn(nil)
	for _, subject := range slices.Concat(ours.subjects, theirs.subjects) {
		common.set(subject, lesser(ours.orPublic(subject), theirs.orPublic(subject)))
	}
	common.set(narrowed.RightsHolder, "")
	narrowed.AccessPolicy = common.policy()
	return narrowed, true
}

func rightsWithHolder(m *dataone.SystemMetadata) *rights {
	r := rightsIn(m.AccessPolicy)
	if m.RightsHolder != Unclaimed {
		r.set(m.RightsHolder, dataone.ChangePermission)
	}
	return r
}

// orPublic returns the most that a subject may do, under its own name or as one of the public.
func (r *rights) orPublic(subject string) dataone.Permission {
	own, public := r.of(subject), r.of(dataone.Public)
	if own == "" || public != "" && public.Includes(own) {
		return public
	}
	return own
}

func lesser(a, b dataone.Permission) dataone.Permission {
	switch {
	case a == "" || b == "":
		return ""
	case a.Includes(b):
		return b
	}
	return a
}
