package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/cluster"
	"github.com/cairn-federation/cairn/fsm"
)

func statusCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "status", Short: "Show the Coordinating Nodes, their leader and the cluster's format", Args: cobra.NoArgs, Example: "  cairn status --cn https://cn1.example.org/cn",
	}, asUser, func(s *session, _ []string) error {
		s.token = "" // none is needed, so none that has expired can be in the way
		status, err := fetch[cluster.Status](s, "/cluster/status", nil)
		if err != nil {
			return err
		}
		status.Format = max(status.Format, fsm.Format) // the first release does not say
		return show(s, status, func() {
			fmt.Printf("Leader %s in term %d, as %s sees it.\n", cmp.Or(status.Leader, "unknown"), status.Term, status.ID)
			rows := [][]string{{"ID", "ROLE", "STATE", "APPLIED", "URL", "READS FORMAT"}}
			for _, m := range status.Members {
				row := []string{m.ID, "non-voter", "down", "", m.URL, "?"}
				if m.ID == status.Leader {
					row[1] = "leader"
				} else if m.Voter {
					row[1] = "follower"
				}
				if m.Format != 0 {
					row[5] = fmt.Sprint(m.Format)
				}
				if m.Alive {
					row[2], row[3] = "up", fmt.Sprint(m.AppliedIndex)
				}
				rows = append(rows, row)
			}
			printTable(rows)
			fmt.Println(describeFormat(status))
		})
	})
}

// describeFormat says what is left to do about an upgrade, if anything.
func describeFormat(status cluster.Status) string {
	newest := status.Format
	for _, m := range status.Members {
		newest = max(newest, m.Format)
	}
	var down, older []string
	for _, m := range status.Members {
		switch {
		case m.Format != 0 && m.Format < newest:
			older = append(older, m.ID)
		case !m.Alive:
			down = append(down, m.ID)
		}
	}
	format := fmt.Sprintf("Format %d.", status.Format)
	switch {
	case newest == status.Format && len(older) > 0:
		return fmt.Sprintf("%s The release last run on %s is too old for it.", format, strings.Join(older, ", "))
	case newest == status.Format:
		return format
	case len(older) > 0:
		return fmt.Sprintf("%s An upgrade is waiting for the new release on %s.", format, strings.Join(older, ", "))
	case len(down) > 0:
		return fmt.Sprintf("%s An upgrade is waiting for %s to answer.", format, strings.Join(down, ", "))
	}
	return fmt.Sprintf("%s An upgrade is waiting: every CN reads format %d.\n"+
		"When you no longer need the old release, take a backup and run `cairn cluster upgrade`.", format, newest)
}
