package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/cli/parseinput"
	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

func ownerCommand() *cobra.Command {
	var allVersions, force bool
	cmd := connected(&cobra.Command{
		Use: "owner ID SUBJECT", Short: "Give an object to another person or to a group", Args: cobra.ExactArgs(2),
		Long:    "Make someone else an object's rights holder. The old one keeps only what `cairn share` has given them.",
		Example: "  cairn owner lake-temperatures http://orcid.org/0000-0002-1825-0097 --all-versions",
	}, asUser, onID(func(s *session, args []string) error {
		edit, err := s.handOver(args[1], force)
		if err != nil {
			return err
		}
		if d := s.summary(args[0]); d != nil {
			return s.giveDatasetAsObject(d, edit)
		}
		m, err := s.amend(args[0], edit, sharing{allVersions: allVersions}, "owner")
		if err != nil {
			return err
		}
		return show(s, m, func() { printTable(accessRows(m)) })
	}))
	cmd.Flags().BoolVar(&allVersions, "all-versions", false, "give the object's other versions too")
	addForce(cmd, &force)
	return cmd
}

// giveDatasetAsObject gives all of a dataset, and shows its metadata's rules.
func (s *session) giveDatasetAsObject(d *dataset.Dataset, edit access.Edit) error {
	changed, err := publish.Decide(s.ctx, s.cn, dataset.PathDataset, d.Identifier, dataset.Change{Edit: edit})
	if err != nil {
		return err
	}
	remarkOnChanged(changed)
	m, _ := edit.Apply(d.Metadata.Meta)
	return show(s, &m, func() { printTable(accessRows(&m)) })
}

func addForce(cmd *cobra.Command, force *bool) {
	cmd.Flags().BoolVar(force, "force", false, "even if no account or group has that name")
}

// handOver refuses a doubtful subject, since only an administrator could undo the mistake.
func (s *session) handOver(subject string, force bool) (access.Edit, error) {
	edit := access.Edit{RightsHolder: subject}
	known, err := s.subjectsLike(subject)
	if err != nil {
		return edit, err
	}
	s.remarkOnGroup(subject, known)
	doubt := parseinput.Owner(subject, known)
	if doubt != nil && !doubt.Certain && !force && edit.Validate() == nil { // --force is no way out for one that cannot own.
		return edit, usagef("%s. You could not take the change back; add --force if the subject is right", doubt.Text)
	}
	return edit, cmp.Or(heed(doubt), edit.Validate())
}
