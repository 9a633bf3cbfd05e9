package fsm

import (
	"errors"
	"slices"
	"strings"

	"github.com/cairn-federation/cairn/dataone"
)

// Groups and people have separate names, so that nobody can make a group under the name of a
// person who has yet to sign in. A group's name has an ending that no person's may have.

// defaultGroupSuffixes are Cairn's own ending, and the one that MetacatUI gives its groups.
var defaultGroupSuffixes = []string{",DC=groups", dataoneSuffix}

const dataoneSuffix = ",DC=dataone,DC=org"

const defaultGroupSuffix = "default"

// nodeCertificatePrefix begins the subjects that DataONE gives nodes, which end as MetacatUI's groups do.
const nodeCertificatePrefix = "CN=urn:node:"

// groupSuffixes returns the endings that new groups may have, or none if any name will do.
func (s Settings) groupSuffixes() []string {
	switch {
	case s.DefaultGroupSuffixes:
		return defaultGroupSuffixes
	case s.GroupSuffix != "":
		return []string{s.GroupSuffix}
	}
	return nil
}

// keptForGroups reports whether a subject, in normal form, has the form of a group's.
func (s Settings) keptForGroups(subject string) bool {
	if s.DefaultGroupSuffixes && strings.HasPrefix(subject, nodeCertificatePrefix) {
		return false
	}
	return slices.ContainsFunc(s.groupSuffixes(), func(suffix string) bool { return strings.HasSuffix(subject, suffix) })
}

func (s Settings) describeGroupSuffixes() string { return strings.Join(s.groupSuffixes(), " or ") }

func (s *Settings) groupSuffixText() string {
	if s.DefaultGroupSuffixes {
		return defaultGroupSuffix
	}
	return s.GroupSuffix
}

// setGroupSuffix takes the end of a distinguished name with or without its comma, or any other text.
func (s *Settings) setGroupSuffix(text string) error {
	s.DefaultGroupSuffixes = text == defaultGroupSuffix && s.areOfFormat3()
	if text == "none" || s.DefaultGroupSuffixes {
		text = ""
	}
	s.GroupSuffix = text
	if strings.Contains(text, "=") {
		s.GroupSuffix = "," + dataone.NormalSubject(strings.TrimPrefix(text, ","))
	}
	if text != "" && (len(text) < 4 || dataone.CheckSubject(text) != nil) {
		return errors.New("give an ending of at least four characters that no person's subject has, such as DC=groups,DC=example,DC=org")
	}
	return nil
}

// mayBear reports whether a caller may have its subject. The default endings spare DataONE's
// certificates, approved nodes, and people who were known before, whose names no group can take.
func (v *View) mayBear(c Caller) bool {
	s := v.Settings()
	switch {
	case !s.keptForGroups(c.Subject):
		return true
	case !s.DefaultGroupSuffixes:
		return false
	case c.Certified && strings.HasSuffix(c.Subject, dataoneSuffix):
		return true
	}
	known, _ := v.Knows(c.Subject)
	return known || slices.ContainsFunc(v.registry.nodes, func(n *Node) bool {
		return n.Approved && slices.Contains(normalForms(n.Document.Subjects), c.Subject)
	})
}

// WithCertificate returns a caller whose subject a certificate gave.
func (s *Store) WithCertificate(c Caller) Caller {
	c.Certified = s.ClusterFormat() >= 3
	return c
}

// checkNewGroupName is for a caller who is no administrator.
func (v *View) checkNewGroupName(subject string) error {
	s := v.Settings()
	if len(s.groupSuffixes()) == 0 || s.keptForGroups(subject) {
		return nil
	}
	return dataone.InvalidRequest.Errorf("in this federation the subject of a new group must end in %s, as CN=lab%s does, "+
		"and must not be a node's", s.describeGroupSuffixes(), s.groupSuffixes()[0])
}
