package main

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/dataone"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

func remarkOnChanged(changed dataset.Changed) {
	if changed.Steps > 1 {
		remark("The change covers %d objects, and was made in %d steps.", changed.Objects, changed.Steps)
	}
	if changed.Ungranted > 0 {
		remark("%s as closed as before; `cairn dataset share` with --all-versions opens those too.", count(changed.Ungranted, "older version stays", "older versions stay"))
	}
	if changed.LeftOut > 0 {
		remark("Warning: %s not changed with the rest:", count(changed.LeftOut, "object was", "objects were"))
	}
	for _, left := range changed.Left {
		remark("  %s: %s", strings.TrimSpace(left.Path+" "+left.ID), left.Why)
	}
}

// changeDataset makes a change, and says that it is done.
func (s *session) changeDataset(id string, change dataset.Change, done string) error {
	changed, err := publish.Decide(s.ctx, s.cn, dataset.PathDataset, id, change)
	if err != nil {
		return err
	}
	remarkOnChanged(changed)
	if !change.Archive {
		compliance{ids: []string{id}, isDataset: true}.warn(s)
	}
	return show(s, changed, func() { fmt.Println(printable(done)) })
}

func datasetShareCommand() *cobra.Command {
	var flags sharing
	cmd := connected(&cobra.Command{
		Use: "share ID", Short: "Show or change who may use a dataset", Args: cobra.ExactArgs(1),
		Long: "Show or change who may use a dataset: its metadata and all its files, at one moment.\n" +
			"What is taken away is taken from every version. What is given is for the newest and those to come.",
		Example: "  cairn dataset share doi:10.5072/owls --public\n  cairn dataset share doi:10.5072/owls --write http://orcid.org/0000-0002-1825-0097",
	}, asUser, onID(func(s *session, args []string) error {
		edit, err := flags.edit(s)
		if err != nil {
			return err
		}
		return s.shareDataset(args[0], edit, flags)
	}))
	flags.addFlags(cmd.Flags())
	cmd.Flags().BoolVar(&flags.allVersions, "all-versions", false, "give access to the older versions too")
	cmd.Flags().Bool("keep-closed", false, "changes nothing: restricted files always stay closed")
	return cmd
}

func (s *session) shareDataset(id string, edit access.Edit, flags sharing) error {
	m, err := s.rulesOf(id)
	if err != nil {
		return err
	}
	if !edit.IsEmpty() {
		doubtRevoking(edit.Revoke, m)
		if _, takes := (access.Edit{Limit: edit.Limit}).Apply(m); !takes && len(edit.Limit) == 1 && edit.GrantsPublic() {
			edit.Limit = nil // so that the CN need not wait for its notes, as it does for a closing
		}
		changed, err := publish.Decide(s.ctx, s.cn, dataset.PathDataset, id, dataset.Change{Edit: edit, AllVersions: flags.allVersions})
		if err != nil {
			return err
		}
		remarkOnChanged(changed)
		*m, _ = edit.Apply(m)
		if changed.Waits {
			m = s.withoutWaiting(m)
		}
	} else if !access.IsPublic(m) {
		if d, err := dataset.FetchSummary(s.ctx, s.cn, id); err == nil && d.Metadata != nil && d.Metadata.Waits {
			say(waitsForCurator)
		}
	}
	if err := (compliance{ids: []string{id}, isDataset: true}).follow(s, flags.wait); err != nil {
		return err
	}
	return showAccess(s, m)
}

// rulesOf returns the system metadata of the version that an identifier leads to.
func (s *session) rulesOf(id string) (*dataone.SystemMetadata, error) {
	d, err := dataset.FetchSummary(s.ctx, s.cn, id)
	if err != nil || d.Metadata == nil || d.IsNamedByMap(id) {
		return s.cn.SystemMetadata(s.ctx, id)
	}
	remarkOnStanding(d)
	if d.Embargo != 0 {
		remark("The files are under embargo until %s.", moment(d.Embargo))
	}
	return d.Metadata.Meta, nil
}

func datasetOwnerCommand() *cobra.Command {
	var force bool
	cmd := connected(&cobra.Command{
		Use: "owner ID SUBJECT", Short: "Give a dataset, in all its versions, to another person or to a group", Args: cobra.ExactArgs(2),
		Example: "  cairn dataset owner doi:10.5072/owls CN=owl-lab,DC=groups",
	}, asUser, onID(func(s *session, args []string) error {
		edit, err := s.handOver(args[1], force)
		if err != nil {
			return err
		}
		done := args[0] + " now belongs to " + args[1] + ". Its old owner has only the access that it was given by name or by a group."
		return s.changeDataset(args[0], dataset.Change{Edit: edit}, done)
	}))
	addForce(cmd, &force)
	return cmd
}

func datasetArchiveCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "archive ID", Short: "Retire a dataset from search and from new versions", Args: cobra.ExactArgs(1),
		Long:    "Archive a dataset's metadata and files, in all its versions. An older version's own identifier means that one alone.\n" + archiving,
		Example: "  cairn dataset archive doi:10.5072/owls",
	}, asUser, onID(func(s *session, args []string) error {
		return s.changeDataset(args[0], dataset.Change{Edit: access.Edit{Archive: true}}, args[0]+" is archived.")
	}))
}
