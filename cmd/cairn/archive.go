package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"
)

const archiving = "What is archived leaves the search and takes no new version, but can still be\nfetched by its identifier. This cannot be undone."

func archiveCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "archive [ID...]", Short: "Withdraw objects from use",
		Long:    "Archive objects; a series stands for its newest version. Without identifiers, it reads them from standard input.\n" + archiving,
		Example: "  cairn archive lake-temperatures",
	}, asUser, func(s *session, args []string) error {
		ids, err := identifiers(args)
		if err != nil {
			return err
		}
		archived := []string{}
		for _, id := range ids {
			s.remarkOnDataset(id, "does not change", "archive")
			pid, failure := s.cn.Archive(s.ctx, id)
			if failure != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", id, failure))
			} else if archived = append(archived, pid); !s.json {
				fmt.Println(printable(pid))
			}
		}
		return errors.Join(err, show(s, map[string][]string{"identifiers": archived}, func() {}))
	})
}
