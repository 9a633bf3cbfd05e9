package access

import (
	"maps"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// rights is a policy as the most that each subject may do.
type rights struct {
	// subjects are in the order and spelling in which they were first named.
	subjects []string
	held     map[string]dataone.Permission // by normal form
}

func rightsIn(policy *dataone.AccessPolicy) *rights {
	r := &rights{held: map[string]dataone.Permission{}}
	if policy == nil {
		return r
	}
	for _, rule := range policy.Allow {
		var most dataone.Permission
		for _, permission := range rule.Permissions {
			if !most.Includes(permission) {
				most = permission
			}
		}
		for _, subject := range rule.Subjects {
			if !r.of(subject).Includes(most) {
				r.set(subject, most)
			}
		}
	}
	return r
}

func (r *rights) of(subject string) dataone.Permission { return r.held[dataone.NormalSubject(subject)] }

// set takes all from a subject if the permission is empty.
func (r *rights) set(subject string, permission dataone.Permission) {
	normal := dataone.NormalSubject(subject)
	if permission == "" {
		delete(r.held, normal)
		return
	}
	if r.held[normal] == "" {
		r.subjects = append(r.subjects, subject)
	}
	r.held[normal] = permission
}

func (r *rights) equal(other *rights) bool { return maps.Equal(r.held, other.held) }

// policy has one rule for each permission, and is nil if it grants nothing.
func (r *rights) policy() *dataone.AccessPolicy {
	left, holders := maps.Clone(r.held), map[dataone.Permission][]string{}
	for _, subject := range r.subjects {
		normal := dataone.NormalSubject(subject)
		holders[left[normal]] = append(holders[left[normal]], subject)
		delete(left, normal)
	}
	var rules []dataone.AccessRule
	for _, permission := range []dataone.Permission{dataone.Read, dataone.Write, dataone.ChangePermission} {
		if len(holders[permission]) > 0 {
			rules = append(rules, dataone.AccessRule{Subjects: holders[permission], Permissions: []dataone.Permission{permission}})
		}
	}
	if len(rules) == 0 {
		return nil
	}
	return &dataone.AccessPolicy{Allow: rules}
}

// Narrower returns the policy for a file of a dataset that replaces a less open one: the
// dataset's, less those who could not read the earlier file.
func Narrower(dataset, earlier *dataone.SystemMetadata) *dataone.AccessPolicy {
	if IsPublic(dataset) {
		return earlier.AccessPolicy
	}
	policy, _ := Edit{Revoke: Lost(dataset, earlier)}.Apply(dataset)
	return policy.AccessPolicy
}

// IsLessOpen reports whether someone may read a dataset and not one of its files.
func IsLessOpen(file, dataset *dataone.SystemMetadata) bool {
	if file.RightsHolder == dataset.RightsHolder && writtenAlike(file.AccessPolicy, dataset.AccessPolicy) {
		return false
	}
	return len(Lost(dataset, file)) > 0
}

// Lost lists those whom one document lets read and the next does not.
func Lost(before, after *dataone.SystemMetadata) []string {
	if IsPublic(after) {
		return nil
	}
	readers := holders(after, dataone.Read)
	return slices.DeleteFunc(Named(before, dataone.NormalSubject), func(subject string) bool { return readers[subject] })
}
