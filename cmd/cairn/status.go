package main

import (
	"cmp"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/cairn-federation/cairn/cluster"
)

func statusCommand() *cobra.Command {
	return connected(&cobra.Command{
		Use: "status", Short: "Show the Coordinating Nodes and their leader", Args: cobra.NoArgs, Example: "  cairn status --cn https://cn1.example.org/cn",
	}, asUser, func(s *session, _ []string) error {
		s.token = "" // none is needed, so none that has expired can be in the way
		status, err := fetch[cluster.Status](s, "/cluster/status", nil)
		if err != nil {
			return err
		}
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
		})
	})
}
