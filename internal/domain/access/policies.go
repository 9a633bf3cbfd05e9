package access

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// These functions work on policies alone, without a rights holder. A nil policy grants nothing.
// None changes its arguments, and each may return one of them.

// RightsOf lists the most that each subject may do, with the subjects in normal form.
func RightsOf(policy *dataone.AccessPolicy) (list []Right) {
	r := rightsIn(policy)
	for _, subject := range r.subjects {
		list = append(list, Right{dataone.NormalSubject(subject), r.of(subject)})
	}
	return list
}

// Alike reports whether two policies grant the same.
func Alike(a, b *dataone.AccessPolicy) bool {
	return a == b || writtenAlike(a, b) || rightsIn(a).equal(rightsIn(b))
}

// Keep returns the part of a policy whose rights pass a test. Their subjects are in normal form.
func Keep(policy *dataone.AccessPolicy, passes func(Right) bool) *dataone.AccessPolicy {
	var edit Edit
	for _, right := range RightsOf(policy) {
		if !passes(right) {
			edit.Revoke = append(edit.Revoke, right.Subject)
		}
	}
	return edit.ApplyTo(policy)
}

// Manages reports whether the right lets a person or a group change who has access.
func (r Right) Manages() bool {
	return r.Permission == dataone.ChangePermission && !dataone.IsSymbolic(r.Subject)
}

// Managers returns the part of a policy that names its managers.
func Managers(policy *dataone.AccessPolicy) *dataone.AccessPolicy { return Keep(policy, Right.Manages) }

// Union returns a policy that grants what any of some does.
func Union(policies ...*dataone.AccessPolicy) *dataone.AccessPolicy {
	if len(policies) == 0 {
		return nil
	}
	var edit Edit
	for _, policy := range policies[1:] {
		edit.Grant = append(edit.Grant, RightsOf(policy)...)
	}
	return edit.ApplyTo(policies[0])
}

// Within returns the part of a policy that a limit grants too, by name or to the public.
func Within(policy, limit *dataone.AccessPolicy) *dataone.AccessPolicy {
	var edit Edit
	most := rightsIn(limit)
	for _, right := range RightsOf(policy) {
		if allowed := most.orPublic(right.Subject); allowed == "" {
			edit.Revoke = append(edit.Revoke, right.Subject)
		} else {
			edit.Limit = append(edit.Limit, Right{right.Subject, allowed})
		}
	}
	return edit.ApplyTo(policy)
}

// Difference returns the edit that leads from one policy to another.
func Difference(before, after *dataone.AccessPolicy) (edit Edit) {
	had, has := rightsIn(before), rightsIn(after)
	for _, right := range RightsOf(before) {
		switch left := has.of(right.Subject); {
		case left == "":
			edit.Revoke = append(edit.Revoke, right.Subject)
		case !left.Includes(right.Permission):
			edit.Limit = append(edit.Limit, Right{right.Subject, left})
		}
	}
	edit.Grant = slices.DeleteFunc(RightsOf(after), func(right Right) bool {
		return had.of(right.Subject).Includes(right.Permission)
	})
	return edit
}

// GrantsPublic reports whether the edit gives the public anything.
func (e Edit) GrantsPublic() bool {
	return slices.ContainsFunc(e.Grant, func(r Right) bool { return dataone.NormalSubject(r.Subject) == dataone.Public })
}
