package main

import (
	"cmp"
	"errors"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/dataone"
)

// grants are the access flags of put and share. They are repeated, not listed,
// because distinguished names have commas.
type grants struct {
	public              bool
	read, write, manage []string
}

func (g *grants) addFlags(f *pflag.FlagSet) {
	f.BoolVar(&g.public, "public", false, "let anyone read")
	f.StringArrayVar(&g.read, "read", nil, "let this `subject` read; repeat for more")
	f.StringArrayVar(&g.write, "write", nil, "let this `subject` read and publish new versions")
	f.StringArrayVar(&g.manage, "manage", nil, "let this `subject` also change who has access")
}

func (g *grants) rules() []dataone.AccessRule {
	read := g.read
	if g.public {
		read = append(slices.Clone(read), dataone.Public)
	}
	return slices.DeleteFunc([]dataone.AccessRule{
		{Subjects: read, Permissions: []dataone.Permission{dataone.Read}},
		{Subjects: g.write, Permissions: []dataone.Permission{dataone.Write}},
		{Subjects: g.manage, Permissions: []dataone.Permission{dataone.ChangePermission}},
	}, func(rule dataone.AccessRule) bool { return len(rule.Subjects) == 0 })
}

// add returns a policy in which the named subjects have exactly what is granted.
func (g *grants) add(policy *dataone.AccessPolicy) *dataone.AccessPolicy {
	rules := g.rules()
	for _, rule := range rules {
		policy = revoke(policy, rule.Subjects)
	}
	if len(rules) == 0 {
		return policy
	}
	return &dataone.AccessPolicy{Allow: append(policy.Allow, rules...)}
}

func revoke(policy *dataone.AccessPolicy, subjects []string) *dataone.AccessPolicy {
	kept := new(dataone.AccessPolicy)
	for _, rule := range cmp.Or(policy, kept).Allow {
		rule.Subjects = slices.DeleteFunc(slices.Clone(rule.Subjects), func(holder string) bool {
			return slices.ContainsFunc(subjects, func(s string) bool { return dataone.NormalSubject(s) == dataone.NormalSubject(holder) })
		})
		if len(rule.Subjects) > 0 {
			kept.Allow = append(kept.Allow, rule)
		}
	}
	return kept
}

func accessRows(m *dataone.SystemMetadata) [][]string {
	rows := [][]string{{"rights holder", m.RightsHolder}}
	for _, rule := range cmp.Or(m.AccessPolicy, new(dataone.AccessPolicy)).Allow {
		for _, subject := range rule.Subjects {
			for _, permission := range rule.Permissions {
				rows = append(rows, []string{string(permission), subject})
			}
		}
	}
	return rows
}

func shareCommand() *cobra.Command {
	var access grants
	var revoked []string
	var private bool
	cmd := connected(&cobra.Command{
		Use: "share ID", Short: "Show or change who may use an object", Args: cobra.ExactArgs(1),
		Example: "  cairn share lake-temperatures --public\n  cairn share lake-temperatures --write http://orcid.org/0000-0002-1825-0097 --revoke public",
	}, asUser, func(s *session, args []string) error {
		for tries := 1; ; tries++ {
			m, err := s.cn.SystemMetadata(s.ctx, args[0])
			if err == nil && (private || len(revoked)+len(access.rules()) > 0) {
				if private {
					m.AccessPolicy = nil
				}
				m.AccessPolicy = access.add(revoke(m.AccessPolicy, revoked))
				err = s.cn.SetAccessPolicy(s.ctx, m.Identifier, m.AccessPolicy, m.SerialVersion)
			}
			if err == nil {
				return show(s, cmp.Or(m.AccessPolicy, new(dataone.AccessPolicy)), func() { printTable(accessRows(m)) })
			}
			if !errors.Is(err, dataone.VersionMismatch) || tries == 5 {
				return err
			}
		}
	})
	access.addFlags(cmd.Flags())
	cmd.Flags().StringArrayVar(&revoked, "revoke", nil, "take all access from this `subject`")
	cmd.Flags().BoolVar(&private, "private", false, "first take all access from everyone but the rights holder")
	return cmd
}
