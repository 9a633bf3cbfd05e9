package publish

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/domain/access"
)

// setRules gives a file its rights holder and policies. A new version keeps the rights holder, and
// the policies too unless the caller may change them.
func (f Federation) setRules(ctx context.Context, file *File, m *dataone.SystemMetadata, o Options) error {
	edit, last := access.Edit{Limit: o.Grant, Grant: o.Grant}, file.previous
	if last == nil {
		o.setFirstRules(m)
		return nil
	}
	m.RightsHolder, m.ReplicationPolicy = last.RightsHolder, o.Replication
	mayChange, err := f.May(ctx, last.Identifier, dataone.ChangePermission)
	switch {
	case err != nil:
		return err
	case !mayChange:
		m.AccessPolicy, m.ReplicationPolicy = last.AccessPolicy, last.ReplicationPolicy
		if _, differs := edit.Apply(m); differs || o.Replication != nil {
			f.Remark(fmt.Sprintf("%s keeps the access and copies of its last version, which you may not change; ask %s.", file.Path, last.RightsHolder))
		}
		return nil
	case o.KeepAccess:
		m.AccessPolicy, m.ReplicationPolicy = last.AccessPolicy, cmp.Or(o.Replication, last.ReplicationPolicy)
	case dataone.NormalSubject(o.Subject) != dataone.NormalSubject(last.RightsHolder):
		m.AccessPolicy = managersOf(last) // or the caller would lock itself out
	}
	*m, _ = edit.Apply(m)
	if lost := losers(last, m); len(lost) > 0 {
		f.Remark(fmt.Sprintf("%s is less open than its last version, to %s. `cairn share` mends that, and --keep-access avoids it.", file.Path, strings.Join(lost, " and ")))
	}
	return nil
}

// setFirstRules is setRules for a file that follows no other.
func (o Options) setFirstRules(m *dataone.SystemMetadata) {
	m.ReplicationPolicy = o.Replication
	*m, _ = access.Edit{Limit: o.Grant, Grant: o.Grant}.Apply(m)
}

func rulesOf(m *dataone.SystemMetadata) []dataone.AccessRule {
	return cmp.Or(m.AccessPolicy, new(dataone.AccessPolicy)).Allow
}

func managersOf(m *dataone.SystemMetadata) *dataone.AccessPolicy {
	rules := slices.DeleteFunc(slices.Clone(rulesOf(m)), func(rule dataone.AccessRule) bool { return !access.Grants(rule, dataone.ChangePermission) })
	if len(rules) == 0 {
		return nil
	}
	return &dataone.AccessPolicy{Allow: rules}
}

// losers lists those who may no longer read, write or manage.
func losers(before, after *dataone.SystemMetadata) []string {
	lost := access.Lost(before, after)
	for _, rule := range rulesOf(before) {
		for _, subject := range rule.Subjects {
			for _, permission := range rule.Permissions {
				_, lacks := access.Edit{Grant: []access.Right{{Subject: subject, Permission: permission}}}.Apply(after)
				if normal := dataone.NormalSubject(subject); lacks && permission != dataone.Read && normal != dataone.NormalSubject(after.RightsHolder) {
					lost = append(lost, normal)
				}
			}
		}
	}
	slices.Sort(lost)
	return slices.Compact(lost)
}
