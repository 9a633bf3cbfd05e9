package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/parseinput"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

// sharing is the flags of share and dataset share.
type sharing struct {
	grants
	revoked                    []string
	private, allVersions, wait bool
}

func (flags *sharing) addFlags(f *pflag.FlagSet) {
	flags.grants.addFlags(f)
	f.StringArrayVar(&flags.revoked, "revoke", nil, "take all access from this `subject`")
	f.BoolVar(&flags.private, "private", false, "first take all access from everyone but the rights holder")
	f.BoolVar(&flags.wait, "wait", false, "wait until every node with a copy follows the access rules")
}

// edit leaves the named subjects with exactly what is granted.
func (flags *sharing) edit(s *session) (access.Edit, error) {
	if flags.private && flags.public {
		return access.Edit{}, usagef("give --public or --private, not both")
	}
	rights, err := flags.rights(s)
	edit := access.Edit{Private: flags.private, Revoke: flags.revoked, Limit: rights, Grant: rights}
	return edit, cmp.Or(err, edit.Validate())
}

// doubtRevoking warns of subjects that have nothing to lose.
func doubtRevoking(subjects []string, m *dataone.SystemMetadata) {
	named := access.Named(m, dataone.NormalSubject)
	for _, subject := range subjects {
		if normal := dataone.NormalSubject(subject); normal == dataone.NormalSubject(m.RightsHolder) {
			remark("Warning: %s is the rights holder, and so keeps all access.", subject)
		} else if !slices.Contains(named, normal) {
			remark("Warning: %q has no access of its own to lose here; the nearest who has is %s.", subject, parseinput.Nearest(subject, named))
		}
	}
}

func accessRows(m *dataone.SystemMetadata) [][]string {
	rows := [][]string{{"rights holder", m.RightsHolder}}
	for _, rule := range cmp.Or(m.AccessPolicy, new(dataone.AccessPolicy)).Allow {
		for _, subject := range rule.Subjects {
			if link, isLink := dataset.LinkOf(subject); isLink {
				subject += " (a reviewer's link, until " + when(link.Expires) + ")"
			}
			for _, permission := range rule.Permissions {
				rows = append(rows, []string{string(permission), subject})
			}
		}
	}
	return rows
}

func showAccess(s *session, m *dataone.SystemMetadata) error {
	return show(s, cmp.Or(m.AccessPolicy, new(dataone.AccessPolicy)), func() { printTable(accessRows(m)) })
}

func shareCommand() *cobra.Command {
	var flags sharing
	cmd := connected(&cobra.Command{
		Use: "share ID", Short: "Show or change who may use an object", Args: cobra.ExactArgs(1),
		Example: "  cairn share lake-temperatures --public\n  cairn share lake-temperatures --write http://orcid.org/0000-0002-1825-0097 --revoke public --all-versions",
	}, asUser, onID(func(s *session, args []string) error {
		edit, err := flags.edit(s)
		if err != nil {
			return err
		}
		if s.summary(args[0]) != nil {
			return s.shareDataset(args[0], edit, flags)
		}
		m, err := s.amend(args[0], edit, flags, "share")
		if err != nil {
			return err
		}
		return showAccess(s, s.withoutWaiting(m))
	}))
	flags.addFlags(cmd.Flags())
	cmd.Flags().BoolVar(&flags.allVersions, "all-versions", false, "change the object's other versions too")
	return cmd
}

// amend edits an object, and either edits its other versions or says which of them differ.
func (s *session) amend(id string, edit access.Edit, flags sharing, verb string) (*dataone.SystemMetadata, error) {
	m, err := s.cn.SystemMetadata(s.ctx, id)
	if err != nil {
		return nil, err
	}
	changed := compliance{ids: []string{m.Identifier}}
	if edit.IsEmpty() && !flags.allVersions {
		return m, changed.follow(s, flags.wait)
	}
	others, err := publish.OtherVersions(s.ctx, s.cn, m)
	if err != nil {
		return nil, err
	}
	if !edit.IsEmpty() {
		doubtRevoking(edit.Revoke, m)
		if len(edit.Grant) > 0 || edit.RightsHolder != "" { // what is taken from a description is taken from its files
			s.remarkOnDataset(id, "does not change", verb)
		}
		if m, err = publish.Amend(s.ctx, s.cn, id, s.keepingRequest(m.Identifier, edit)); err != nil {
			return nil, err
		}
	}
	if flags.allVersions { // also those that an earlier command changed
		for _, other := range others {
			changed.ids = append(changed.ids, other.Identifier)
		}
	}
	others = slices.DeleteFunc(others, func(other *dataone.SystemMetadata) bool {
		_, differs := edit.Apply(other)
		return !differs
	})
	if !flags.allVersions {
		remarkOnVersions(others)
		return m, changed.follow(s, flags.wait)
	}
	for _, other := range others {
		if _, failure := publish.Amend(s.ctx, s.cn, other.Identifier, edit); failure != nil {
			err = errors.Join(err, fmt.Errorf("the version %s is unchanged: %w", other.Identifier, failure))
		}
	}
	return m, errors.Join(err, changed.follow(s, flags.wait && err == nil))
}

func remarkOnVersions(unchanged []*dataone.SystemMetadata) {
	if len(unchanged) == 0 {
		return
	}
	text := count(len(unchanged), "other version is", "other versions are") + " unchanged"
	if public := slices.DeleteFunc(slices.Clone(unchanged), func(m *dataone.SystemMetadata) bool { return !access.IsPublic(m) }); len(public) > 0 {
		text += fmt.Sprintf(", and %d of the older versions can still be read by the public", len(public))
	}
	remark("%s; add --all-versions to change them too.", text)
}

// remarkOnDataset is for verbs that take one object, when that is the description of many.
func (s *session) remarkOnDataset(id, effect, verb string) {
	if d, err := dataset.FetchSummary(s.ctx, s.cn, id); err == nil && d.Totals != nil && d.Totals.Files > 0 {
		remark("Warning: this %s the dataset's %s; `cairn dataset %s` is for the whole.", effect, count(d.Totals.Files, "file", "files"), verb)
	}
}
