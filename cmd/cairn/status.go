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
			rows := [][]string{{"ID", "ROLE", "STATE", "APPLIED", "URL"}}
			for _, m := range status.Members {
				row := []string{m.ID, "non-voter", "down", "", m.URL}
				if m.ID == status.Leader {
					row[1] = "leader"
				} else if m.Voter {
					row[1] = "follower"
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

func describeFormat(status cluster.Status) string {
	if status.UpgradeTo != 0 {
		return fmt.Sprintf("Format %d. An upgrade is waiting: every CN reads format %d, so run `cairn cluster upgrade`.", status.Format, status.UpgradeTo)
	}
	var older []string
	newest := status.Format
	for _, m := range status.Members {
		newest = max(newest, m.Format)
	}
	for _, m := range status.Members {
		if m.Format < newest && (m.Format != 0 || newest > status.Format) {
			older = append(older, m.ID)
		}
	}
	switch {
	case len(older) == 0:
		return fmt.Sprintf("Format %d.", status.Format)
	case newest == status.Format:
		return fmt.Sprintf("Format %d, which is too new for the release last run on %s.", status.Format, strings.Join(older, ", "))
	}
	return fmt.Sprintf("Format %d. The upgrade to format %d waits for the new release on %s.", status.Format, newest, strings.Join(older, ", "))
}
