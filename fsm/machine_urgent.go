package fsm

import (
	"slices"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// IsUrgent reports whether an encoded command goes into a log that is too short of room for others.
// Those that take access away do, and those that stop abuse or free room. A user's must really take
// something away, so nobody can use up the last of a disk by repeating one.
func (s *Store) IsUrgent(command []byte) (urgent bool) {
	_, caller, op, err := decodeCommand(command)
	if err != nil {
		return false
	}
	err = s.Read(func(v *View) error {
		urgent = v.CheckCaller(caller) == nil && v.isUrgent(caller, op)
		return nil
	})
	return urgent && err == nil
}

func (v *View) isUrgent(c Caller, op Op) bool {
	switch op := op.(type) {
	case *Delete, *Revoke, *Configure, *ManageNode, *Delivered, *SetQuota:
		return c.Role == Administrator
	case *Tick:
		return c.isCoordinator() && len(v.firstKeys(clearings.key(), nil, 1)) > 0
	case *ClearDrafts:
		use := v.useOf(c.Subject)
		return c.Role == Administrator || op.Subject == "" && use.Drafts+use.Uploads > 0
	case *EndSession:
		list := v.sessionsOf(c.Subject)
		return findSession(list, c.Session) >= 0
	case *SetAccess:
		return v.onlyCloses(c, op.Target.ID, func(m *dataone.SystemMetadata) { m.AccessPolicy = &op.Policy })
	case *UpdateMetadata:
		return v.onlyCloses(c, op.Meta.Identifier, func(m *dataone.SystemMetadata) { *m = op.Meta })
	case *Archive:
		return v.onlyCloses(c, op.ID, func(m *dataone.SystemMetadata) { m.Archived = true })
	case *Share:
		return len(op.Edit.Grant) == 0 && op.Edit.RightsHolder == "" && op.Replicas == nil && v.closesSomething(c, op)
	case *Restrict:
		return !op.Lift && v.closesSomething(c, op)
	case *Withdraw:
		return op.Reason != "" && v.closesSomething(c, op)
	case *Continue:
		d := v.DatasetOf(v.Object(op.PID))
		return c.isCoordinator() && d != nil && d.IsBusy() && len(d.Errands[0].Edit.Grant) == 0
	case *Adopt: // without which a dataset could not be closed
		return c.isCoordinator() && v.Object(op.PID).Place().Describes == 0
	case *SaveGroup:
		return v.onlyShrinks(c, op.Group)
	case *MapIdentity:
		own, other := v.account(c.Subject), v.Normal(op.Other)
		return op.Step == MapRemove && slices.Contains(own.Equivalents, other) ||
			op.Step == MapDeny && slices.Contains(own.Asked, other)
	case *RemoveWatch:
		return v.has(watches.of(c.Subject).str(op.ID))
	}
	return false
}

// onlyCloses reports whether a caller may make an edit, which takes some right away and gives none.
func (v *View) onlyCloses(c Caller, id string, edit func(*dataone.SystemMetadata)) bool {
	o, err := v.Lookup(c, id, dataone.ChangePermission)
	if err != nil {
		return false
	}
	edited := o.Meta
	edit(&edited)
	_, takes := access.Intersect(&o.Meta, &edited)
	_, gives := access.Intersect(&edited, &o.Meta)
	return takes && !gives && Weight(&edited) <= max(Weight(&o.Meta)+splitRuleWeight, freeWeight)
}

// closesSomething reports whether the first pass of a decision takes a right away, or leaves more to do.
func (v *View) closesSomething(c Caller, op Decision) bool {
	p, err := op.begin(v.rehearsal(0, c))
	if err != nil || p.run() != nil {
		return false
	}
	return p.At.Stage != finished || slices.ContainsFunc(p.changes, func(c *change) bool {
		_, takes := access.Intersect(&c.old.Meta, &c.next.Meta)
		return takes
	})
}

// onlyShrinks reports whether saving a group takes someone out of it, and adds nobody.
func (v *View) onlyShrinks(c Caller, group dataone.Group) bool {
	old, found := get[dataone.Group](v, groups.of(v.Normal(group.Subject)))
	if !found || c.Role != Administrator && !slices.ContainsFunc(old.RightsHolders, v.principal(c).is) {
		return false
	}
	within := func(some, all []string) bool {
		all = slices.Sorted(slices.Values(normalForms(all)))
		return !slices.ContainsFunc(normalForms(some), func(subject string) bool {
			_, found := slices.BinarySearch(all, subject)
			return !found
		})
	}
	shorter := len(encode(group)) < len(encode(old))
	return shorter && within(group.Members, old.Members) && within(group.RightsHolders, old.RightsHolders)
}
