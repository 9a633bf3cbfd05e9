package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/internal/cli/publish"
	"github.com/cairn-federation/cairn/internal/domain/access"
	"github.com/cairn-federation/cairn/internal/domain/dataset"
)

const archiving = "What is archived leaves the search and takes no new version, but can still be\nfetched by its identifier. This cannot be undone."

func archiveCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "archive [ID...]", Short: "Retire objects from search and from new versions",
		Long:    "Archive objects; a series stands for its newest version, and a dataset for all of it.\nWithout identifiers, it reads them from standard input.\n" + archiving,
		Example: "  cairn archive lake-temperatures",
	}, asUser, func(s *session, args []string) error {
		ids, err := s.identifiers(args)
		if err != nil {
			return err
		}
		archived := []string{}
		for _, id := range ids {
			pid, failure := s.archive(id)
			if failure != nil {
				err = errors.Join(err, fmt.Errorf("%s: %w", id, failure))
			} else if archived = append(archived, pid); !s.json {
				fmt.Println(printable(pid))
			}
		}
		return errors.Join(err, show(s, map[string][]string{"identifiers": archived}, func() {}))
	})
}

// archive returns the PID of the object, or of a dataset's metadata.
func (s *session) archive(id string) (pid string, err error) {
	d := s.summary(id)
	if d == nil {
		s.remarkOnDataset(id, "does not change", "archive")
		return s.cn.Archive(s.ctx, id)
	}
	changed, err := publish.Decide(s.ctx, s.cn, dataset.PathDataset, id, dataset.Change{Edit: access.Edit{Archive: true}})
	if remarkOnChanged(changed); err == nil {
		remark("The dataset %s is archived, with its files and all its versions.", id)
	}
	return d.Metadata.Meta.Identifier, err
}
