package access

import (
	"cmp"
	"slices"

	"github.com/cairn-federation/cairn/dataone"
)

// Edit is a change to who may use an object, whatever its rules are now. Its parts
// take effect in the order of the fields. Edits are in the log: add, never change.
type Edit struct {
	// Private takes all access from everyone but the rights holder.
	Private bool     `json:"private,omitempty" cbor:"1,keyasint,omitempty"`
	Revoke  []string `json:"revoke,omitempty" cbor:"2,keyasint,omitempty"`
	// Limit leaves subjects with no more than a permission, and Grant with no less.
	Limit        []Right `json:"limit,omitempty" cbor:"3,keyasint,omitempty"`
	Grant        []Right `json:"grant,omitempty" cbor:"4,keyasint,omitempty"`
	RightsHolder string  `json:"rightsHolder,omitempty" cbor:"5,keyasint,omitempty"`
	Archive      bool    `json:"archive,omitempty" cbor:"6,keyasint,omitempty"`
}

// Right is a subject's permission.
type Right struct {
	Subject    string             `json:"subject" cbor:"1,keyasint"`
	Permission dataone.Permission `json:"permission" cbor:"2,keyasint"`
}

// MaxSubjects is the most that one edit may name.
const MaxSubjects = 1000

// Validate returns InvalidRequest for a malformed edit.
func (e Edit) Validate() (err error) {
	if len(e.Revoke)+len(e.Limit)+len(e.Grant) > MaxSubjects {
		return dataone.InvalidRequest.Errorf("a change of access may name %d subjects; a group can stand for many", MaxSubjects)
	}
	for _, subject := range e.Revoke {
		err = cmp.Or(err, dataone.CheckSubject(subject))
	}
	for _, right := range slices.Concat(e.Limit, e.Grant) {
		err = cmp.Or(err, dataone.CheckSubject(right.Subject), right.Permission.Validate())
	}
	if e.RightsHolder != "" && dataone.IsSymbolic(dataone.NormalSubject(e.RightsHolder)) {
		return dataone.InvalidRequest.Errorf("%s stands for a class of callers, and cannot own anything; name a person or a group", e.RightsHolder)
	}
	if e.RightsHolder != "" {
		err = cmp.Or(err, dataone.CheckSubject(e.RightsHolder))
	}
	return err
}

// Narrows reports whether the edit can take anything from anyone.
func (e Edit) Narrows() bool {
	return e.Private || e.Archive || e.RightsHolder != "" || len(e.Revoke)+len(e.Limit) > 0
}

// IsEmpty reports whether the edit asks for nothing.
func (e Edit) IsEmpty() bool { return !e.Narrows() && len(e.Grant) == 0 }

// WithoutGrants returns the rest of the edit.
func (e Edit) WithoutGrants() Edit {
	e.Grant = nil
	return e
}

// OnlyGrants returns that part of the edit.
func (e Edit) OnlyGrants() Edit { return Edit{Grant: e.Grant} }

// Apply returns edited metadata, and whether that differs in effect. M is left as it is.
func (e Edit) Apply(m *dataone.SystemMetadata) (edited dataone.SystemMetadata, changed bool) {
	editor := Editor{Edit: e}
	return editor.Apply(m)
}

// ApplyTo returns the policy that it was given if the edit changes nothing in effect.
func (e Edit) ApplyTo(policy *dataone.AccessPolicy) *dataone.AccessPolicy {
	r := rightsIn(policy)
	if e.Private {
		r = rightsIn(nil)
	}
	for _, subject := range e.Revoke {
		r.set(subject, "")
	}
	for _, limit := range e.Limit {
		if r.of(limit.Subject).Includes(limit.Permission) {
			r.set(limit.Subject, limit.Permission)
		}
	}
	for _, grant := range e.Grant {
		if !r.of(grant.Subject).Includes(grant.Permission) {
			r.set(grant.Subject, grant.Permission)
		}
	}
	if r.equal(rightsIn(policy)) {
		return policy
	}
	return r.policy()
}

// Editor applies an edit to many objects, whose policies are mostly written alike.
type Editor struct {
	Edit
	// Runs counts the policies that it has had to work out.
	Runs          int
	before, after *dataone.AccessPolicy
}

// Apply is the edit's. Its results may share a policy, which must not be changed in place.
func (e *Editor) Apply(m *dataone.SystemMetadata) (edited dataone.SystemMetadata, changed bool) {
	if e.Runs == 0 || !writtenAlike(e.before, m.AccessPolicy) {
		e.before, e.after = m.AccessPolicy, e.ApplyTo(m.AccessPolicy)
		e.Runs++
	}
	edited = *m
	if e.after != e.before {
		edited.AccessPolicy, changed = e.after, true
	}
	if e.RightsHolder != "" && dataone.NormalSubject(e.RightsHolder) != dataone.NormalSubject(m.RightsHolder) {
		edited.RightsHolder, changed = e.RightsHolder, true
	}
	if e.Archive && !m.Archived {
		edited.Archived, changed = true, true
	}
	return edited, changed
}

func writtenAlike(a, b *dataone.AccessPolicy) bool {
	if a == nil || b == nil {
		return a == b
	}
	return slices.EqualFunc(a.Allow, b.Allow, func(a, b dataone.AccessRule) bool {
		return slices.Equal(a.Subjects, b.Subjects) && slices.Equal(a.Permissions, b.Permissions)
	})
}
