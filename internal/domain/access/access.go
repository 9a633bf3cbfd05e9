// Package access reads what system metadata itself grants. It is the part of the
// access rules that needs no state, so an MN can use it while no CN answers.
package access

import (
	"maps"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// Named lists, in a normal form, everyone to whom the metadata grants something,
// and so at least reading.
func Named(m *dataone.SystemMetadata, normal func(string) string) []string {
	named := []string{normal(m.RightsHolder)}
	if m.AccessPolicy == nil {
		return named
	}
	for _, rule := range m.AccessPolicy.Allow {
		if !Grants(rule, dataone.Read) {
			continue
		}
		for _, subject := range rule.Subjects {
			named = append(named, normal(subject))
		}
	}
	return named
}

// Grants reports whether a rule gives its subjects a permission.
func Grants(rule dataone.AccessRule, wanted dataone.Permission) bool {
	return slices.ContainsFunc(rule.Permissions, func(held dataone.Permission) bool { return held.Includes(wanted) })
}

// IsPublic reports whether anyone may read an object.
func IsPublic(m *dataone.SystemMetadata) bool {
	return slices.Contains(Named(m, strings.TrimSpace), dataone.Public) // no other respelling leads to that name
}

// NeedSubject returns NotAuthorized for the public, whose name is empty.
func NeedSubject(name, action string) error {
	if name == "" {
		return dataone.NotAuthorized.Errorf("you must be signed in to %s; send a token as Authorization: Bearer", action)
	}
	return nil
}

// Same reports whether two documents give everyone the same rights, however their rules are arranged.
func Same(a, b *dataone.SystemMetadata) bool {
	for _, wanted := range []dataone.Permission{dataone.Read, dataone.Write, dataone.ChangePermission} {
		if !maps.Equal(holders(a, wanted), holders(b, wanted)) {
			return false
		}
	}
	return true
}

func holders(m *dataone.SystemMetadata, wanted dataone.Permission) map[string]bool {
	found := map[string]bool{dataone.NormalSubject(m.RightsHolder): true}
	if m.AccessPolicy == nil {
		return found
	}
	for _, rule := range m.AccessPolicy.Allow {
		for _, subject := range rule.Subjects {
			if Grants(rule, wanted) {
				found[dataone.NormalSubject(subject)] = true
			}
		}
	}
	return found
}

// Blocks reports whether an object's replication policy keeps it from a node.
func Blocks(m *dataone.SystemMetadata, node string) bool {
	policy := m.ReplicationPolicy
	return policy != nil && node != "" && node != m.AuthoritativeMemberNode && slices.Contains(policy.Blocked, node)
}
