package main

import (
	"cmp"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/access"
)

func ownerCommand() *cobra.Command {
	var allVersions bool
	cmd := connected(&cobra.Command{
		Use: "owner ID SUBJECT", Short: "Give an object to another person or to a group", Args: cobra.ExactArgs(2),
		Long:    "Make someone else an object's rights holder. The old one keeps only what `cairn share` has given them.",
		Example: "  cairn owner lake-temperatures http://orcid.org/0000-0002-1825-0097 --all-versions",
	}, asUser, func(s *session, args []string) error {
		edit, err := s.handOver(args[1])
		if err != nil {
			return err
		}
		m, err := s.amend(args[0], edit, allVersions, "owner")
		if err != nil {
			return err
		}
		return show(s, m, func() { printTable(accessRows(m)) })
	})
	cmd.Flags().BoolVar(&allVersions, "all-versions", false, "give the object's other versions too")
	return cmd
}

func (s *session) handOver(subject string) (access.Edit, error) {
	edit := access.Edit{RightsHolder: subject}
	return edit, cmp.Or(s.checkSubjects(subject), edit.Validate())
}
