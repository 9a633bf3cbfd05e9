// Package access reads what system metadata itself grants. It is the part of the
// access rules that needs no state, so an MN can use it while no CN answers.
package access

import (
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
